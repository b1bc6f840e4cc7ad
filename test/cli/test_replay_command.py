import io
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread
from recording_makers import START_NS, flight
from scipy.spatial.transform import Rotation

from gnss_inertial_init import Config, Initializer
from gnss_inertial_init.cli import inputs, progress
from gnss_inertial_init.cli.main import main
from gnss_inertial_init.measurements import ImuSample
from gnss_inertial_init.recordings import Recording, open_recording, write_csv_folder
from gnss_inertial_init.recordings.common.recording import AUTOPILOT

VECTORS = [
    "orientation_xyzw",
    "position_enu",
    "velocity_enu",
    "gyro_bias",
    "accel_bias",
    "gravity_body",
]
STOP = "--stop-when-initialized"


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flown")
    write_csv_folder(flight("takeoff", 25, lever_arm=(0.1, 0.0, 0.3), heading_deg=60.0), folder)
    return folder


@pytest.fixture
def replay(capfd):
    def run(*words):
        code = main(["replay", *map(str, words), "--json"])
        out, err = capfd.readouterr()
        assert err == ""
        return code, json.loads(out)

    return run


def test_json_holds_the_librarys_declaration(flown, replay):
    code, result = replay(flown)
    core = Initializer(Config().with_values({"gnss.lever_arm": (0.1, 0.0, 0.3)}))
    assert any(core.add(item) and core.initialized for item in open_recording(flown).measurements())
    assert (code, result["initialized"], result["format_version"]) == (0, True, 1)
    for key in VECTORS:
        assert result[key] == list(getattr(core.declaration, key))
    assert result["heading_sigma_deg"] == core.declaration.heading_sigma_deg
    assert result["stamp"] == core.declaration.stamp_ns / 10**9
    assert result["time_to_initialize"] == (core.declaration.stamp_ns - START_NS) / 10**9
    assert result["origin"] == list(core.status.origin)
    assert 0 < result["trigger_index"] <= core.status.epochs
    assert abs(result["errors"]["heading_deg"]) < 15
    assert result["initialized_during"] == [
        [result["time_to_initialize"], result["input"]["duration"]]
    ]

    _, stopped = replay(flown, STOP)
    assert [stopped[key] for key in VECTORS] == [result[key] for key in VECTORS]
    assert stopped["input"]["duration"] < result["time_to_initialize"] + 1


def test_start_moves_the_beginning_but_not_the_clock(flown, replay):
    _, result = replay(flown, "--start", 8, STOP)
    assert result["stamp"] - result["time_to_initialize"] == pytest.approx(
        START_NS / 1e9 + 8, abs=0.01
    )


def test_exit_3_says_why(flown, replay):
    code, result = replay(flown, "--duration", 4)
    assert (code, result["initialized"], result["warnings"]) == (3, False, [])
    assert "heading" in result["reason"]
    assert "stamp" not in result


def test_a_later_loss_is_reported_beside_the_first_declaration(tmp_path, replay):
    items = list(flight("takeoff", 25).measurements())
    stamps = range(START_NS + 30 * 10**9, START_NS + 31 * 10**9, 10**7)
    after_gap = [ImuSample(stamp, (0.0, 0.0, 0.0), (0.0, 0.0, 9.8)) for stamp in stamps]
    write_csv_folder(Recording("gap", lambda: iter([*items, *after_gap])), tmp_path)
    code, result = replay(tmp_path)
    assert (code, result["initialized"], result["initialized_at_end"]) == (0, True, False)
    assert "no longer initialized at 25.0 s" in result["warnings"][-1]


def test_set_wins_over_the_file_and_that_over_the_recording(flown, tmp_path, replay):
    (tmp_path / "p.yaml").write_text("gnss: {lever_arm: [1, 2, 3], sigma: 2}")
    _, result = replay(
        flown, "--duration", 1, "--params", tmp_path / "p.yaml", "--set", "gnss.sigma=3"
    )
    assert [result["parameters"][f"gnss.{name}"] for name in ("lever_arm", "sigma")] == [
        [1, 2, 3],
        3,
    ]


def test_output_files(flown, tmp_path, replay):
    _, result = replay(flown, "--output", tmp_path)
    assert json.loads((tmp_path / "result.json").read_text()) == result == replay(flown)[1]
    assert Config().with_values(result["parameters"]).gnss.lever_arm == (0.1, 0.0, 0.3)
    poses = np.loadtxt(tmp_path / "trajectory.tum", delimiter=" ")
    assert (np.diff(poses[:, 0]) > 0).all()
    declared = poses[np.argmin(np.abs(poses[:, 0] - result["stamp"]))]
    assert declared[1:] == pytest.approx(
        result["position_enu"] + result["orientation_xyzw"], abs=1e-8
    )
    assert poses[-1, 0] == pytest.approx(START_NS / 1e9 + 25, abs=0.1)
    assert imread(tmp_path / "report.png").std() > 0.05

    assert replay(flown, "--output", tmp_path, "--duration", 0)[0] == 3
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"report.png", "result.json", "timeseries.csv"}


def test_summary_gives_a_compass_heading(flown, capfd, replay):
    x, y, z, w = replay(flown, STOP)[1]["orientation_xyzw"]
    yaw = np.degrees(np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)))
    assert main(["replay", str(flown), STOP]) == 0
    out = capfd.readouterr().out
    assert f"heading    {(90 - yaw) % 360:.1f} +/-" in out
    assert "off the reference" in out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("{tmp}/absent", "does not exist"),
        ("{tmp}", "is not a ROS bag"),
        ("{tmp}/empty", "is empty"),
        ("{tmp}/junk.bin", "is not a ROS bag"),
        ("{tmp}/half.zip", "incomplete zip"),
        ("{flown} --start 99", "past the end"),
        ("{flown} --start nan", "expected seconds"),
        ("{flown} --set gnss.sgima=1", "gnss.sigma"),
        ("{flown} --params nonesuch", "neither a parameter file nor a preset"),
        ("{flown} --lever-arm -1,0,0", "gnss.lever_arm"),
        ("{flown} --fix-rate 0", "fix rate"),
        ("{flown} --imu-topic /imu", "no topics"),
        ("{flown} --output {tmp}/junk.bin", "not a folder"),
    ],
)
def test_unusable_input_is_one_line_and_exit_2(flown, tmp_path, capfd, words, cause):
    for name, content in (("empty", b""), ("junk.bin", b"\x07" * 99), ("half.zip", b"PK\3\4")):
        (tmp_path / name).write_bytes(content)
    assert main(["replay", "--json", *words.format(tmp=tmp_path, flown=flown).split()]) == 2
    out, err = capfd.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


def test_progress_is_drawn_on_a_terminal_and_erased(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "REDRAW", 0)
    assert list(progress.track_recording(flight(), "flying")) == list(flight().measurements())
    assert "flying [" in terminal.getvalue()
    *_, drawn, erased, rest = terminal.getvalue().split("\r")
    assert (erased, rest) == (" " * len(drawn.rstrip()), "")


def test_replay_loads_only_the_libraries_it_needs(flown):
    script = (
        "import sys; from gnss_inertial_init.cli.main import main;"
        f"main(['replay', {str(flown)!r}, '--duration', '1']);"
        "unneeded = {'rclpy', 'rosbags', 'pyulog', 'pymavlink', 'matplotlib', 'tqdm'};"
        "sys.exit(len(unneeded & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_the_nodes_command_loads_no_reader():
    script = (
        "import sys, gnss_inertial_init.cli.node;"
        "sys.exit(len({'gnss_inertial_init.recordings', 'scipy', 'tqdm'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_a_real_log_and_its_csv_cut_give_one_answer(data, replay):
    _, log = replay(data / "logs/px4_octo_feb.ulg", STOP)
    _, csv = replay(data / "flights/px4_octo_feb", STOP)
    assert log["stamp"] - 1028.680957 == pytest.approx(csv["stamp"], abs=0.01)
    assert log["orientation_xyzw"] == pytest.approx(csv["orientation_xyzw"], abs=0.005)
    assert abs(log["errors"]["heading_deg"]) < 10


def test_an_autopilots_estimate_is_not_called_the_truth(flown, capfd, monkeypatch):
    recording = replace(open_recording(flown), reference_source=AUTOPILOT)
    monkeypatch.setattr(inputs, "recording_from", lambda arguments: recording)
    assert main(["replay", str(flown)]) == 0
    out = capfd.readouterr().out
    assert "deg from the autopilot's" in out
    assert "own estimate, not the truth" in out
    assert "error" not in out


def test_one_bad_epoch_is_the_worst_heading_error(flown, replay, monkeypatch):
    recording = open_recording(flown)
    moment = np.abs(recording.reference.stamps_ns - START_NS - 22.5e9) < 0.13e9
    attitudes = recording.reference.orientation_xyzw
    turn = Rotation.from_euler("z", 90, degrees=True)
    attitudes[moment] = (turn * Rotation.from_quat(attitudes[moment])).as_quat()
    recording.reference = replace(recording.reference, heading_sigma_deg=1.0 + moment)
    monkeypatch.setattr(inputs, "recording_from", lambda arguments: recording)
    errors = replay(flown)[1]["errors"]
    assert errors["tracking_heading_worst_deg"] == pytest.approx(90, abs=15)
    assert errors["tracking_heading_worst_time"] == pytest.approx(22.5, abs=0.14)
    assert errors["tracking_heading_worst_reference_sigma_deg"] == 2
    assert errors["tracking_heading_median_deg"] < 15
