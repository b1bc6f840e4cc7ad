"""Bags of PX4's, ArduPilot's and MAVROS's own topics."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from recording_makers import START_NS, flight, open_bag, split
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from gnss_inertial_init.errors import InputError
from gnss_inertial_init.measurements import Fix, ImuSample
from gnss_inertial_init.recordings import open_recording
from gnss_inertial_init.recordings.common.recording import AUTOPILOT

START_US = START_NS // 1000
IMU = [
    ImuSample((START_US + 5000 * k) * 1000, (0.25, -0.5, -0.75), (1.0, -2.0, 9.5), None, 0, 0x0102)
    for k in range(100)
]
IMU[7] = replace(IMU[7], clipped=0b100001)
FIXES = [Fix(s.stamp_ns, -35.3623737, 149.1658453, 590.88, (0.5, 0.5, 1.5), 2) for s in IMU[::20]]
ITEMS = list(flight(duration=2).measurements())

# Only the leading fields matter. A filler brings each message to its release's size.
STAMPS = "uint64 timestamp;uint64 timestamp_sample;"
QUALITY = "float32[2] other;uint8 fix_type;float32 eph;float32 epv;uint8[{}] rest"
INTEGERS = "uint32 device_id;int32 lat;int32 lon;int32 alt;int32 alt_ellipsoid;" + QUALITY
DOUBLES = (
    "uint32 device_id;float64 latitude_deg;float64 longitude_deg;float64 altitude_msl_m;"
    "float64 altitude_ellipsoid_m;" + QUALITY
)
GNSS = STAMPS + DOUBLES.replace("_deg", "").replace("_m;", ";").format(76)
TYPES = {
    "SensorCombined": "uint64 timestamp;float32[3] gyro_rad;uint32 gyro_dt;"
    "int32 accelerometer_timestamp_relative;float32[3] accelerometer_m_s2;uint32 dt;"
    "uint8 accelerometer_clipping;uint8 gyro_clipping;"
    "uint8 accel_calibration_count;uint8 gyro_calibration_count",
    "VehicleAttitude": STAMPS + "float32[4] q;uint8[17] rest",
    "SensorGnss": GNSS,
}
RELEASES = {
    "1.13": ("sensor_gps", "SensorGps", "uint64 timestamp;" + INTEGERS.format(80)),
    "1.14": ("vehicle_gps_position", "SensorGps", STAMPS + INTEGERS.format(85)),
    "1.15": ("vehicle_gps_position", "SensorGps", STAMPS + DOUBLES.format(83)),
    "1.18": ("vehicle_gps_position_v1", "SensorGps", STAMPS + DOUBLES.format(100)),
    "main, one receiver": ("sensor_gnss", "SensorGnss", GNSS),
    "main": ("vehicle_gnss", "VehicleGnss", STAMPS + "SensorGnss receiver;uint8[18] rest"),
}


def px4_bag(path, release, storage="sqlite3", vehicles=("",), more=lambda bag: None, **options):
    topic, kind, definition = release
    store = get_typestore(Stores.ROS2_HUMBLE)
    for name, text in (TYPES | {kind: definition}).items():
        store.register(get_types_from_msg(text.replace(";", "\n"), f"px4_msgs/msg/{name}"))

    def fields(name, **values):
        for field, (form, detail) in store.fielddefs[f"px4_msgs/msg/{name}"][1]:
            if form.name == "NAME":  # whose stamps lack the agent's offset
                yield store.types[detail](*fields("SensorGnss", **values | {"timestamp": 5}))
            elif form.name == "ARRAY":
                yield np.array(values.get(field, [0] * detail[1]), detail[0][1][0])
            else:
                yield values.get(field, 0)

    position = {"lat": -353623737, "lon": 1491658453, "alt_ellipsoid": 590880}
    for end in ("", "_deg"):
        position |= {f"latitude{end}": -35.3623737, f"longitude{end}": 149.1658453}
    position |= {"altitude_ellipsoid": 590.88, "altitude_ellipsoid_m": 590.88}
    with open_bag(path, storage, **options) as bag:
        bag.store = store
        for k, sample in enumerate(IMU):
            values = dict(
                timestamp=sample.stamp_ns // 1000, gyro_rad=[0.25, 0.5, 0.75],
                accelerometer_m_s2=[1, 2, -9.5], accelerometer_clipping=4 * (k == 7),
                gyro_clipping=int(k == 7), accel_calibration_count=1, gyro_calibration_count=2,
                q=[1, 0, 0, 0], device_id=9, fix_type=6, eph=0.5, epv=1.5, **position,
            )  # fmt: skip
            slower = [(topic, kind), ("vehicle_attitude", "VehicleAttitude")] * (k % 20 == 0)
            for name, type_name in [("sensor_combined", "SensorCombined"), *slower]:
                for vehicle in vehicles:
                    message = f"px4_msgs/{type_name}", *fields(type_name, **values)
                    bag.write(f"{vehicle}/fmu/out/{name}", sample.stamp_ns + 999, *message)
        more(bag)
    return path


def change(bag, statement):
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database:
        database.executescript(statement)


@pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)
def test_every_px4_release_with_and_without_definitions(tmp_path, release):
    bag = px4_bag(tmp_path / "bag", release)
    for statement in (
        "",
        "UPDATE message_definitions SET encoded_message_definition = 'uint64 timestamp'",
        "DROP TABLE message_definitions",
        "UPDATE messages SET data = CAST(data || zeroblob(-length(data) & 3) AS BLOB)",
    ):
        change(bag, statement)
        recording = open_recording(bag)
        assert split(recording) == (IMU, FIXES)
        assert (recording.warnings, recording.parameters) == ([], {})
    assert recording.reference_source == AUTOPILOT
    assert recording.reference.orientation_xyzw[0] ** 2 == pytest.approx([0, 0, 0.5, 0.5])


@pytest.mark.parametrize(("storage", "little_endian"), [("sqlite3", True), ("mcap", False)])
def test_a_layout_of_no_known_release_is_read_by_its_definition(tmp_path, storage, little_endian):
    release = "sensor_gps", "SensorGps", STAMPS + "uint8 new;uint32 newer;" + DOUBLES.format(120)
    bag = px4_bag(tmp_path / "bag", release, storage, little_endian=little_endian)
    assert split(open_recording(bag)) == (IMU, FIXES)
    if storage == "sqlite3":
        change(bag, "DROP TABLE message_definitions")
        with pytest.raises(InputError, match=r"204 bytes are those of no known PX4 release.*MCAP"):
            open_recording(bag)


def test_an_undefined_layout_that_only_grew_is_read_with_a_warning(tmp_path):
    bag = px4_bag(tmp_path / "bag", ("sensor_gps", "SensorGps", STAMPS + DOUBLES.format(120)))
    change(bag, "DROP TABLE message_definitions")
    recording = open_recording(bag)
    assert split(recording) == (IMU, FIXES)
    assert ["nearest release" in warning for warning in recording.warnings] == [True]


def test_gyro_flags_that_px4_left_unset_are_not_believed(tmp_path):
    bag = px4_bag(tmp_path / "bag", RELEASES["1.14"])
    last = "SELECT max(id) FROM messages"
    change(
        bag,
        f"UPDATE messages SET data = CAST(substr(data, 1, 49) || x'd40102' AS BLOB)"
        f" WHERE id = ({last})",
    )
    assert [s.clipped for s in split(open_recording(bag))[0] if s.clipped] == [0b100000]


def test_of_two_px4_vehicles_one_topic_chooses_and_a_cameras_imu_is_passed_over(tmp_path):
    def camera(bag):
        bag.imu("/camera/imu", IMU[0])

    bag = px4_bag(tmp_path / "one", RELEASES["1.15"], more=camera)
    assert split(open_recording(bag)) == (IMU, FIXES)
    bag = px4_bag(tmp_path / "two", RELEASES["1.15"], vehicles=["/a", "/b"])
    with pytest.raises(InputError, match="several px4_msgs/SensorCombined topics"):
        open_recording(bag)
    chosen = open_recording(bag, imu_topic="/b/fmu/out/sensor_combined")
    assert chosen.format.endswith("and /b/fmu/out/vehicle_gps_position")


def test_ardupilots_bag_implies_its_mounting_and_names_its_receivers(tmp_path):
    imu, fixes = split(flight(duration=2))
    fixes = [replace(fix, receiver=name) for fix in fixes for name in "01"]
    with open_bag(tmp_path / "bag", "mcap", frame="base_link_ned") as bag:
        for sample in imu:
            bag.imu("/ap/imu/experimental/data", sample)
        for fix in fixes:
            bag.frame = fix.receiver
            bag.fix("/ap/navsat", fix)
    recording = open_recording(tmp_path / "bag")
    assert split(recording) == (imu, fixes)
    assert recording.parameters == {"imu.mounting_rpy_deg": (180, 0, 0)}


def test_a_frame_that_changes_with_every_fix_names_no_receiver(tmp_path):
    fixes = [replace(FIXES[0], stamp_ns=sample.stamp_ns) for sample in IMU]
    with open_bag(tmp_path / "a.bag") as bag:
        bag.add(IMU)
        for count, fix in enumerate(fixes):
            bag.frame = str(count)
            bag.fix("/fix", fix)
    assert split(open_recording(tmp_path / "a.bag"))[1] == fixes


def bag_of(path, imus, receivers, shift_ns=0):
    with open_bag(path) as bag:
        for item in ITEMS:
            if isinstance(item, ImuSample):
                for topic in imus:
                    bag.imu(topic, item)
            else:
                for topic in receivers:
                    bag.fix(topic, replace(item, stamp_ns=item.stamp_ns + shift_ns), item.stamp_ns)
        bag.image(START_NS, np.zeros(4, np.uint8))
    return path


def mavros(name):
    return (
        [f"{name}/imu/data", f"{name}/imu/data_raw"],
        [f"{name}/global_position/global", f"{name}/global_position/raw/fix"],
    )


@pytest.mark.parametrize("name", ["/mavros", "/uav1"])
def test_of_all_mavros_topics_the_raw_ones_are_taken_and_it_says_so(tmp_path, name):
    imus, receivers = mavros(name)
    recording = open_recording(bag_of(tmp_path / "a.bag", imus, receivers))
    assert recording.format == f"ROS bag, {imus[1]} and {receivers[1]}"
    assert [f"own {imus[1]} and {receivers[1]}" in text for text in recording.warnings] == [True]
    fused = open_recording(tmp_path / "a.bag", imu_topic=imus[0], fix_topic=receivers[0])
    assert ["fused position" in text for text in fused.warnings] == [True]


@pytest.mark.parametrize("other", ["/camera/imu", "/uav2/mavros/imu/data_raw"])
def test_a_true_ambiguity_still_asks(tmp_path, other):
    imus, receivers = mavros("/mavros")
    with pytest.raises(InputError, match=f"choose with --imu-topic from .*{other}"):
        open_recording(bag_of(tmp_path / "a.bag", [*imus, other], receivers))


def test_a_refusal_lists_the_topics_and_their_types(tmp_path):
    listed = r"are /camera \(sensor_msgs/Image\), /imu \(sensor_msgs/Imu\)$"
    with pytest.raises(InputError, match=f"no sensor_msgs/NavSatFix messages; its topics {listed}"):
        open_recording(bag_of(tmp_path / "a.bag", ["/imu"], []))


def test_a_bag_on_two_clocks_is_read_whole_with_a_warning(tmp_path):
    bag = bag_of(tmp_path / "a.bag", ["/imu"], ["/fix"], 18 * 10**9)
    recording = open_recording(bag)
    assert len(list(recording.measurements())) == len(ITEMS)
    assert ["set gnss.delay to 18." in text for text in recording.warnings] == [True]
    assert open_recording(bag, fix_delay=18.0).warnings == []
