"""`simulate`: writes a simulated flight as a folder of CSV files, with its truth."""

from __future__ import annotations

import argparse
import math
import shlex
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..parameters import Parameter
from ..recordings import write_csv_folder
from ..recordings.csv.writer import HEADING_COLUMN
from ..simulation.faults import CHANNELS, COORDINATES, Faults
from ..simulation.headings import HeadingSource, with_headings
from ..simulation.mishaps.mishap import lay_over
from ..simulation.mishaps.named import MISHAPS, parse_mishap
from ..simulation.simulator import FLIGHT_NAMES, NOISE_FREE, Setup, simulate
from .main import PROGRAM
from .progress import track_recording

_USUAL = Setup()
DURATION = Parameter(60.0, "length of the flight", "s", (1, 86_400))
SEED = Parameter(0, "seed of all that is random", "", (0, 2**32))
# By the name of the field of Setup.
OPTIONS = {
    name: (flag, Parameter(getattr(_USUAL, name), text, unit, limits))
    for name, flag, text, unit, limits in (
        ("heading_deg", "--heading", "counter-clockwise from east", "deg", (-360, 360)),
        ("mounting_rpy_deg", "--mounting", "roll, pitch and yaw of the IMU", "deg", (-360, 360)),
        ("lever_arm", "--lever-arm", "from the IMU to the antenna", "m", (-100, 100)),
        ("origin", "--origin", "latitude, longitude, altitude", "deg, deg, m", (-20_000, 20_000)),
        ("imu_rate", "--imu-rate", "IMU samples a second", "Hz", (1, 10_000)),
        ("gyro_bias", "--gyro-bias", "in the IMU's axes", "rad/s", (-1, 1)),
        ("accel_bias", "--accel-bias", "in the IMU's axes", "m/s^2", (-5, 5)),
        ("vibration", "--vibration", "RMS while airborne", "m/s^2", (0, 100)),
        ("fix_rate", "--fix-rate", "fixes a second", "Hz", (0.1, 1000)),
        ("white", "--fix-noise", "white GNSS error on each horizontal axis", "m", (0, 1000)),
        ("wander", "--fix-wander", "wandering GNSS error on each horizontal axis", "m", (0, 1000)),
        ("delay", "--delay", "from the instant of a position to its stamp", "s", (-5, 5)),
    )
}  # fmt: skip
_TIME = (0, 86_400)
# By the name of the field of Faults, which is also that of the flag.
FAULTS = {
    name: (f"--{name.replace('_', '-')}", Parameter(getattr(Faults(), name), text, unit, limits))
    for name, text, unit, limits in (
        ("gyro_scale_error", "by axis; 0.02 reads 2% too much", "", (-1, 1)),
        ("accel_scale_error", "by axis", "", (-1, 1)),
        ("gyro_drift", "of the bias, as the gyro warms up", "rad/s^2", (-0.01, 0.01)),
        ("warm_up_time", "time constant of that drift", "s", (1, 86_400)),
        ("step_time", "when the biases step", "s", _TIME),
        ("gyro_step", "of the bias", "rad/s", (-1, 1)),
        ("accel_step", "of the bias", "m/s^2", (-5, 5)),
        ("gyro_range", "at which the gyro clips", "rad/s", (0.01, 1000)),
        ("accel_range", "at which the accelerometer clips", "m/s^2", (0.1, 10_000)),
        ("shake", "vibration that is clipped and then averaged away", "m/s^2", (0, 10_000)),
        ("shake_from", "when the shake begins", "s", _TIME),
        ("shake_until", "when it ends", "s", _TIME),
        ("gyro_deadband", "under which an axis reads zero", "rad/s", (0, 1)),
        ("stuck", f"channels that freeze: some of {','.join(CHANNELS)}", "", None),
        ("stuck_from", "when they freeze", "s", _TIME),
        ("stuck_until", "when they recover", "s", _TIME),
        ("stuck_at_zero", "they read zero instead", "", None),
        ("gyro_axes", "what each channel carries, as in --gyro-axes=-y,x,z", "", None),
        ("accel_axes", "the same for the accelerometer", "", None),
        ("gyro_unit", "the reading for 1 rad/s; 57.3 is deg/s", "", (1e-6, 1e6)),
        ("accel_unit", "the reading for 1 m/s^2; 0.102 is g", "", (1e-6, 1e6)),
        ("repeats", "times that each IMU reading is sent", "", (1, 1000)),
        ("glitch_period", "between single fixes that are far off", "s", (0.01, 86_400)),
        ("glitch_size", "how far, give or take half", "m", (0, 10_000)),
        ("stamp_jitter", "RMS of the fixes' stamps about the delay", "s", (0, 1)),
        ("clock_offset", "added to the fixes' stamps; 18 is GPS time", "s", (-1e9, 1e9)),
        ("float32_positions", "round latitude, longitude and altitude to float32", "", None),
        ("reversed_coordinate", f"one of {', '.join(COORDINATES)}", "", None),
        ("lever_arm_untold", "leave the lever arm out of the folder's parameters", "", None),
    )
}
# By the name of the field of HeadingSource.
SOURCE = {
    name: (f"--source-{flag}", Parameter(getattr(HeadingSource(), name), text, unit, limits))
    for name, flag, text, unit, limits in (
        ("sigma_deg", "sigma", "its error, as it states it", "deg", (0.01, 90)),
        ("offset_deg", "offset", "a further error, counter-clockwise", "deg", (-360, 360)),
        ("rate", "rate", "readings a second", "Hz", (0.1, 1000)),
        ("end", "until", "when it is lost", "s", (1, 86_400)),
        ("frozen_from", "frozen-from", "when it freezes", "s", _TIME),
        ("jumps_at", "jumps-at", "when it jumps", "s", _TIME),
        ("jump_deg", "jump", "how far", "deg", (-360, 360)),
    )
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("output", metavar="OUTPUT", type=Path, help="the folder to write")
    add(
        "--flight", choices=FLIGHT_NAMES, default="takeoff", metavar="NAME",
        help=f"one of {', '.join(FLIGHT_NAMES)} (takeoff);"
        " random also draws the options that are not given",
    )  # fmt: skip
    add("--force", action="store_true", help="write into a folder that is not empty")
    general = {"duration": ("--duration", DURATION), "seed": ("--seed", SEED)}
    for name, (flag, definition) in (general | OPTIONS).items():
        _add_option(add, name, flag, definition)
    add("--no-sigmas", action="store_true", help="the fixes report no accuracy")
    add("--noise-free", action="store_true", help="the IMU has no noise, bias walk or vibration")
    source = parser.add_argument_group("a heading source, which any of these adds")
    for name, (flag, definition) in SOURCE.items():
        _add_option(source.add_argument, name, flag, definition)
    faults = parser.add_argument_group("sensor faults, in any combination")
    for name, (flag, definition) in FAULTS.items():
        _add_option(faults.add_argument, name, flag, definition)
    mishaps = parser.add_argument_group("mishaps of the links, the clock and the receiver")
    mishaps.add_argument(
        "--mishap", action="append", default=[], metavar="NAME,KEY=N",
        help="such as outage,start=30,end=39; give it once for each. Times are in seconds."
        " Those with a start also take an end, and last the whole flight without."
        f" With their defaults: {'; '.join(str(kind()) for kind in MISHAPS.values())}",
    )  # fmt: skip


def _add_option(add: Callable[..., object], name: str, flag: str, definition: Parameter) -> None:
    usual, text = definition.default, definition.help.replace("%", "%%")
    if isinstance(usual, bool):
        add(flag, dest=name, action="store_true", default=None, help=text)
        return
    default = str(usual).strip("()").replace(" ", "")
    shown = "none" if usual in ("", math.inf) else f"{default} {definition.unit}".strip()
    metavar = "A,B,C" if isinstance(usual, tuple) else "TEXT" if isinstance(usual, str) else "N"
    add(flag, dest=name, metavar=metavar, help=f"{text} ({shown})")


def run(arguments: argparse.Namespace) -> int:
    changes, source = _given(arguments, OPTIONS | FAULTS), _given(arguments, SOURCE)
    if arguments.noise_free:
        changes = NOISE_FREE | changes
    if arguments.no_sigmas:
        changes["reports_sigma"] = False
    duration = _checked("--duration", DURATION, arguments.duration)
    seed = _checked("--seed", SEED, arguments.seed)
    folder: Path = arguments.output
    mishaps = [parse_mishap(text) for text in arguments.mishap]
    recording = lay_over(simulate(arguments.flight, duration, seed, **changes), mishaps, seed)
    if source:
        recording = with_headings(recording, HeadingSource(**source), seed)
    try:
        if folder.exists() and not arguments.force and any(folder.iterdir()):
            raise InputError(f"{folder} is not empty; give --force to write into it")
        shown = replace(recording, measurements=lambda: track_recording(recording, "simulating"))
        write_csv_folder(shown, folder)
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}") from error
    print(f"Wrote {duration:g} s of the flight '{arguments.flight}' and its truth. To use it:")
    name = f"./{folder}" if str(folder).startswith("-") else str(folder)  # or it is an option
    print(
        f"  {PROGRAM} replay {shlex.quote(name)}"
        + f" --heading-source {HEADING_COLUMN}" * bool(source)
    )
    return 0


def _given(
    arguments: argparse.Namespace, options: dict[str, tuple[str, Parameter]]
) -> dict[str, Any]:
    return {
        name: _checked(flag, definition, getattr(arguments, name))
        for name, (flag, definition) in options.items()
        if getattr(arguments, name) is not None
    }


def _checked(flag: str, definition: Parameter, text: str | None) -> Any:
    if text is None:
        return definition.default
    several = isinstance(definition.default, tuple)
    return definition.checked(flag, text.strip("[]() ").split(",") if several else text)
