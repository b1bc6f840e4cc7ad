"""`benchmark`: what it compares and prints. How fast anything is, is not tested."""

import re

import pytest

from gnss_inertial_init.cli.main import main
from gnss_inertial_init.errors import InputError
from gnss_inertial_init.evaluation.benchmarks import commands, estimator, inputs, library, turns
from gnss_inertial_init.measurements import ImuSample
from gnss_inertial_init.recordings import open_recording, write_csv_folder
from gnss_inertial_init.simulation.simulator import simulate


@pytest.mark.long
def test_the_whole_graph_keeps_every_epoch_and_the_table_is_markdown(capsys):
    assert main(["benchmark", "--quick", "--only", "graph"]) == 0
    machine, _, *table = capsys.readouterr().out.splitlines()
    assert "gtsam" in machine
    assert table[:2] == ["| Measure | Target | Result | Met |", "|---|---|---|---|"]
    (row,) = table[2:]
    assert row.count("|") == 5
    assert int(re.search(r"for (\d+) epochs", row)[1]) > 290  # 60 s at 5 Hz


@pytest.mark.parametrize("growth", [0.0, 1e-5])
def test_a_growing_solve_is_not_flat_though_most_fixes_have_none(monkeypatch, growth):
    def fix_times(core, measurements):
        return (0.001 + (k % 4 == 0) * (0.005 + growth * k) for k in range(905))

    monkeypatch.setattr(estimator, "_fix_times", fix_times)
    (row,) = estimator.long_flight(quick=True)
    assert row.met == (growth == 0)


TINY = turns.Sizes(rounds=1, flights=(2,), fix=1, node=1)


def other_checkout(folder, source):
    (folder / "gnss_inertial_init").mkdir()
    (folder / "gnss_inertial_init" / "__init__.py").write_text(source)
    (folder / "gnss_inertial_init" / "__main__.py").touch()
    return turns.Bench(TINY, turns.checkout(folder))


def test_against_feeds_the_other_checkouts_own_initializer(tmp_path):
    source = """
from collections import namedtuple
ImuSample, Fix = namedtuple("I", "stamp_ns w a"), namedtuple("F", "stamp_ns lat lon alt sigma")
class Initializer:
    def add(self, measurement):
        with open("fed", "a") as file:
            file.write(type(measurement).__name__)
"""
    (row,) = library.work_per_fix(other_checkout(tmp_path, source))
    assert re.fullmatch(r"[\d.]+ times (less|more): [\d.]+ against [\d.]+ ms", row.result)
    fed = (tmp_path / "fed").read_text()
    assert (fed.count("I"), fed.count("F")) == (3 * 201, pytest.approx(3 * 5, abs=3))


def test_a_checkout_that_fails_is_not_taken_for_a_fast_one(tmp_path):
    bench = other_checkout(tmp_path, "raise ValueError('broken')")
    with pytest.raises(InputError, match=r"status 1, not 0: .*broken"):
        list(commands.simulated("simulate", bench))


def test_the_library_is_timed_without_and_with_the_estimate(tmp_path):
    source = """
from collections import namedtuple
ImuSample, Fix = namedtuple("I", "stamp_ns w a"), namedtuple("F", "stamp_ns lat lon alt sigma")
class Initializer:
    def add(self, measurement): pass
    @property
    def estimate(self):
        with open("read", "a") as file:
            file.write("e")
"""
    rows = library.whole_flights(other_checkout(tmp_path, source))
    assert "fed alone" in next(rows).measure and not (tmp_path / "read").exists()
    assert "50 Hz" in next(rows).measure
    assert len((tmp_path / "read").read_text()) == pytest.approx(2 * 50, abs=4)


@pytest.mark.parametrize("kind", inputs.FORMATS)
def test_each_format_holds_the_same_flight(tmp_path, kind):
    flight, (name, write) = simulate("takeoff", 3), inputs.FORMATS[kind]
    write(flight, tmp_path / name)
    written, read = (
        [each for each in recording.measurements() if isinstance(each, ImuSample)]
        for recording in (flight, open_recording(tmp_path / name))
    )
    assert read == written


def test_a_recording_that_is_refused_does_not_stop_the_others(tmp_path):
    (tmp_path / "notes.txt").write_text("no flight")
    write_csv_folder(simulate("rest", 1), tmp_path / "short")
    bench = turns.Bench(TINY, data=[tmp_path / "notes.txt", tmp_path / "short"])
    refused, timed = commands.own_recordings(bench)
    assert re.match(r"not measured: .*status 2.*notes\.txt", refused.result)
    assert re.fullmatch(r"[\d.]+ s; [\d.]+ MB", timed.result)


def test_own_recordings_must_be_named_and_exist(tmp_path, capsys):
    assert main(["benchmark", "--only", "data"]) == 2
    assert "--data" in capsys.readouterr().err
    assert main(["benchmark", "--data", str(tmp_path / "lost.ulg")]) == 2
    assert "lost.ulg does not exist" in capsys.readouterr().err


def test_against_refuses_what_it_cannot_compare(tmp_path, capsys):
    assert main(["benchmark", "--against", str(tmp_path)]) == 2
    assert "not a checkout" in capsys.readouterr().err
    assert main(["benchmark", "--against", str(turns.HERE), "--only", "graph"]) == 2
    assert "replay, fix, cpu" in capsys.readouterr().err


def test_an_unknown_part_is_one_line(capsys):
    assert main(["benchmark", "--only", "nothing"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "nothing" in line and "replay" in line
