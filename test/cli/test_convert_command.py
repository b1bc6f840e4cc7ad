import json
from dataclasses import replace

import numpy as np
import pytest
import yaml
from recording_makers import flight, split, write_euroc
from rosbags.highlevel import AnyReader

from gnss_inertial_init.cli.main import main
from gnss_inertial_init.errors import InputError
from gnss_inertial_init.measurements import Fix, ImuSample
from gnss_inertial_init.recordings import Recording, open_recording, write_csv_folder
from gnss_inertial_init.recordings.bags.storage.parts import read_metadata
from gnss_inertial_init.recordings.bags.writer import write_bag


@pytest.fixture
def source(tmp_path):
    write_csv_folder(flight(), tmp_path / "source")
    return tmp_path / "source"


def convert(*words):
    return main(["convert", *map(str, words)])


def test_replaying_the_bag_gives_the_originals_result(tmp_path, capsys):
    euroc = write_euroc(tmp_path / "V9_01", flight("turns", 20))
    options = ["--lever-arm", "-0.3,0,0.2", "--heading", "-120", "--origin", "-33.9,151.2,20"]
    options += ["--fix-rate", "4", "--fix-noise", "0.1", "--seed", "3", "--set", "gnss.delay=0.01"]
    assert convert(euroc, tmp_path / "bag", *options) == 0
    assert "gnss_inertial_init.yaml" in capsys.readouterr().out
    results = []
    for words in ([str(euroc), *options], [str(tmp_path / "bag")]):
        assert main(["replay", *words, "--json", "--stop-when-initialized"]) == 0
        results.append(json.loads(capsys.readouterr().out))
        del results[-1]["input"]
    assert results[1].pop("errors") == pytest.approx(results[0].pop("errors"))
    assert results[0] == results[1]


def test_the_bag_is_one_that_humble_and_jazzy_read(source, tmp_path):
    assert convert(source, tmp_path / "bag") == 0
    metadata = yaml.safe_load((tmp_path / "bag/metadata.yaml").read_text())
    metadata = metadata["rosbag2_bagfile_information"]
    assert (metadata["version"], metadata["storage_identifier"]) == (8, "sqlite3")
    topics = [entry["topic_metadata"] for entry in metadata["topics_with_message_count"]]
    assert {(topic["name"], topic["type"], topic["offered_qos_profiles"]) for topic in topics} == {
        ("/imu", "sensor_msgs/msg/Imu", ""),
        ("/fix", "sensor_msgs/msg/NavSatFix", ""),
        ("/ground_truth", "nav_msgs/msg/Odometry", ""),
    }
    with AnyReader([tmp_path / "bag"]) as reader:
        connection, time_ns, data = list(reader.messages(reader.topics["/fix"].connections))[3]
        message, fix = reader.deserialize(data, connection.msgtype), split(flight())[1][3]
    assert (time_ns, message.latitude) == (fix.stamp_ns, fix.latitude)
    assert message.position_covariance[8] == fix.sigma_enu[2] ** 2


@pytest.mark.parametrize("unknown", [None, "orientation_xyzw", "position_enu", "velocity_enu"])
def test_the_reference_survives_with_what_it_lacks(tmp_path, unknown):
    truth = flight("turns").reference
    if unknown:
        truth = replace(truth, **{unknown: getattr(truth, unknown) * np.nan})
    write_bag(
        replace(flight("turns"), reference=truth), flight("turns").measurements(), tmp_path / "bag"
    )
    found = open_recording(tmp_path / "bag").reference
    for part in ("orientation_xyzw", "position_enu", "velocity_enu"):
        values = getattr(found, part)
        if part == unknown:
            assert values is None or np.isnan(values).all()
        else:
            assert np.allclose(values, getattr(truth, part))


def test_the_order_survives_late_fixes_and_a_clock_that_jumps(tmp_path):
    def sample(seconds):
        return ImuSample(round(seconds * 1e9), (0.0, 0.0, 0.0), (0.0, 0.0, 9.8))

    def fix(seconds, status=0):
        return Fix(round(seconds * 1e9), 1.0, 2.0, 3.0, None, status)

    items = [fix(17), sample(-1.5), sample(0.5), fix(0.1, -1), sample(0.4), sample(9e8), sample(2)]
    items += [fix(3), fix(2.5), sample(4), fix(5)]
    write_bag(Recording("odd", lambda: iter(items)), items, tmp_path / "bag")
    recording = open_recording(tmp_path / "bag")
    assert list(recording.measurements()) == items
    assert read_metadata(tmp_path / "bag")["duration"]["nanoseconds"] == 5.5e9


def test_it_replaces_only_a_bag_and_only_when_asked(source, tmp_path, capsys):
    bag = tmp_path / "bag"
    assert convert(source, bag, "--duration", 1) == 0
    short = (bag / "bag.db3").read_bytes()
    (bag / "notes.txt").touch()
    for words, cause in (
        ([source, bag], "--force"),
        ([source, bag, "--force"], "notes.txt"),
        ([bag, bag, "--force"], "the input"),
        ([bag, source, "--force"], "not a ROS 2 bag"),
        ([source, source / "imu.csv" / "bag"], "cannot write"),
    ):
        assert convert(*words) == 2
        assert cause in capsys.readouterr().err
    (bag / "notes.txt").unlink()
    assert convert(source, bag, "--force", "--start", 99) == 2
    assert (bag / "bag.db3").read_bytes() == short
    assert convert(source, bag, "--force") == 0
    assert split(open_recording(bag)) == split(flight())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bag", "source"]


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt, KeyboardInterrupt), (OSError(28, "No space"), InputError)],
)
def test_a_failure_leaves_nothing(tmp_path, failure, seen):
    def failing():
        yield from flight().measurements()
        raise failure

    with pytest.raises(seen):
        write_bag(flight(), failing(), tmp_path / "bag")
    assert list(tmp_path.iterdir()) == []


def test_a_real_log_converts_without_loss(data, tmp_path):
    log = data / "logs/px4_octo_feb.ulg"
    assert convert(log, tmp_path / "bag") == 0
    assert list(open_recording(tmp_path / "bag").measurements()) == list(
        open_recording(log).measurements()
    )


def test_flags_receivers_and_what_the_reference_is_survive(tmp_path, capsys):
    def marked(count, item):
        if isinstance(item, Fix):
            return replace(item, receiver=str(count % 2))
        return replace(item, clipped=32 * (count % 50 == 0), calibration=300 + count // 500)

    items = [marked(*pair) for pair in enumerate(flight().measurements())]
    truth = flight().reference
    truth = replace(truth, heading_sigma_deg=np.full(len(truth.stamps_ns), 2.5))
    write_csv_folder(Recording("marked", lambda: iter(items), truth), tmp_path / "source")
    assert convert(tmp_path / "source", tmp_path / "bag") == 0
    assert "a node that hears the bag does not" in capsys.readouterr().out
    recording = open_recording(tmp_path / "bag")
    assert split(recording) == split(Recording("marked", lambda: iter(items)))
    assert recording.reference.heading_sigma_deg == pytest.approx(2.5)
    assert recording.reference_source == "reference.csv"
