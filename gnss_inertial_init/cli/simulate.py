"""`simulate`: writes a simulated flight as a folder of CSV files, with its truth."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..parameters import Parameter
from ..recordings import write_csv_folder
from ..simulation.flights import FLIGHTS
from ..simulation.simulator import Setup, simulate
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


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("output", metavar="OUTPUT", type=Path, help="the folder to write")
    add(
        "--flight", choices=[*FLIGHTS, "random"], default="takeoff",
        help="what the vehicle does (takeoff); random also draws the options that are not given",
    )  # fmt: skip
    add("--force", action="store_true", help="write into a folder that is not empty")
    general = {"duration": ("--duration", DURATION), "seed": ("--seed", SEED)}
    for name, (flag, definition) in (general | OPTIONS).items():
        default = str(definition.default).strip("()").replace(" ", "")
        shown = f"{default} {definition.unit}".strip()
        metavar = "A,B,C" if isinstance(definition.default, tuple) else "N"
        add(flag, dest=name, metavar=metavar, help=f"{definition.help} ({shown})")
    add("--no-sigmas", action="store_true", help="the fixes report no accuracy")


def run(arguments: argparse.Namespace) -> int:
    changes = {
        name: _checked(flag, definition, getattr(arguments, name))
        for name, (flag, definition) in OPTIONS.items()
        if getattr(arguments, name) is not None
    }
    if arguments.no_sigmas:
        changes["reports_sigma"] = False
    duration = _checked("--duration", DURATION, arguments.duration)
    seed = _checked("--seed", SEED, arguments.seed)
    folder: Path = arguments.output
    recording = simulate(arguments.flight, duration, seed, **changes)
    try:
        if folder.exists() and not arguments.force and any(folder.iterdir()):
            raise InputError(f"{folder} is not empty; give --force to write into it")
        shown = replace(recording, measurements=lambda: track_recording(recording, "simulating"))
        write_csv_folder(shown, folder)
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}") from error
    print(f"Wrote {duration:g} s of the flight '{arguments.flight}' and its truth. To use it:")
    print(f"  {PROGRAM} replay {folder}")
    return 0


def _checked(flag: str, definition: Parameter, text: str | None) -> Any:
    if text is None:
        return definition.default
    several = isinstance(definition.default, tuple)
    return definition.checked(flag, text.strip("[]() ").split(",") if several else text)
