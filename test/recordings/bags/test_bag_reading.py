import shutil
import sqlite3
import struct
import tracemalloc
from contextlib import closing
from dataclasses import replace
from itertools import chain

import pytest
from recording_makers import START_NS, flight, open_bag, split

from gnss_inertial_init.errors import InputError
from gnss_inertial_init.measurements import ImuSample
from gnss_inertial_init.recordings import open_recording
from gnss_inertial_init.recordings.bags import encoding

KINDS = ["ros1", "ros1 bz2", "ros1 lz4", "sqlite3", "sqlite3 file", "sqlite3 message"]
KINDS += ["mcap", "mcap storage", "mcap file", "mcap message"]
ITEMS = list(flight().measurements())


def make(path, kind, items=ITEMS, image_every=10, **options):
    """Returns the file that holds the messages."""
    with open_bag(path, kind, **options) as bag:
        bag.add(items, image_every)
    return path if path.is_file() else next(path.glob(f"{path.name}.*"))


@pytest.mark.parametrize("kind", KINDS)
def test_every_storage_as_folder_or_file_with_or_without_metadata(tmp_path, kind):
    file = make(tmp_path / "bag", kind)
    for step in ("folder", "file", "no metadata"):
        if step == "no metadata":
            (file.parent / "metadata.yaml").unlink(missing_ok=True)
        recording = open_recording(file if step == "file" else tmp_path / "bag")
        assert split(recording) == split(flight())
        assert recording.warnings == []


@pytest.mark.parametrize("frame", ["", "a", "gps", "base", "antenna", "base_link"])
@pytest.mark.parametrize("little_endian", [True, False])
def test_alignment_and_byte_order(tmp_path, frame, little_endian):
    file = make(tmp_path / "bag", "mcap", ITEMS[:90], frame=frame, little_endian=little_endian)
    assert list(open_recording(file).measurements()) == ITEMS[:90]


def test_definitions_are_not_needed(tmp_path):
    ros2 = make(tmp_path / "new", "sqlite3")
    with closing(sqlite3.connect(ros2)) as database:
        database.executescript("DROP TABLE message_definitions; DROP TABLE schema;")
    ros1 = make(tmp_path / "old.bag", "ros1")
    ros1.write_bytes(ros1.read_bytes().replace(b"MSG: ", b"#    "))
    assert split(open_recording(ros1)) == split(open_recording(ros2)) == split(flight())


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("ros1", "run_2024-05-06-07-08-{0:02}_{0}"),
        ("sqlite3", "run_{0}"),
        ("mcap", "{0}_run_2026_05_06-07_08_{0:02}"),
    ],
)
def test_a_split_bag_is_read_in_the_order_of_its_numbers(tmp_path, kind, name):
    (tmp_path / "bag").mkdir()
    for part in range(12):
        file = make(tmp_path / f"part{part}.bag", kind, ITEMS[50 * part : 50 * part + 50])
        file.rename(tmp_path / "bag" / (name.format(part) + file.suffix))
    assert list(open_recording(tmp_path / "bag").measurements()) == ITEMS[:600]

    (tmp_path / "bag" / (name.format(0) + file.suffix)).write_bytes(b"")
    (tmp_path / "bag" / (name.format(10) + file.suffix)).unlink()
    recording = open_recording(tmp_path / "bag")
    assert list(recording.measurements()) == ITEMS[50:500] + ITEMS[550:600]
    missing, empty = recording.warnings
    assert f"{name.format(9)}{file.suffix} is missing" in missing
    assert "is not used: it is empty" in empty


def test_a_missing_or_empty_part_is_named(tmp_path):
    make(tmp_path / "bag", "mcap")
    (tmp_path / "bag" / "c.mcap").touch()
    metadata = tmp_path / "bag" / "metadata.yaml"
    metadata.write_text(
        metadata.read_text().replace("- bag.mcap", "- bag.mcap\n  - b.mcap\n  - c.mcap")
    )
    (tmp_path / "bag" / "d.mcap").touch()
    missing, unlisted, empty = open_recording(metadata).warnings
    assert "does not list d.mcap" in unlisted
    assert "b.mcap is missing" in missing
    assert "c.mcap is not used: it is empty" in empty


def test_unrelated_bags_are_not_joined(tmp_path):
    for name in ("monday.bag", "friday.bag"):
        make(tmp_path / name, "ros1", ITEMS[:50])
    with pytest.raises(InputError, match=r"several bags; name one of friday\.bag, monday\.bag"):
        open_recording(tmp_path)


def test_messages_come_in_the_order_of_recording_not_of_writing(tmp_path):
    imu, fixes = split(flight())
    with open_bag(tmp_path / "a.bag") as bag:
        bag.add(imu)
        for fix in fixes:
            bag.fix("/fix", replace(fix, stamp_ns=0), fix.stamp_ns + 1)
    items = list(open_recording(tmp_path / "a.bag").measurements())
    times = [item.stamp_ns or item.arrival_ns for item in items]
    assert times == sorted([s.stamp_ns for s in imu] + [fix.stamp_ns + 1 for fix in fixes])


@pytest.mark.parametrize("recorder", ["is set back", "wrote one topic after the other"])
def test_the_order_survives_times_of_recording_that_mean_nothing(tmp_path, recorder):
    set_back = recorder == "is set back"
    with open_bag(tmp_path / "bag", "sqlite3") as bag:
        for count, item in enumerate(ITEMS if set_back else chain(*split(flight()))):
            time_ns = START_NS + count - 3600 * 10**9 * (set_back and count > 500)
            if isinstance(item, ImuSample):
                bag.imu("/imu", item, time_ns)
            else:
                bag.fix("/fix", item, time_ns)
    assert list(open_recording(tmp_path / "bag").measurements()) == ITEMS


def test_several_topics_are_listed_and_can_be_chosen(tmp_path):
    imu, fixes = split(flight())
    with open_bag(tmp_path / "bag", "sqlite3") as bag:
        bag.add(ITEMS)
        bag.imu("/other/imu", imu[0])
        bag.fix("/other/fix", fixes[0])
    listing = r"--imu-topic from /other/imu \(1 .*/sensors/imu.*--fix-topic from /other/fix"
    with pytest.raises(InputError, match=listing):
        open_recording(tmp_path / "bag")
    with pytest.raises(InputError, match=r"no sensor_msgs/Imu messages on /typo, only on /other"):
        open_recording(tmp_path / "bag", imu_topic="/typo", fix_topic="/other/fix")
    chosen = open_recording(tmp_path / "bag", imu_topic="sensors/imu", fix_topic="/other/fix")
    assert split(chosen) == (imu, fixes[:1])


@pytest.mark.parametrize("kind", KINDS)
def test_a_bag_cut_short_gives_its_beginning_and_a_warning(tmp_path, kind):
    file = make(tmp_path / "bag", kind)
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 7 // 10])
    recording = open_recording(tmp_path / "bag")
    items = list(recording.measurements())
    assert items == ITEMS[: len(items)]
    assert len(items) > 0.4 * len(ITEMS)
    assert ["cut short" in warning for warning in recording.warnings] == [True]


@pytest.mark.parametrize("kind", ["sqlite3", "mcap"])
def test_a_bag_cut_early_gives_only_whole_messages(tmp_path, kind):
    """The cuts lie in MCAP's first chunk, and before the pages that lead to sqlite's rows."""
    items = list(flight("rest", 40).measurements())
    file = make(tmp_path / "bag", kind, items, image_every=0)
    whole = file.read_bytes()
    for size in range(500_000, 504_096, 700):
        file.write_bytes(whole[:size])
        found = list(open_recording(file).measurements())
        assert found == items[: len(found)]
        assert len(found) > 0.9 * len(items) * size / len(whole)


def test_a_ros1_bag_that_was_never_closed(tmp_path):
    with open_bag(tmp_path / "a.bag") as bag:
        bag.add(ITEMS)
        bag.writer.bio.flush()
        shutil.copy(tmp_path / "a.bag", tmp_path / "b.bag.active")
    recording = open_recording(tmp_path / "b.bag.active")
    assert list(recording.measurements())[:600] == ITEMS[:600]
    assert "cut short" in recording.warnings[0]


def test_messages_still_in_the_write_ahead_log_are_recovered(tmp_path):
    file = make(tmp_path / "bag", "sqlite3")
    with closing(sqlite3.connect(file)) as database:
        rows = database.execute("SELECT * FROM messages").fetchall()
        database.executescript("DELETE FROM messages; PRAGMA journal_mode=WAL;")
        with database:
            database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        copy = shutil.copytree(file.parent, tmp_path / "at_power_loss")
    before = {path: path.read_bytes() for path in copy.iterdir()}
    assert split(open_recording(copy)) == split(flight())
    assert {path: path.read_bytes() for path in copy.iterdir()} == before


def test_a_damaged_chunk_costs_only_its_own_messages(tmp_path):
    file = make(tmp_path / "a.bag", "ros1 bz2")
    data = bytearray(file.read_bytes())
    data[data.index(b"BZh", len(data) // 2) + 100] ^= 0xFF
    file.write_bytes(data)
    recording = open_recording(file)
    items = list(recording.measurements())
    assert items[-1] == ITEMS[-1]
    assert 0.9 * len(ITEMS) < len(items) < len(ITEMS)
    assert "1 damaged chunks" in recording.warnings[0]


def test_a_record_that_claims_to_be_huge_is_not_believed(tmp_path):
    (tmp_path / "a.mcap").write_bytes(b"\x89MCAP0\r\n" + struct.pack("<BQ", 3, 1 << 60))
    with pytest.raises(InputError, match=r"no sensor_msgs/Imu messages.*cut short or damaged"):
        open_recording(tmp_path / "a.mcap")


@pytest.mark.parametrize("kind", ["ros1", "ros1 lz4", "sqlite3", "mcap storage"])
def test_memory_does_not_grow_with_the_bag(tmp_path, kind):
    def peak(name, repeats):
        stamps = range(START_NS, START_NS + repeats * 9000 * 5_000_000, 5_000_000)
        items = [replace(ITEMS[0], stamp_ns=stamp) for stamp in stamps] + split(flight())[1]
        file = make(tmp_path / name, kind, items, image_every=50)
        tracemalloc.start()
        try:
            assert sum(1 for _ in open_recording(file).measurements()) == len(items)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak("large", 3) < peak("small", 1) + 500_000  # the extra samples alone are 1.3 MB


@pytest.mark.parametrize(
    ("name", "samples", "fixes"),
    [("ground_robot.bag", 11865, 989), ("short_road_driving", 1282, 321)],
)
def test_real_bags(data, name, samples, fixes):
    recording = open_recording(data / "bags" / name)
    assert [len(part) for part in split(recording)] == [samples, fixes]
    assert recording.warnings == []


@pytest.mark.parametrize("topic", ["/origin", "/uav1/origin"])
def test_the_nodes_own_outputs_are_no_sensors(tmp_path, topic):
    fix = split(flight())[1][0]
    with open_bag(tmp_path / "a.bag") as bag:
        bag.add(flight().measurements())
        bag.fix(topic, fix)
        bag.imu(topic.replace("origin", "gnss_inertial_init/imu"), split(flight())[0][0])
    assert split(open_recording(tmp_path / "a.bag")) == split(flight())
    assert split(open_recording(tmp_path / "a.bag", fix_topic=topic))[1] == [fix]


def test_an_imu_message_is_written_as_rosbags_would():
    kind, data = encoding.imu_message(1_700_000_000_250_000_000, ImuSample(0, (1, 2, 3), (4, 5, 6)))
    message = encoding.STORE.deserialize_cdr(data, kind)
    assert bytes(encoding.STORE.serialize_cdr(message, kind, little_endian=True)) == data
    stamp, rate, force = message.header.stamp, message.angular_velocity, message.linear_acceleration
    assert (stamp.sec, stamp.nanosec, message.header.frame_id) == (
        1_700_000_000,
        250_000_000,
        "imu",
    )
    assert (rate.x, rate.y, rate.z, force.x, force.y, force.z) == (1, 2, 3, 4, 5, 6)
    assert (message.orientation.w, message.orientation_covariance[0]) == (1, -1)
