"""What `calibrate` prints: a table for the pilot, or the same as JSON."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence

from ..config import Config
from .findings import Finding
from .hypotheses import ACCEL_UNITS, GYRO_UNITS
from .procedure import Calibration

WIDTH = 80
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
}
_UNITS = {"imu.accel_scale": ACCEL_UNITS, "imu.gyro_scale": GYRO_UNITS}


def table(calibration: Calibration, names: Sequence[str]) -> str:
    flights = zip(names, calibration.seconds, strict=True)
    solved = ", ".join(f"{seconds:.0f} s of {name}" for name, seconds in flights if seconds)
    lines = _wrapped(f"Solved {solved}.") if solved else []
    if calibration.told:
        rows = [("", "Value", "Sigma"), *map(_cells, calibration.findings)]
        label, value = (max(len(row[column]) for row in rows) for column in (0, 1))
        lines += ["", *(f"{a:{label}}  {b:{value}}  {c}".rstrip() for a, b, c in rows), ""]
    for note in calibration.notes:
        lines += _wrapped(note)
    if not solved:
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
    flights = zip(names, calibration.seconds, strict=True)
    return {
        "flights": [{"name": name, "solved_s": round(seconds, 1)} for name, seconds in flights],
        "findings": {
            each.name: {
                "value": each.value,
                "determined": each.determined,
                "sigma": _sigma(each),
                "manoeuvre": each.manoeuvre or None,
            }
            for each in calibration.findings
        },
        "parameters": calibration.values() if calibration.told else {},
        "notes": calibration.notes,
    }


def _sigma(finding: Finding) -> object:
    """In the shape of the value."""
    sigmas = [None if math.isnan(sigma) else sigma for sigma in finding.sigma]
    return sigmas if len(sigmas) > 1 else next(iter(sigmas), None)


def _cells(finding: Finding) -> tuple[str, str, str]:
    name, value = finding.name, finding.value
    if not finding.determined:
        return LABELS[name], "not determined", ""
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
