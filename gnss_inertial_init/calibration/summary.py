"""What `calibrate` prints: a table for the pilot, or the same as JSON."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from itertools import zip_longest

from ..config import Config
from .findings import Finding
from .notes import without_advice
from .replay import Comparison, Replay
from .result import Calibration
from .search.hypotheses import ACCEL_UNITS, GYRO_UNITS

WIDTH, LONGEST_NAME = 80, 26
ALL_MANOEUVRES = "accelerate and brake hard in two directions, while yawing both ways"
LABELS = {
    "imu.accel_scale": "Accelerometer unit",
    "imu.gyro_scale": "Gyro unit",
    "imu.gyro_axes": "Gyro axes",
    "imu.accel_axes": "Accelerometer axes",
    "gnss.negate": "Reversed coordinate",
    "gnss.delay": "Fix delay",
    "gnss.lever_arm": "Lever arm",
    "imu.gyro_axis_scale": "Gyro scale",
    "imu.accel_axis_scale": "Accelerometer scale",
    "imu.gyro_bias": "Gyro bias",
    "imu.accel_bias": "Accelerometer bias",
    "gnss.white": "Fix noise",
    "gnss.wander": "Fix wander",
    "heading.offset_deg": "Heading offset",
    "heading.verified": "Heading source verified",
}
_UNITS = {"imu.accel_scale": ACCEL_UNITS, "imu.gyro_scale": GYRO_UNITS}


def table(calibration: Calibration, names: Sequence[str]) -> str:
    flights = zip(names, calibration.seconds, strict=True)
    solved = ", ".join(f"{seconds:.0f} s of {name}" for name, seconds in flights if seconds)
    lines = _wrapped(f"Solved {solved}.") if solved else []
    if calibration.told:
        lines += ["", *_aligned([("", "Value", "Sigma"), *map(_cells, calibration.findings)])]
    if calibration.comparisons:
        lines += ["", *_compared(calibration.comparisons, names)]
    lines += [""] * bool(lines)
    for finding in calibration.findings:
        if finding.left_out:
            what = ("exact " if finding.determined else "") + LABELS[finding.name].lower()
            lines += _wrapped(f"The {what} is left out: {finding.left_out}.")
    for name, comparison in zip(names, calibration.comparisons, strict=False):
        for warning in comparison.with_file.warnings:
            lines += _wrapped(f"Replaying {name} warns: {without_advice(warning)}.")
    for note in calibration.notes:
        lines += _wrapped(without_advice(note))
    if not (solved and calibration.told):
        return "\n".join(lines + _wrapped(f"Fly again: {ALL_MANOEUVRES}.")).strip("\n")
    wanting: dict[str, list[str]] = {}
    for finding in calibration.findings:
        if finding.manoeuvre:
            part = "the rest of the " * bool(finding.sigma) + LABELS[finding.name].lower()
            wanting.setdefault(finding.manoeuvre, []).append(part)
    for manoeuvre, parts in wanting.items():
        lines += _wrapped(f"For {', '.join(parts)}: {manoeuvre}.")
    return "\n".join(lines).strip("\n")


def as_object(calibration: Calibration, names: Sequence[str]) -> dict[str, object]:
    flights = zip_longest(names, calibration.seconds, calibration.comparisons)
    return {
        "flights": [
            {
                "name": name,
                "solved_s": round(seconds, 1),
                "without": compared and _replay_object(compared.without),
                "with": compared and _replay_object(compared.with_file),
            }
            for name, seconds, compared in flights
        ],
        "findings": {
            each.name: {
                "value": each.value,
                "determined": each.determined,
                "sigma": _sigma(each),
                "manoeuvre": each.manoeuvre or None,
                "left_out": each.left_out or None,
            }
            for each in calibration.findings
        },
        "parameters": calibration.values() if calibration.told else {},
        "notes": list(map(without_advice, calibration.notes)),
        "unready": (calibration.unready or None) if calibration.told else None,
    }


def _replay_object(replay: Replay) -> dict[str, object]:
    figures = {"initialized_s": replay.time, "tracked_s": replay.tracked, "fit": replay.fit}
    shown = {name: round(x, 2) if math.isfinite(x) else None for name, x in figures.items()}
    return {**shown, "warnings": list(map(without_advice, replay.warnings))}


def _compared(comparisons: Sequence[Comparison], names: Sequence[str]) -> list[str]:
    rows = [("Replay", "File", "Initialized at", "Tracked", "Fit", "Warnings")]
    for name, comparison in zip(names, comparisons, strict=True):
        shown = name if len(name) <= LONGEST_NAME else f"...{name[3 - LONGEST_NAME :]}"
        rows.append((shown, "without", *_replay_cells(comparison.without)))
        rows.append(("", "with", *_replay_cells(comparison.with_file)))
    return _aligned(rows)


def _replay_cells(replay: Replay) -> tuple[str, str, str, str]:
    return (
        f"{replay.time:.1f} s" if math.isfinite(replay.time) else "never",
        f"{replay.tracked:.1f} s",
        "-" if math.isnan(replay.fit) else f"{replay.fit:.2f}",
        str(len(replay.warnings)),
    )


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _sigma(finding: Finding) -> object:
    """In the shape of the value."""
    sigmas = [None if math.isnan(sigma) else sigma for sigma in finding.sigma]
    return sigmas if len(sigmas) > 1 else next(iter(sigmas), None)


def _cells(finding: Finding) -> tuple[str, str, str]:
    name, value = finding.name, finding.value
    if not finding.determined:
        return LABELS[name], "left out" if finding.left_out else "not determined", ""
    if isinstance(value, bool):
        return LABELS[name], "yes" if value else "no", ""
    if isinstance(value, str):
        return LABELS[name], value, ""
    if isinstance(value, float) and name in _UNITS:
        words = (w for w, unit in _UNITS[name].items() if math.isclose(unit, value, rel_tol=1e-3))
        return LABELS[name], next(words, f"times {value:.6g}"), ""
    worst = max(sigma for sigma in finding.sigma if not math.isnan(sigma))
    decimals = max(1 - math.floor(math.log10(worst)), 0)
    numbers = zip(value if isinstance(value, tuple) else (value,), finding.sigma, strict=True)
    shown = ["?" if math.isnan(s) else f"{round(n, decimals) + 0:.{decimals}f}" for n, s in numbers]
    unit = Config().definitions()[name].unit
    return LABELS[name], f"{', '.join(shown)} {unit}".strip(), f"{worst:.{decimals}f}"


def _wrapped(sentence: str) -> list[str]:
    return textwrap.wrap(sentence, WIDTH, subsequent_indent="  ", break_on_hyphens=False)
