"""`convert`: writes a recording as a ROS 2 bag."""

from __future__ import annotations

import argparse
from contextlib import closing
from pathlib import Path

from ..errors import InputError
from ..headings import PLAYED, is_by_hand
from ..recordings.bags.sensors import FLAGS_TOPIC
from ..recordings.bags.storage.parts import storage_files
from ..recordings.common.parameter_file import FILE_NAME
from . import inputs, options
from .progress import track_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"Parameters are not applied to the data, but stored in OUTPUT/{FILE_NAME}."
    inputs.add_input_options(parser)
    parser.add_argument("output", metavar="OUTPUT", type=Path, help="the bag's folder")
    parser.add_argument("--force", action="store_true", help="replace the bag at OUTPUT")
    options.add_parameter_options(parser)


def run(arguments: argparse.Namespace) -> int:
    output = arguments.output
    _check_output(output, arguments.input, arguments.force)
    try:
        from ..recordings.bags.writer import write_bag
    except ModuleNotFoundError as error:
        raise InputError("convert needs rosbags: pip install rosbags") from error

    recording = inputs.recording_from(arguments)
    recording.parameters.update(options.given_parameters(arguments))
    if recording.heading_source and not is_by_hand(recording.heading_source):
        recording.parameters.update(PLAYED)
    with closing(track_recording(recording, f"converting {recording.name}")) as measurements:
        counts = write_bag(recording, measurements, output, arguments.force)

    print(f"Wrote {output}: " + ", ".join(f"{counts[name]} {name}" for name in sorted(counts)))
    if recording.parameters:
        print(f"Give the node {output / FILE_NAME} as its parameter file; replay finds it there.")
    if FLAGS_TOPIC in counts:
        print(
            f"sensor_msgs/Imu has no clipping flags or calibration counters, so they are in"
            f" {FLAGS_TOPIC}: replay uses them, but a node that hears the bag does not."
        )
    if (reference := recording.reference) and (
        reference.gyro_bias is not None or reference.accel_bias is not None
    ):
        print("The reference's biases are not in the bag.")
    for warning in recording.warnings:
        print(f"Warning: {warning}")
    return 0


def _check_output(output: Path, source: Path, force: bool) -> None:
    """Even --force replaces only a bag, and only one whose folder holds nothing else."""
    try:
        if source.resolve().is_relative_to(output.resolve()):
            raise InputError(f"{output} is, or holds, the input; choose another name")
        if not output.exists() or (output.is_dir() and not any(output.iterdir())):
            return
        own = {output / "metadata.yaml", output / FILE_NAME}
        if not (output / "metadata.yaml").is_file():
            raise InputError(f"{output} exists and is not a ROS 2 bag; choose another name")
        if not force:
            raise InputError(f"{output} exists; give --force to replace it")
        if others := sorted(set(output.iterdir()) - own - set(storage_files(output))):
            raise InputError(f"{output} also holds {others[0].name}, which replacing it would lose")
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from error
