"""A heading source, sound and wrong: each kind on many seeds, and compasses over real flights."""

from __future__ import annotations

import math
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from ...report.metrics import rms
from ...simulation.faults import each_axis
from ...simulation.headings import HeadingSource
from ...simulation.sorties import Script
from ..methods import DEFAULT, Method
from ..protocols import Case
from ..runner import Experiment, Study, runs_of
from ..scoring import TO_THE_END, Outcome, Run, perform
from ..tables import SUMMARY_HEADER, Summary, median, number, paragraphs, table
from . import fleet, targets
from .checks import Check, at_most, checks
from .faults import ordinary_vehicle

SEEDS = 6
PAD = 12.0  # s before the take-off
COMPASS = HeadingSource(15.0, rate=20.0)
Judge = Callable[[Outcome, Outcome, HeadingSource], Iterator[str]]  # the second has no source


def _declares_within(seconds: float) -> Judge:
    def judge(run: Outcome, _: Outcome, source: HeadingSource) -> Iterator[str]:
        if run.time > seconds:
            yield f"true at {run.time:.1f} s: '{run.reason}'"
        if run.resets:
            yield f"withdrawn {run.resets} times"
        if (ratio := rms(run.track.over_sigma())) > 3:
            yield f"the error is {ratio:.1f} times the sigma"

    return judge


def _never_declares(run: Outcome, *_: object) -> Iterator[str]:
    if run.initialized:
        yield f"true at {run.time:.1f} s"


def _no_later(run: Outcome, alone: Outcome, _: HeadingSource) -> Iterator[str]:
    if run.time > alone.time + 0.25:  # one fix
        yield f"true at {run.time:.1f} s, against {alone.time:.1f} s without it"


def _overruled(run: Outcome, alone: Outcome, source: HeadingSource) -> Iterator[str]:
    track = run.track
    if (wrong := track.seconds("wrong", alone.time + 2)) or not run.resets:
        yield f"withdrawn {run.resets} times, and wrong for {wrong:.1f} s after motion showed it"
    if not track.at(alone.time + 2).initialized:
        yield f"not true again by {alone.time + 2:.1f} s"
    given = [found[1] for text in track.said if (found := re.search(r"_deg to (-?\d+)", text))]
    if not given or abs(math.remainder(float(given[-1]) - source.offset_deg, 360)) > 5:
        yield f"gave {given[-1:]} for an offset of {source.offset_deg:g}"


def _dropped(run: Outcome, _: Outcome, source: HeadingSource) -> Iterator[str]:
    if not run.track.at(PAD + 12).initialized:
        yield "the heading from before was not kept"
    if source.end == math.inf and not any(kind.startswith("heading") for kind in run.dropped):
        yield "nothing was counted as dropped"


@dataclass(frozen=True)
class Row:
    source: HeadingSource
    script: Script
    duration: float
    judge: Judge
    needs_twin: bool = False


def _hover(duration: float) -> Script:
    return Script(takeoff=PAD, calm=(PAD, duration + 1))


_WEAVE = Script(takeoff=PAD)
_TURNS = replace(_hover(70), spin=(PAD + 10, PAD + 16, 0.3))
_FAILS = PAD + 5
ROWS = {
    "antennas": Row(HeadingSource(), _hover(PAD + 400), PAD + 400, _declares_within(6)),
    "antennas-across": Row(HeadingSource(baseline=(0, 1, 0)), _WEAVE, 40, _declares_within(6)),
    "by-hand": Row(HeadingSource(2.0, manual=True), _hover(40), 40, _declares_within(10)),
    "compass-alone": Row(COMPASS, _hover(60), 60, _never_declares),
    "compass-in-motion": Row(COMPASS, Script(), 20, _no_later, True),
    "swapped": Row(HeadingSource(offset_deg=180), _WEAVE, 35, _overruled, True),
    "off-by-90": Row(HeadingSource(offset_deg=-90), _WEAVE, 35, _overruled, True),
    "off-by-30": Row(HeadingSource(offset_deg=30), _WEAVE, 35, _overruled, True),
    "lost": Row(HeadingSource(end=_FAILS), _TURNS, 60, _dropped),
    "frozen": Row(HeadingSource(frozen_from=_FAILS), _TURNS, 60, _dropped),
    "jumps": Row(HeadingSource(jumps_at=_FAILS, jump_deg=20), _TURNS, 60, _dropped),
    "not-a-number": Row(HeadingSource(jumps_at=_FAILS, jump_deg=math.nan), _TURNS, 60, _dropped),
}


def runs(name: str, seed: int, method: Method = DEFAULT) -> list[Run]:
    """With the source and, where the row compares, without. The IMU is mounted any way."""
    row, rng = ROWS[name], np.random.default_rng([seed, zlib.crc32(name.encode())])
    vehicle = ordinary_vehicle(rng, seed) | {"gyro_drift": each_axis(rng, 0, 2e-5)}
    # Scoring is in the IMU's axes, so the baseline is given in those.
    mounting = Rotation.from_euler("xyz", vehicle["mounting_rpy_deg"], degrees=True)
    x, y, z = mounting.inv().apply(row.source.baseline).round(9).tolist()
    source, baseline = replace(row.source, baseline=(x, y, z)), {"heading.baseline": (x, y, z)}
    if source.manual or source.offset_deg:  # these are about the body's own axes
        vehicle["mounting_rpy_deg"], source, baseline = (0.0, 0.0, 0.0), row.source, {}
    options = (*vehicle.items(), ("script", row.script))
    alone = Case("scripted", None, seed, options, 0, row.duration, f"{name} {seed}")
    aided = Run(replace(alone, source=source), method.but(method.name, baseline), TO_THE_END)
    return [aided, Run(alone, method)] if row.needs_twin else [aided]


def failures(
    name: str, seed: int, method: Method = DEFAULT, do: Callable[[Run], Outcome] = perform
) -> list[str]:
    row, outcomes = ROWS[name], [do(run) for run in runs(name, seed, method)]
    found = list(row.judge(outcomes[0], outcomes[-1], row.source))
    if row.judge is not _overruled and (wrong := outcomes[0].track.seconds("wrong")):
        found.append(f"true while wrong for {wrong:.1f} s")
    return found


def with_compass(case: Case, place: int) -> Case:
    """An autopilot's compass is typically 8 degrees off, and now and then by up to 90."""
    rng = np.random.default_rng([place, 11])
    offset = rng.uniform(-90, 90) if rng.random() < 0.2 else 0.0
    return replace(case, seed=place, source=replace(COMPASS, error=0.75, offset_deg=offset))


def heading_source(study: Study) -> Experiment:
    seeds = range(study.size(SEEDS, 1))
    names = [name for name, row in ROWS.items() if not study.quick or row.duration < 100]
    groups = fleet.fleet_starts(study.catalog, study.quick).values()
    starts = targets.real_cold_starts(study) + [case for cases in groups for case in cases]
    # A log's reference is its autopilot's own heading.
    logs = [Case(n, path) for n, path in study.catalog.others.items() if n.startswith("logs/")]
    exact = replace(COMPASS, error=0)
    real = {
        "Cold starts, made compass": (starts, list(map(with_compass, starts, range(len(starts))))),
        "Logs, autopilot's heading": (logs, [replace(case, source=exact) for case in logs]),
    }  # fmt: skip

    def report() -> str:
        lines, failed = [], []
        for name in names:
            amiss = [
                f"- {name} {seed}: {'; '.join(found)}"
                for seed in seeds
                if (found := failures(name, seed, study.default, study.outcome))
            ]
            flown = [study.outcome(runs(name, seed, study.default)[0]) for seed in seeds]
            ratios = [ratio for run in flown for ratio in run.track.over_sigma()]
            honesty = math.nan if ROWS[name].judge is _overruled else rms(ratios)
            time, passed = median(run.time for run in flown), len(seeds) - len(amiss)
            lines.append([name, f"{passed} of {len(seeds)}", number(time), number(honesty, 2)])
            failed += amiss[:1]
        rows = []
        targets_met: list[Check] = [("Every row, on every seed", len(failed), not failed)]
        for title, both in real.items():
            if both[0]:
                alone, aided = (Summary.of(study.of(cases, study.default)) for cases in both)
                rows += [[f"{title}: without", *alone.cells()], [f"{title}: with", *aided.cells()]]
                targets_met.append(
                    (f"{title}: no more wrong", aided.wrong, aided.wrong <= alone.wrong)
                )
                ratio = aided.median_time / alone.median_time
                targets_met.append(at_most(f"{title}: median time", ratio, 1.05, "times", 2))
        return paragraphs(
            table(["Source", "Passed", "Median time, s", "Error over sigma"], lines),
            table(["At a sigma of 15 deg", *SUMMARY_HEADER], rows) if rows else "",
            checks(*targets_met),
            "The first failure of each row:\n\n" + "\n".join(failed) if failed else "",
        )

    simulated = [run for n in names for seed in seeds for run in runs(n, seed, study.default)]
    cases = [case for both in real.values() for some in both for case in some]
    return Experiment(simulated + runs_of(cases, [study.default]), report)
