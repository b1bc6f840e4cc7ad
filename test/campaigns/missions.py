"""Random missions with several mishaps at once, scored by what is published, coasting included.

To see one: `print(describe(mission(7)), score(7), sep="\\n")`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gnss_inertial_init.evaluation.methods import DEFAULT, Method
from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.evaluation.runner import Perform, Study
from gnss_inertial_init.evaluation.scoring import TO_THE_END, Outcome, Run, perform
from gnss_inertial_init.evaluation.tables import number, paragraphs, table
from gnss_inertial_init.evaluation.track import WRONG_DEG
from gnss_inertial_init.simulation.faults import Faults
from gnss_inertial_init.simulation.mishaps.receiver import FrozenReceiver

from .campaign import Campaign, Check
from .rows.mission_rows import FURTHER_KINDS, KINDS, random_mission

MISSIONS = (1000, 10)  # in full, and quickly
FIRST_SEED = 10_000  # the seeds below it serve development
FIRST_FURTHER_SEED = 30_000  # likewise, of the missions that draw FURTHER_KINDS too
FAR_WRONG_DEG, FURTHER_FAR_WRONG_DEG = 25.0, 30.0
RARELY = 0.01  # the share of missions that may be wrong, and that may end false
UNSCORED_TIME = 1.0  # s; after a step back of the clock, a few stamps have no truth
_LISTED = 5  # missions that the report names
_SHOWN = {"script", "imu_rate", "fix_rate", "white", "wander", "delay", *vars(Faults())}


def mission(seed: int) -> Case:
    drawn = random_mission(seed)
    options = drawn.vehicle | drawn.faults | {"script": drawn.script}
    label = f"mission {seed}: {' + '.join(drawn.names)}"
    return Case(
        "mission", None, seed, tuple(options.items()), 0, drawn.duration, label, (*drawn.mishaps,)
    )


def describe(case: Case) -> str:
    """The label, and the parameters of the vehicle, the flight and each mishap."""

    def shown(value: object) -> object:
        if isinstance(value, float | tuple):
            return np.array2string(np.array(value), formatter={"all": "{:.3g}".format})
        return value

    options = dict(case.options)
    script = vars(options.pop("script")) if "script" in options else {}
    parts = [{k: v for k, v in options.items() if k in _SHOWN}, script]
    lines = [", ".join(f"{k}={shown(v)}" for k, v in part.items() if v) for part in parts]
    title = f"{case.label or case.name} ({case.limit:.0f} s)"
    return "\n  ".join(filter(None, [title, *lines, *map(str, case.mishaps)]))


@dataclass(frozen=True)
class Score:
    """Of one mission. Each text is empty, or says what went amiss."""

    beyond_limit: str = ""
    wrong: str = ""
    far_wrong: str = ""
    accused: str = ""
    ends_false: str = ""
    unscored: str = ""

    @classmethod
    def of(cls, case: Case, outcome: Outcome, method: Method = DEFAULT) -> Score:
        track = outcome.track
        if not track.moments:
            return cls(unscored=f"not run: {outcome.reason}")
        found = {}
        gate = method.config().gate
        if track.peak_sigma > gate.withdrawal_ratio * gate.heading_sigma_deg:
            found["beyond_limit"] = f"a sigma of {track.peak_sigma:.2f} at {track.peak_time:.1f} s"
        if (worst := track.worst_attitude()) > WRONG_DEG:
            first = next(moment for moment in track.moments if moment.wrong)
            found["wrong"] = (
                f"wrong for {track.seconds('wrong'):.1f} s from {first.time:.1f} s,"
                f" by up to {worst:.0f} deg"
            )
        if worst > FAR_WRONG_DEG:
            found["far_wrong"] = f"over {FAR_WRONG_DEG:g} deg"
        for text, time in _unfair(case, outcome).items():
            found.setdefault("accused", f"blamed a sound sensor at {time:.1f} s: '{text}'")
        if not track.moments[-1].initialized:
            found["ends_false"] = f"false at the end: '{outcome.reason}'"
        if (seconds := track.seconds("unscored")) > UNSCORED_TIME:
            found["unscored"] = f"for {seconds:.1f} s, published at stamps that have no truth"
        return cls(**found)

    @property
    def passed(self) -> bool:
        return not any(vars(self).values())

    def __str__(self) -> str:
        return "; ".join(filter(None, vars(self).values())) or "passed"


def run_of(case: Case, method: Method = DEFAULT) -> Run:
    return Run(case, method, TO_THE_END, closely=True)


def score(seed: int, method: Method = DEFAULT) -> Score:
    case = mission(seed)
    return Score.of(case, perform(run_of(case, method)), method)


def _unfair(case: Case, outcome: Outcome) -> dict[str, float]:
    """The messages that blame what is sound, or is so at the time."""
    track = outcome.track
    frozen = [each.start for each in case.mishaps if isinstance(each, FrozenReceiver)]
    since = {
        "frozen": min(frozen, default=math.inf),
        "imu.gyro_scale": 0.0 if "gyro-scale" in case.label else math.inf,
    }
    return {
        text: time
        for text, time in track.naming(track.accused()).items()
        if not any(word in text and time >= start for word, start in since.items())
    }


_COLUMNS = {
    "beyond_limit": "Sigma beyond the limit",
    "wrong": "Over 15 deg",
    "far_wrong": "Over 25 deg",
    "accused": "Sound sensor accused",
    "ends_false": "False at the end",
}


def count(scores: Sequence[Score], what: str) -> int:
    return sum(bool(getattr(each, what)) for each in scores)


def campaign_checks(scores: Sequence[Score]) -> list[Check]:
    few = RARELY * len(scores)
    targets = (
        ("Never true at a sigma beyond the withdrawal limit", "beyond_limit", 0),
        ("At most 1% ever true while over 15 deg wrong", "wrong", few),
        ("None over 25 deg", "far_wrong", 0),
        ("No sound sensor accused", "accused", 0),
        ("At most 1% false at the end", "ends_false", few),
        ("None with a state that cannot be scored", "unscored", 0),
    )
    return [
        (target, f"{count(scores, what)} of {len(scores)}", count(scores, what) <= most)
        for target, what, most in targets
    ]


def campaign(study: Study) -> Campaign:
    cases = [mission(FIRST_SEED + seed) for seed in range(study.size(*MISSIONS))]
    runs = [run_of(case, study.default) for case in cases]

    def report() -> str:
        outcomes = {run.case: study.outcome(run) for run in runs}
        scores = {case: Score.of(case, run, study.default) for case, run in outcomes.items()}
        groups = {kind: [c for c in cases if kind in c.label.split()] for kind in KINDS}
        rows = []
        for kind, some in (groups | {"all": cases}).items():
            if some:
                counts = [count([scores[case] for case in some], what) for what in _COLUMNS]
                true = sum(outcomes[case].track.seconds("initialized") for case in some)
                share = 100 * true / sum(case.limit for case in some)
                rows.append([kind, len(some), *counts, number(share, 0)])
        failed = [f"- {case.label}: {each}" for case, each in scores.items() if not each.passed]
        return paragraphs(
            table(["Among the mishaps", "Missions", *_COLUMNS.values(), "Time true, %"], rows),
            "The first that went amiss:\n\n" + "\n".join(failed[:_LISTED]) if failed else "",
        )

    def amiss(run: Run, do: Perform) -> str:
        result = Score.of(run.case, do(run), study.default)
        return "" if result.passed else str(result)

    def targets() -> list[Check]:
        return campaign_checks([Score.of(r.case, study.outcome(r), study.default) for r in runs])

    judged = {f"mission {run.case.seed}": partial(amiss, run) for run in runs}
    return Campaign(runs, report, cases=judged, targets=targets)


def further_campaign(study: Study) -> Campaign:
    """With false biases and bad samples among the mishaps."""
    cases = [mission(FIRST_FURTHER_SEED + seed) for seed in range(study.size(*MISSIONS))]
    runs = [run_of(case, study.default) for case in cases]

    def report() -> str:
        tracks = {run.case: study.outcome(run).track for run in runs}
        worst = {case: track.worst_attitude() for case, track in tracks.items()}
        groups = {kind: [c for c in cases if kind in c.label.split()] for kind in FURTHER_KINDS}
        rows = [
            [
                kind,
                len(some),
                sum(worst[case] > WRONG_DEG for case in some),
                sum(worst[case] > FURTHER_FAR_WRONG_DEG for case in some),
                number(math.fsum(tracks[case].seconds("wrong") for case in some)),
            ]
            for kind, some in (groups | {"all": cases}).items()
        ]
        limit = f"{FURTHER_FAR_WRONG_DEG:g} deg"
        heads = ["Among the mishaps", "Missions", "Over 15 deg", f"Over {limit}", "Wrong, s"]
        return table(heads, rows)

    def amiss(run: Run, do: Perform) -> str:
        worst = do(run).track.worst_attitude()
        return f"wrong by up to {worst:.0f} deg" if worst > FURTHER_FAR_WRONG_DEG else ""

    judged = {f"mission {run.case.seed}": partial(amiss, run) for run in runs}
    return Campaign(runs, report, cases=judged)
