"""`replay`: runs a recording through the initializer and reports the result."""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ..errors import InputError
from ..recordings import Recording
from ..recordings.common.staging import staged
from ..report import tracks
from ..report.result import Result, result_of
from ..report.run import Run
from ..report.summary import summary
from . import inputs, options
from .progress import Progress, track_recording

NOT_INITIALIZED = 3
FILES = ("result.json", "timeseries.csv", "trajectory.tum", "report.png")
RESULT, TABLE, TRAJECTORY, PICTURE = FILES
SMOOTHED_FILES = ("smoothed.tum", "smoothed.csv", "smoothed.geojson")
SMOOTHED_POSES, SMOOTHED_TABLE, SMOOTHED_TRACK = SMOOTHED_FILES
REFERENCE = "reference.tum"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exits 0 if it initialized, 3 if it did not, 2 if the input is unusable."
    add = parser.add_argument
    add("--stop-when-initialized", action="store_true", help="do not track after the declaration")
    add("--smooth", action="store_true", help="also solve the whole flight in hindsight")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--output", type=Path, metavar="DIR", help=f"write {', '.join(FILES)}")
    inputs.add_input_options(parser)
    options.add_parameter_options(parser)


def run(arguments: argparse.Namespace) -> int:
    recording = inputs.recording_from(arguments)
    config = options.config_from(arguments, recording)
    flight = Run(config, bool(arguments.output), recording.reference)
    if arguments.smooth:
        # Imported only when asked for, like the picture, since scipy is slow to load.
        from ..smoothing.flight import smooth
        from ..smoothing.recorder import Recorder

        flight.observe(recorder := Recorder(flight.clock))
    with _staging(arguments.output) as staging:
        measurements = track_recording(recording, f"replaying {recording.name}")
        with closing(measurements):
            flight.feed(measurements, arguments.stop_when_initialized)
        if arguments.smooth:
            with Progress(f"smoothing {recording.name}", 1.0) as progress:
                flight.smoothed = smooth(recorder, config, progress.update)
        result = result_of(flight, recording)
        if staging:
            _write(flight, result, recording, staging)
    print(_json(result) if arguments.json else summary(result))
    if arguments.output and not arguments.json:
        names = [
            name for name in _own_files(arguments.output) if (arguments.output / name).exists()
        ]
        print(f"Wrote {', '.join(names)} in {arguments.output}")
    return 0 if result["initialized"] else NOT_INITIALIZED


@contextmanager
def _staging(output: Path | None) -> Iterator[Path | None]:
    """Fails before the work if it cannot write, and never mixes one run's files with another's."""
    if output is None:
        yield None
        return
    try:
        with staged(output, _own_files(output)) as folder:
            yield folder
    except OSError as error:
        cause = "it is not a folder" if output.is_file() else error.strerror
        raise InputError(f"cannot write to {output}: {cause}") from error


def _own_files(folder: Path) -> tuple[str, ...]:
    """Users keep a reference of their own under the same name."""
    return FILES + SMOOTHED_FILES + (REFERENCE,) * tracks.is_our_reference(folder / REFERENCE)


def _write(flight: Run, result: Result, recording: Recording, folder: Path) -> None:
    try:
        from ..report.picture import draw
    except ModuleNotFoundError as error:
        raise InputError(f"--output needs {error.name}: pip install matplotlib") from error

    (folder / RESULT).write_text(_json(result) + "\n")
    flight.table.write(folder / TABLE)
    if flight.poses:
        tracks.write_tum(folder / TRAJECTORY, flight.poses)
    if flight.smoothed and (stretches := flight.smoothed.stretches):
        origin, reference = flight.status.origin, recording.reference
        assert origin is not None  # it takes fewer fixes than a stretch
        tracks.write_tum(folder / SMOOTHED_POSES, tracks.smoothed_poses(stretches))
        tracks.write_table(folder / SMOOTHED_TABLE, stretches, origin)
        tracks.write_geojson(folder / SMOOTHED_TRACK, stretches, origin)
        if reference and (poses := tracks.reference_poses(reference, origin, flight.config)):
            tracks.write_tum(folder / REFERENCE, poses, tracks.REFERENCE_TITLE)
    draw(flight, result, recording.reference, folder / PICTURE)


def _json(result: Result) -> str:
    return json.dumps(result, indent=2, allow_nan=False)
