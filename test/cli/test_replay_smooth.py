import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from recording_makers import flight
from scipy.spatial.transform import Rotation

from gnss_inertial_init.cli.main import main
from gnss_inertial_init.geodesy import EnuFrame
from gnss_inertial_init.recordings import write_csv_folder

SMOOTHED = {"smoothed.tum", "smoothed.csv", "smoothed.geojson", "reference.tum"}
MOVED = ["--set", "imu.position=[0.5, 0, -0.2]", "--set", "gnss.origin=[41.681, -0.891, 240]"]
MOVED += ["--set", "imu.mounting_rpy_deg=[180, 0, 90]"]


def replay(*words):
    return main(["replay", *map(str, words)])


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flown")
    setup = {"imu_rate": 100.0, "wander": 0.0, "mounting_rpy_deg": (180.0, 0.0, 90.0)}
    write_csv_folder(flight("takeoff", 25, **setup), folder)
    return folder


@pytest.fixture(scope="module")
def output(flown, tmp_path_factory):
    folder = tmp_path_factory.mktemp("output")
    assert replay(flown, "--smooth", "--output", folder, *MOVED) == 0
    return folder


@pytest.mark.xdist_group("smooth")
def test_the_three_trajectories_are_in_one_frame(output):
    smoothed = np.loadtxt(output / "smoothed.tum")
    assert np.ptp(smoothed[:, 0]) > 24.9 and np.diff(smoothed[:, 0]).max() < 0.021
    for name in ("reference.tum", "trajectory.tum"):
        other = np.loadtxt(output / name)
        ours = smoothed[smoothed[:, 0].searchsorted(other[:, 0] - 0.01).clip(max=len(smoothed) - 1)]
        assert np.median(np.linalg.norm(ours[:, 1:4] - other[:, 1:4], axis=1)) < 0.2, name
        turn = Rotation.from_quat(ours[:, 4:]) * Rotation.from_quat(other[:, 4:]).inv()
        assert np.degrees(np.median(turn.magnitude())) < 2, name


@pytest.mark.xdist_group("smooth")
def test_the_table_and_the_map_have_the_same_places(output):
    with (output / "smoothed.csv").open() as file:
        rows = [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file)]
    frame = EnuFrame(json.loads((output / "result.json").read_text())["origin"])
    for row in rows[::100]:
        place = frame.to_enu(row["latitude"], row["longitude"], row["height"])
        assert place == pytest.approx([row[f"position_{axis}"] for axis in "enu"], abs=1e-3)
    first = rows[0]
    assert first["format_version"] == 1 and first["heading_sigma_deg"] < 3
    angles = [first[f"{name}_deg"] for name in ("roll", "pitch", "heading")]
    assert angles == pytest.approx([0, 0, 330], abs=3)
    (track,) = json.loads((output / "smoothed.geojson").read_text())["features"]
    for place, row in ((0, first), (-1, rows[-1])):
        expected = [row["longitude"], row["latitude"], row["height"]]
        assert track["geometry"]["coordinates"][place] == pytest.approx(expected, rel=1e-6)


def test_a_plain_replay_removes_an_earlier_runs_files_but_not_a_users_reference(flown, tmp_path):
    replay(flown, "--smooth", "--output", tmp_path)
    assert set(os.listdir(tmp_path)) >= SMOOTHED
    replay(flown, "--output", tmp_path)
    assert not set(os.listdir(tmp_path)) & SMOOTHED
    (tmp_path / "reference.tum").write_text("0 0 0 0 0 0 0 1\n")
    replay(flown, "--output", tmp_path)
    assert (tmp_path / "reference.tum").read_text() == "0 0 0 0 0 0 0 1\n"


def test_smoothing_changes_nothing_else_in_the_result(flown, capfd):
    results = []
    for option in ([], ["--smooth"]):
        replay(flown, "--json", *option)
        results.append(json.loads(capfd.readouterr().out))
    assert results[1].pop("smoothed")["during"] and results[0] == results[1]


def test_a_plain_replay_loads_neither_the_smoothing_nor_the_picture(flown):
    command = [sys.executable, "-X", "importtime", "-m", "gnss_inertial_init", "replay", flown]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "report.run" in imported
    assert [name for name in ("init.smoothing", "matplotlib") if name in imported] == []
