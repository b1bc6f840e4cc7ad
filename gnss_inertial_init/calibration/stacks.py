"""Where the file will be used: the axes of each flight stack's topics, and its launch line."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from ..config import Config
from ..measurements import ImuSample, Measurement
from ..parameters import PACKAGE, axes_word, signed_order
from ..recordings import Recording

STACKS = ("default", "px4", "ardupilot", "mavros")  # those of initializer.launch.py
MOUNTING, Z_DOWN = "imu.mounting_rpy_deg", (180.0, 0.0, 0.0)
ARDUPILOT_LOG = "ArduPilot log"
_SIGNS = (1, -1, -1)  # between forward, left, up and forward, right, down
_SAMPLES = 2000  # enough to show which way is up
_BAG = re.compile(r" bag, (\S+) and (\S+)$")


def stack_of(recording: Recording) -> str:
    """The one whose topics carry its streams in the axes in which they were read."""
    if recording.format.startswith(("PX4", "CSV, from PX4")):
        return "px4"
    if recording.format.startswith("ArduPilot DDS"):
        return "ardupilot"
    if recording.format.startswith((ARDUPILOT_LOG, "MAVLink")) or "mavros/" in recording.format:
        return "mavros"
    return "default"


def for_stack(recording: Recording, stack: str) -> Recording:
    """With its samples, and the parameters that it implies, in the axes of that stack's topics."""
    said_down = recording.parameters.get(MOUNTING) == Z_DOWN
    if stack == "ardupilot" and not said_down:
        turned = recording if _reads_z_down(recording) else _turned(recording)
        return replace(turned, parameters=turned.parameters | {MOUNTING: Z_DOWN})
    if stack in ("px4", "mavros") and said_down:
        return _turned(recording)
    return recording


def notes(recording: Recording, stack: str) -> list[str]:
    """What to know of a file for that stack, made from this recording as it was read."""
    if recording.corrections:
        made = " and ".join(f"{name} {by:g}" for name, by in recording.corrections.items())
        return [
            f"The file includes {made}, which the drivers' own topics need. It suits `replay` of"
            " this bag, but not what `play` and `convert` give, which is already corrected."
        ]
    if not recording.format.startswith(ARDUPILOT_LOG):
        return []
    if stack == "ardupilot":
        return [
            "The file's axes are those of ArduPilot's DDS: forward, right, down. It does not suit"
            " MAVROS, nor `replay` of a log, which is read as forward, left, up."
        ]
    return [
        "The file's axes are forward, left, up, as MAVROS and `replay` have them. For ArduPilot's"
        " DDS, calibrate with --stack ardupilot."
    ]


def launch_line(recording: Recording, stack: str, file: Path) -> str:
    words = ["ros2", "launch", PACKAGE, "initializer.launch.py"]
    words += [f"stack:={stack}"] * (stack != "default")
    if (topics := _BAG.search(recording.format)) and stack == stack_of(recording):
        for name, topic in zip(("imu", "fix"), topics.groups(), strict=True):
            topic = topic.replace("receiver_pvt", "receiver_lla")  # the u-blox driver's NavSatFix
            words += [f"{name}_topic:={topic}"] * (topic != f"/{name}")
    return shlex.join([*words, f"params_file:={file.absolute()}"])


def _reads_z_down(recording: Recording) -> bool:
    """As CSV files of ArduPilot's topics do, which have no frame to say so."""
    samples = (each for each in recording.measurements() if isinstance(each, ImuSample))
    down = [each.acceleration[2] < 0 for each in islice(samples, _SAMPLES)]
    return sum(down) > len(down) / 2


def _turned(recording: Recording) -> Recording:
    """Half a turn about x."""

    def measurements() -> Iterator[Measurement]:
        for each in recording.measurements():
            if isinstance(each, ImuSample):
                (wx, wy, wz), (ax, ay, az) = each.angular_velocity, each.acceleration
                each = replace(each, angular_velocity=(wx, -wy, -wz), acceleration=(ax, -ay, -az))
            yield each

    values = Config().with_values(recording.parameters).values()
    implied = {name: value for name, value in recording.parameters.items() if name != MOUNTING}
    for name in implied.keys() & {"gnss.lever_arm", "imu.gyro_bias", "imu.accel_bias"}:
        implied[name] = tuple((np.array(values[name]) * _SIGNS + 0.0).tolist())
    for name in implied.keys() & {"imu.gyro_axes", "imu.accel_axes"}:
        order = zip(signed_order(str(values[name])), _SIGNS, strict=True)
        implied[name] = axes_word(
            (index, sign * _SIGNS[index] * own) for (index, sign), own in order
        )
    return replace(recording, measurements=measurements, parameters=implied, reference=None)
