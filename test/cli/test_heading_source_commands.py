"""A heading source through `simulate`, `replay`, `convert` and `calibrate`."""

import csv
import json

import pytest

from gnss_inertial_init import Config
from gnss_inertial_init.cli.main import main

USE = "--heading-source", "yaw_enu_rad"
VERIFIED = "--set", "heading.verified=true"


def simulated(folder, flight, duration, *words):
    usual = f"--flight {flight} --duration {duration} --imu-rate 50 --heading 70"
    assert main(["simulate", str(folder), *usual.split(), *words]) == 0
    return str(folder)


def replayed(capsys, *words):
    capsys.readouterr()
    main(["replay", *words, "--json"])
    return json.loads(capsys.readouterr().out)


def test_it_initializes_at_rest_only_when_asked_and_the_same_from_a_bag(tmp_path, capsys):
    flight, bag = simulated(tmp_path / "a", "rest", 8, "--source-sigma=1"), str(tmp_path / "bag")
    assert " ".join(USE) in capsys.readouterr().out
    assert main(["replay", flight]) == 3
    assert f"not used. To use it: {' '.join(USE)}" in capsys.readouterr().out
    assert main(["replay", flight, *USE]) == 3
    assert "set heading.verified" in capsys.readouterr().out
    assert main(["replay", flight, *USE, *VERIFIED]) == 0
    assert "rests on its source alone" in capsys.readouterr().out
    declination = "--set", "heading.declination_deg=2"
    result = replayed(capsys, flight, *USE, *VERIFIED, *declination)
    assert abs(result["errors"]["heading_deg"] + 2) < 2 and result["input"]["headings"] == 40
    assert result["heading_confirmed"] is False and result["heading_confirmed_time"] is None
    assert main(["convert", flight, bag, *USE, *declination]) == 0
    again = replayed(capsys, bag, "--heading-source", "/heading", *VERIFIED)
    assert again["orientation_xyzw"] == pytest.approx(result["orientation_xyzw"], abs=1e-6)
    assert replayed(capsys, bag)["input"]["headings"] == 0


def test_the_report_tells_when_motion_confirmed_it_and_the_offset(tmp_path, capsys):
    flight = simulated(tmp_path / "a", "takeoff", 20, "--source-offset=30")
    assert main(["replay", flight, *USE, *VERIFIED, "--output", str(tmp_path)]) == 0
    printed, result = capsys.readouterr().out, json.loads((tmp_path / "result.json").read_text())
    confirmed, offset = result["heading_confirmed_time"], result["heading_offset_deg"]
    assert result["time_to_initialize"] < 6 < confirmed and offset == pytest.approx(30, abs=5)
    assert f"alone until {confirmed:.1f} s" in printed and f"offset is {offset:.1f}" in printed
    with (tmp_path / "timeseries.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["initialized"] == "1"]
    assert (rows[0]["heading_confirmed"], rows[0]["heading_offset_deg"]) == ("0", "")
    assert rows[-1]["heading_confirmed"] == "1"
    assert float(rows[-1]["heading_offset_deg"]) == pytest.approx(offset, abs=1)


@pytest.mark.parametrize("offset", [180, -20])
def test_calibrate_writes_the_offset(offset, tmp_path, capsys):
    exact = "--source-sigma=0.1"  # or the source has a constant error of its own
    flight = simulated(tmp_path / "a", "yawing", 25, f"--source-offset={offset}", exact)
    file = tmp_path / "v.yaml"
    assert main(["calibrate", flight, *USE, "--output", str(file)]) == 0
    assert "Heading offset" in capsys.readouterr().out
    error = Config.from_file(file).heading.offset_deg - offset
    assert abs((error + 180) % 360 - 180) < 3
    assert Config.from_file(file).heading.verified
    assert not replayed(capsys, flight, *USE, "--params", str(file))["warnings"]


def test_calibrate_neither_verifies_a_late_source_nor_gives_it_an_offset(tmp_path):
    flight = simulated(tmp_path / "a", "yawing", 25, "--source-sigma=1")
    file, late = tmp_path / "v.yaml", ("--set", "heading.delay=-0.8", *VERIFIED)
    assert main(["calibrate", flight, *USE, *late, "--output", str(file)]) == 0
    heading = Config.from_file(file).heading
    assert (heading.verified, heading.offset_deg) == (False, 0)
