"""The options that name a recording, and the recording that they give."""

from __future__ import annotations

import argparse
import math
import re
from dataclasses import fields
from pathlib import Path

from ..config import Config
from ..errors import InputError
from ..measurements import Vector3
from ..recordings import MadeFixes, Recording, cut, open_recording
from ..recordings.bags import corrections
from ..recordings.csv import euroc
from .options import given_parameters
from .progress import Progress


def add_input_options(parser: argparse.ArgumentParser) -> None:
    """INPUT, the part of it to use, its topics, and the fixes made for EuRoC."""
    parser.add_argument(
        "input", metavar="INPUT", type=Path,
        help="a ROS bag, PX4 or ArduPilot log, EuRoC sequence, or CSV file or folder",
    )  # fmt: skip
    # argparse would take a southern origin, such as -33.9,151.2,20, for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument_group("input").add_argument
    add("--start", type=_seconds, default=0.0, metavar="S", help="skip the first S seconds")
    add("--duration", type=_seconds, metavar="S", help="use only S seconds")
    add("--imu-topic", metavar="TOPIC", help="which IMU, where there are several")
    add("--fix-topic", metavar="TOPIC", help="which receiver, where there are several")
    add("--reference-topic", metavar="TOPIC", help="score by this Imu topic's orientation, in ENU")
    add(
        "--heading-source", metavar="NAME",
        help="use the heading of this topic, receiver or column; replay names those that it sees",
    )  # fmt: skip

    add = parser.add_argument_group("fixes made from EuRoC's ground truth").add_argument
    for flag, name, kind, metavar, text in (
        ("--fix-rate", "rate", float, "HZ", "fixes a second"),
        ("--fix-noise", "noise", float, "M", "white error on each axis"),
        ("--fix-wander", "wander", float, "M", "slowly wandering error on each axis"),
        ("--seed", "seed", int, "N", "seed of the errors"),
        ("--origin", "origin", _triple, "LAT,LON,ALT", "where the truth's zero is on Earth"),
        ("--heading", "heading_deg", float, "DEG", "turn the flight counter-clockwise"),
        ("--lever-arm", "lever_arm", _triple, "X,Y,Z", "from the IMU to the antenna, in metres"),
    ):
        default = str(getattr(MadeFixes(), name)).strip("()").replace(" ", "")
        add(flag, dest=f"made_{name}", type=kind, metavar=metavar, help=f"{text} ({default})")
    add("--truth", type=Path, metavar="FILE", help="the truth file, where it is not found")


def recording_from(arguments: argparse.Namespace) -> Recording:
    """The chosen part of the input."""
    made = {field.name: getattr(arguments, f"made_{field.name}") for field in fields(MadeFixes)}
    made = {name: value for name, value in made.items() if value is not None}
    given = given_parameters(arguments)
    config = Config().with_values(given)  # refuses bad parameters before reading
    with Progress(f"reading {arguments.input.name}", 1.0) as progress:
        recording = open_recording(
            arguments.input,
            imu_topic=arguments.imu_topic,
            fix_topic=arguments.fix_topic,
            reference_topic=arguments.reference_topic,
            made_fixes=MadeFixes(**made),
            truth=arguments.truth,
            fix_delay=config.gnss.delay if "gnss.delay" in given else None,
            on_progress=progress.update,
            heading_source=arguments.heading_source,
            parameters=given,
        )
    if (made or arguments.truth) and recording.format != euroc.FORMAT:
        raise InputError(
            f"{arguments.input} has fixes of its own, so the options for EuRoC's do not apply;"
            " its lever arm and origin are the parameters gnss.lever_arm and gnss.origin"
        )
    recording = corrections.undone(recording, corrections.made_by(given, recording))
    return cut(recording, arguments.start, arguments.duration)


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < 1e10:
        raise argparse.ArgumentTypeError(f"expected seconds, zero or more, not {text!r}")
    return seconds


def _triple(text: str) -> Vector3:
    try:
        x, y, z = map(float, text.strip("[]() ").split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected three numbers A,B,C, not {text!r}") from None
    return x, y, z
