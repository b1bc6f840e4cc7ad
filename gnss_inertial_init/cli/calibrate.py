"""`calibrate`: writes a vehicle's parameter file from the logs of its flights."""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..calibration import stacks, summary, vehicle_file
from ..calibration.procedure import calibrate
from ..errors import InputError
from ..recordings.bags import corrections
from ..recordings.common.staging import staged
from . import inputs, options
from .progress import Progress

TOLD_NOTHING, UNREADY = 3, 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Several inputs are flights of one vehicle. Exits 0 if it wrote the file, 3 if the flights"
        " told nothing that helps, 4 if it wrote what is certain but that is not enough to fly on,"
        " 2 if the input is unusable."
    )
    add = parser.add_argument
    add("--output", type=Path, required=True, metavar="FILE", help="the parameter file to write")
    add("--force", action="store_true", help="overwrite that file")
    add(
        "--stack", choices=stacks.STACKS,
        help="the launch file's `stack`, whose axes the file gets (the first input's own)",
    )  # fmt: skip
    add("--json", action="store_true", help="print the result as one JSON object")
    inputs.add_input_options(parser)
    next(action for action in parser._actions if action.dest == "input").nargs = "+"
    options.add_parameter_options(parser)


def run(arguments: argparse.Namespace) -> int:
    output: Path = arguments.output
    paths = list({path.resolve(): path for path in arguments.input}.values())  # each counts once
    if output.resolve() in [path.resolve() for path in paths]:
        raise InputError(f"{output} is an input: name another file for --output")
    with _staged(output, arguments.force) as file:
        recordings = [
            inputs.recording_from(argparse.Namespace(**vars(arguments) | {"input": path}))
            for path in paths
        ]
        stack = arguments.stack or stacks.stack_of(recordings[0])
        # The file is for the drivers' own messages, which no reader corrects.
        given = corrections.included(options.given_parameters(arguments), recordings[0].corrections)
        published = [corrections.undone(each, each.corrections) for each in recordings]
        flights = [stacks.for_stack(each, stack) for each in published]
        with (stages := _Stages()):
            result = calibrate(flights, given, stages.show)
        if result.told:
            earlier = Path(arguments.params or "")
            text = vehicle_file.text(result, earlier if earlier.is_file() else None, stack)
            result.notes += stacks.notes(recordings[0], stack)
            file.write_text(text, encoding="utf-8")

    # What a reader says of the clocks is only a guess, which the calibration has replaced.
    warnings = [text for each in recordings for text in each.warnings]
    result.notes += [
        text for text in warnings if not any(result.seconds) or "gnss.delay" not in text
    ]
    names = [recording.name for recording in recordings]
    status = TOLD_NOTHING if not result.told else UNREADY if result.unready else 0
    launch = None if status else stacks.launch_line(recordings[0], stack, output)
    if arguments.json:
        written = {"output": str(output) if result.told else None, "stack": stack, "launch": launch}
        print(json.dumps(written | summary.as_object(result, names), indent=2, allow_nan=False))
    else:
        print(summary.table(result, names))
        if launch:
            print(f"Wrote {output.name}. To fly with it:\n{launch}")
        elif result.told:
            print(f"Wrote what is certain in {output.name}.\nIt is not ready: {result.unready}.")
        else:
            state = "is left" if result.comparisons else "was determined"
            print(f"Nothing {state}, so no file is written.")
    return status


class _Stages(Progress):
    """One bar, which begins anew with each stage."""

    def __init__(self) -> None:
        super().__init__("", 1.0)
        self._doing = ""

    def show(self, doing: str, share: float) -> None:
        if doing != self._doing:
            self.close()
            super().__init__(doing, 1.0)
            self._doing = doing
        self.update(share)


@contextmanager
def _staged(output: Path, force: bool) -> Iterator[Path]:
    """Fails before the work if it cannot write, and replaces the file only with a whole one."""
    try:
        if output.exists() and not output.is_file():
            raise InputError(f"cannot write {output}: it is not a regular file")
        if output.exists() and not force:
            raise InputError(f"{output} exists: add --force to overwrite it")
        target = output.resolve()
        with staged(target.parent) as folder:
            yield folder / target.name
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from error
