"""Odd paths, signals, full disks and closed streams: nothing is lost, and there is no traceback."""

import json
import os
import resource
import shlex
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from recording_makers import flight, split

from gnss_inertial_init.cli import progress, simulate
from gnss_inertial_init.cli.main import main
from gnss_inertial_init.errors import InputError
from gnss_inertial_init.recordings import open_recording, write_csv_folder
from gnss_inertial_init.ros import missing_ros
from gnss_inertial_init.ros.process.network import isolate

NOT_UTF8 = os.fsdecode(b"vuelo-a\xf1o")


@pytest.fixture
def source(tmp_path):
    write_csv_folder(flight(), tmp_path / "source")
    return tmp_path / "source"


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def command(*words, **options):
    words = [sys.executable, "-m", "gnss_inertial_init", *map(str, words)]
    return subprocess.run(words, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options)


@pytest.mark.parametrize("name", ["day#2/flight?3", "100%41/a%2Fb", "[a]*/it's $x", NOT_UTF8])
def test_a_path_is_only_a_path(source, tmp_path, name, capsysbinary):
    for other in ("day", "100A"):  # what it would name as a URI
        (tmp_path / other).write_text("mine")
    for force in ([], ["--force"]):
        assert main(["convert", str(source), str(tmp_path / name), *force]) == 0
        assert os.fsencode(Path(name).name) in capsysbinary.readouterr().out
        recording = open_recording(tmp_path / name)
        assert (split(recording), recording.warnings) == (split(flight()), [])
    assert {path.name for path in tmp_path.iterdir()} == {
        "day",
        "100A",
        "source",
        Path(name).parts[0],
    }
    assert (tmp_path / "day").read_text() == (tmp_path / "100A").read_text() == "mine"


def test_a_name_that_is_not_utf8_is_printed_drawn_and_stored(source, tmp_path):
    folder = source.rename(tmp_path / NOT_UTF8)
    strict = os.environ | {"PYTHONIOENCODING": "utf-8:strict"}
    done = command("replay", folder, "--duration", 1, "--output", folder / "report", env=strict)
    assert (done.returncode, done.stderr) == (3, b"")
    assert os.fsencode(folder / "report") in done.stdout
    result = json.loads((folder / "report/result.json").read_text())
    assert result["input"]["name"] == "vuelo-a\N{REPLACEMENT CHARACTER}o"


@pytest.mark.parametrize("name", ["my flight; $(x)", "-x"])
def test_the_command_that_simulate_prints_can_be_pasted(tmp_path, monkeypatch, capsys, name):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "--duration", "1", "--", name]) == 0
    assert main(shlex.split(capsys.readouterr().out.splitlines()[-1])[1:]) == 3


@pytest.mark.skipif(bool(missing_ros()), reason="needs ROS 2")
def test_the_arguments_that_play_prints_can_be_pasted(tmp_path, monkeypatch):
    write_csv_folder(replace(flight(), parameters={"output.map_frame": "1e3"}), tmp_path)
    monkeypatch.setattr(os, "environ", dict(os.environ))
    isolate()
    done = command("play", tmp_path, "--duration", 0.1, "--subscribers", 0, env=os.environ)
    printed = done.stderr.decode()
    assert shlex.split(printed.split("--ros-args")[1].splitlines()[0]) == [
        "-p",
        'output.map_frame:="1e3"',
    ]


@pytest.mark.parametrize("frame", ["1e3", "y", "0x1f", "nan", 'a "b": #c'])
def test_a_word_is_quoted_in_the_parameter_file(tmp_path, frame):
    values = {"output.map_frame": frame, "imu.gyro_noise": 1e-5}
    write_csv_folder(replace(flight(), parameters=values), tmp_path)
    assert f"map_frame: {json.dumps(frame)}\n" in (tmp_path / "gnss_inertial_init.yaml").read_text()
    assert open_recording(tmp_path).parameters == values


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize(
    "words",
    [
        "simulate {source} --force --duration 1",
        "convert {source} {source}/../bag",
        "replay {source} --output {source}",
        "calibrate {source} --output {source}/vehicle.yaml",
    ],
)
def test_a_signal_leaves_all_as_it_was(source, tmp_path, monkeypatch, words, number):
    def enter(bar):
        if list(tmp_path.rglob(".partial-*")):
            signal.raise_signal(number)
        return bar

    before, previous = contents(tmp_path), signal.signal(number, lambda *_: None)
    monkeypatch.setattr(progress.Progress, "__enter__", enter)
    try:
        assert main(words.format(source=source).split()) == 128 + number
    finally:
        signal.signal(number, previous)
    assert contents(tmp_path) == before


def test_an_interrupt_that_a_library_turns_into_another_error_is_still_one(monkeypatch, capsys):
    def loading(_):
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None

    monkeypatch.setattr(simulate, "add_arguments", loading)
    assert (main(["simulate"]), capsys.readouterr().err) == (128 + signal.SIGTERM, "")


def test_an_interrupt_before_main_prints_nothing():
    script = "import gnss_inertial_init.cli; raise KeyboardInterrupt"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert (done.returncode, done.stderr) == (-signal.SIGINT, b"")


def test_nothing_else_loads_before_an_interrupt_is_silenced():
    script = (
        "import sys; before = {*sys.modules}; import gnss_inertial_init.cli;"
        " print(*sorted({*sys.modules} - before))"
    )
    root = Path(simulate.__file__).parents[2]
    done = subprocess.run([sys.executable, "-S", "-c", script], capture_output=True, cwd=root)
    assert done.stdout.decode().split() == [
        f"gnss_inertial_init{end}" for end in ("", ".cli", ".errors")
    ]


def test_a_failure_among_the_last_moves_restores_the_old_files(source, monkeypatch):
    before, rename = contents(source), Path.rename

    def failing(path, target):
        if path.parent.name == "new" and path.name == "imu.csv":
            raise OSError(5, "Input/output error")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(InputError, match="Input/output"):
        write_csv_folder(flight("turns"), source)
    assert contents(source) == before


def test_a_folder_is_never_replaced_by_a_file(source, capsys):
    (source / "fix.csv").unlink()
    (source / "fix.csv/notes").mkdir(parents=True)
    before = contents(source)
    assert main(["simulate", str(source), "--force", "--duration", "1"]) == 2
    assert "is a folder" in capsys.readouterr().err
    assert contents(source) == before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("simulate {source} --force --duration 6", "cannot write"),
        ("convert {source} {bag} --force", "cannot write"),
        ("replay {bag}", "set TMPDIR"),
    ],
)
def test_no_room_is_one_line_and_loses_nothing(source, tmp_path, words, cause):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    assert main(["convert", str(source), str(tmp_path / "bag")]) == 0
    before = contents(tmp_path)
    words = words.format(source=source, bag=tmp_path / "bag").split()
    done = command(
        *words, preexec_fn=little_room, env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    )
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)
    assert cause in done.stderr.decode()
    assert contents(tmp_path) == before


def test_a_closed_or_full_standard_output(tmp_path):
    words = "simulate", tmp_path, "--duration", 1, "--force"
    done = command(*words, preexec_fn=lambda: (os.close(1), os.close(2)))
    assert done.returncode == 0
    assert len(split(open_recording(tmp_path))[1]) > 3
    with open("/dev/full", "w") as full:
        done = command(*words, stdout=full)
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)
    assert b"No space left" in done.stderr
