"""A heading source in every format that can hold one. Each says 30 degrees, by the compass."""

import json
import math
import sqlite3
import struct
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as dialect
from pyulog.ulog2csv import convert_ulog2csv
from recording_makers import flight, open_bag, split, write_dataflash, write_ulog
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation

from gnss_inertial_init.cli.main import main
from gnss_inertial_init.errors import InputError
from gnss_inertial_init.measurements import Heading, ImuSample
from gnss_inertial_init.recordings import open_recording, write_csv_folder

TIMES = range(1_000_000, 3_000_000, 10_000)  # us
FIX_TIMES = TIMES[::20]
FRD, YAW = (0.0, 0.0, 0.0, 0.0, 0.0, -9.8), math.radians(60)
FLIGHT = flight("turns", 3, imu_rate=50.0)


def headings(path, name, parameters=None, **options):
    """Having checked that they change nothing else, and that each comes at its time."""
    plain = open_recording(path, **options)
    asked = open_recording(path, heading_source=name, parameters=parameters, **options)
    items = list(asked.measurements())
    assert [each for each in items if not isinstance(each, Heading)] == list(plain.measurements())
    found, now = [], 0
    for each in items:
        now = each.stamp_ns if isinstance(each, ImuSample) else now
        if isinstance(each, Heading):
            assert abs(each.stamp_ns - now) < 0.1e9
            found.append(each)
    return found


def says_30(found, count, sigma_deg):
    errors = [math.remainder(each.yaw - YAW, math.tau) for each in found]
    assert errors == pytest.approx([0] * count, abs=1e-5)
    assert [math.degrees(each.sigma) for each in found] == pytest.approx([sigma_deg] * count)


def px4_fields(count):
    """The first has no heading. The antennas are across the vehicle."""
    return math.radians(30) if count else math.nan, math.pi / 2, math.radians(2)


def says_30_by_antennas_across(path, topic):
    """The line between them points to the right, so to 120 degrees.

    On the heading's own topic, the last two are marked as not usable.
    """
    count = 7 if topic.endswith("vehicle_gnss_heading") else 9
    assert open_recording(path).parameters == {}
    assert open_recording(path, heading_source=topic).parameters == {"heading.baseline": (0, -1, 0)}
    for baseline, turn in ((None, math.pi / 2), ((0, -2, 0), math.pi / 2), ((1, 0, 0), 0)):
        found = headings(path, topic, baseline and {"heading.baseline": baseline})
        says_30([replace(each, yaw=each.yaw + turn) for each in found[:count]], count, 2)
        assert [math.isnan(each.yaw) for each in found[count:]] == [True] * (9 - count)


@pytest.mark.parametrize("by_driver", [True, False])
def test_px4s_heading_is_right_on_a_slope(by_driver, tmp_path, capsys):
    """Less its offset, the line's heading is 16 degrees from the nose's here."""
    attitude = Rotation.from_euler("ZYX", [30, 30, 30], degrees=True)  # in north, east, down
    north, east, _ = attitude.apply([0, 1, 0])
    line, noise = math.atan2(east, north), np.random.default_rng(0).normal
    heading = (line - math.pi / 2, math.pi / 2) if by_driver else (line, math.nan)
    times, force = range(10**6, 9 * 10**6, 20_000), attitude.inv().apply([0, 0, -9.807])
    topics = {
        "sensor_combined": (
            "uint64_t timestamp;float[3] gyro_rad;float[3] accelerometer_m_s2;",
            [(t, *noise(0, 1e-3, 3), *noise(force, 0.02)) for t in times],
        ),
        "sensor_gps": (
            "uint64_t timestamp;double latitude_deg;double longitude_deg;double altitude_msl_m;"
            "float eph;float epv;uint8_t fix_type;"
            "float heading;float heading_offset;float heading_accuracy;",
            [(t, *noise([47, 8], 1e-7), 400, 0.1, 0.1, 6, *heading, 0.01) for t in times[::10]],
        ),
    }
    write_ulog(log := tmp_path / "log.ulg", topics, EKF2_GPS_YAW_OFF=90)
    assert main(["convert", str(log), str(tmp_path / "bag"), "--heading-source=sensor_gps"]) == 0
    for path, source in ((log, "sensor_gps"), (tmp_path / "bag", "/heading")):
        capsys.readouterr()
        assert (
            main(
                [
                    "replay",
                    str(path),
                    "--heading-source",
                    source,
                    "--set=heading.verified=true",
                    "--json",
                ]
            )
            == 0
        )
        found = Rotation.from_quat(json.loads(capsys.readouterr().out)["orientation_xyzw"])
        east, north, _ = found.apply([1, 0, 0])
        assert math.degrees(math.atan2(east, north)) == pytest.approx(30, abs=1)


@pytest.mark.parametrize("topic", ["vehicle_gps_position", "vehicle_gnss_heading"])
def test_a_ulog_and_its_csv_export(topic, tmp_path):
    fix = "int32_t lat;int32_t lon;int32_t alt;int32_t alt_ellipsoid;"
    topics = {
        "sensor_combined": ("float[3] gyro_rad;float[3] accelerometer_m_s2;", [FRD] * len(TIMES)),
        "vehicle_attitude": ("float[4] q;", [(1, 0, 0, 0)] * 10),
        "vehicle_gps_position": (
            fix + "float eph;float epv;uint8_t fix_type;",
            [(473769000, 85417000, 1, 1, 1, 1, 3)] * 10,
        ),
    }
    fields, rows = topics.get(topic, ("uint8_t usable;", [(k < 8,) for k in range(10)]))
    fields += "float heading;float heading_offset;float heading_accuracy;"
    topics[topic] = fields, [(*row, *px4_fields(k)) for k, row in enumerate(rows)]
    for name, (fields, rows) in topics.items():
        stamped = zip(TIMES[:: len(TIMES) // len(rows)], rows, strict=True)
        topics[name] = "uint64_t timestamp;" + fields, [(t, *row) for t, row in stamped]
    write_ulog(log := tmp_path / "log.ulg", topics)
    (tmp_path / "csv").mkdir()
    convert_ulog2csv(str(log), None, str(tmp_path / "csv"), ",", None, None)
    for path in (log, tmp_path / "csv"):
        assert list(open_recording(path).heading_sources) == [topic]
        says_30_by_antennas_across(path, topic)
    assert "no independent check" in open_recording(log, heading_source=topic).warnings[0]


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
@pytest.mark.parametrize("own_topic", [False, True])
def test_a_bag_of_px4(storage, own_topic, tmp_path):
    """The sqlite3 bag has no definitions, as Humble's."""
    heading = "float32 heading;float32 heading_offset;float32 heading_accuracy;"
    types = {
        "SensorCombined": "uint64 timestamp;float32[3] gyro_rad;uint32 a;int32 b;"
        "float32[3] accelerometer_m_s2;uint8[8] rest",
        "SensorGps": "uint64 timestamp;uint8[12] a;float64 latitude_deg;float64 longitude_deg;"
        "float64 altitude_msl_m;float64 altitude_ellipsoid_m;uint8[8] b;uint8 fix_type;"
        f"float32 eph;float32 epv;uint8[64] c;{heading}uint8[7] rest",
        "VehicleGnssHeading": f"uint64 timestamp;{heading}bool usable",
    }
    store = get_typestore(Stores.ROS2_HUMBLE)
    for name, text in types.items():
        store.register(get_types_from_msg(text.replace(";", "\n"), f"px4_msgs/msg/{name}"))
    topic = "/fmu/out/" + ("vehicle_gnss_heading" if own_topic else "vehicle_gps_position")
    with open_bag(path := tmp_path / "bag", storage) as bag:
        bag.store, (rates, forces) = store, np.reshape(np.float32(FRD), (2, 3))
        for k, t in enumerate(TIMES):
            gap = np.zeros(64, np.uint8)
            sample = "px4_msgs/SensorCombined", t, rates, 0, 0, forces, gap[:8]
            bag.write("/fmu/out/sensor_combined", t * 1000, *sample)
            if t in FIX_TIMES:
                fix = t, gap[:12], 47.0, 8.0, 1.0, 1.0, gap[:8], 3, 1.0, 1.0, gap
                fix += *px4_fields(0 if own_topic else k), gap[:7]
                bag.write("/fmu/out/vehicle_gps_position", t * 1000, "px4_msgs/SensorGps", *fix)
                if own_topic:
                    fields = t, *px4_fields(k), t < FIX_TIMES[8]
                    bag.write(topic, t * 1000, "px4_msgs/VehicleGnssHeading", *fields)
    if storage == "sqlite3":
        with closing(sqlite3.connect(path / "bag.db3")) as database, database:
            database.execute("DELETE FROM message_definitions")
    assert list(open_recording(path).heading_sources) == [topic]
    if own_topic and storage == "sqlite3":
        with pytest.raises(InputError, match="record it as MCAP"):
            headings(path, topic)
    else:
        says_30_by_antennas_across(path, topic)


@pytest.mark.parametrize(("logged", "sigma"), [(3, 3), (10.2, 10.2), (10, 4)])
def test_an_ardupilot_log_whose_second_receiver_has_the_yaw(logged, sigma, tmp_path):
    """It logs an accuracy of 10 degrees for a receiver that states none."""
    both = [(t, i, t > TIMES[0] and i) for t in FIX_TIMES for i in (0, 1)]
    tables = {
        "IMU": ("Qffffff", "TimeUS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ", [(t, *FRD) for t in TIMES]),
        "GPS": (
            "QBBLLef",
            "TimeUS,I,Status,Lat,Lng,Alt,Yaw",
            [(t, i, 3, 47, 8, 1, 30 * has) for t, i, has in both],
        ),
        "GPA": (
            "QBCCf",
            "TimeUS,I,HAcc,VAcc,YAcc",
            [(t, i, 1, 1, logged * has) for t, i, has in both],
        ),
    }
    write_dataflash(path := tmp_path / "log.bin", tables)
    assert list(open_recording(path).heading_sources) == ["GPS[1]"]
    of_a_compass = {"heading.convention": "enu", "heading.declination_deg": 5}
    of_a_topic = of_a_compass | {"heading.driver": "ublox_2.3", "heading.sigma_deg": 4}
    says_30(headings(path, "GPS[1]", of_a_topic), 9, sigma)
    says_30(headings(path, "GPS[1]", {"heading.override_sigma": True}), 9, 15)
    with pytest.raises(InputError, match=r"no heading source named GPS, only GPS\[1\]"):
        headings(path, "GPS")


@pytest.mark.parametrize("name", ["GPS_RAW_INT", "GPS2_RAW"])
@pytest.mark.parametrize(
    ("hdg_acc", "sigma"), [(0, 2), (2**32 - 1, 2), (350_000, 3.5), (10**6, 10)]
)
def test_a_telemetry_log(name, hdg_acc, sigma, tmp_path):
    """ArduPilot sends an accuracy of zero, and PX4 the receiver's in 1e-5 degrees."""
    link, packets = dialect.MAVLink(None, 1, 1), []
    yaws = iter([0, 65535, *[3000] * 7, 36000])
    for t in TIMES:
        messages = [link.highres_imu_encode(t, *FRD[3:], *FRD[:3], *[0] * 8)]
        if t in FIX_TIMES:
            fix = t, 3, 473769000, 85417000, 1000, 0, 0, 0, 0, 9, *[0, 0] * (name == "GPS2_RAW")
            encode = getattr(link, f"{name.lower()}_encode")
            messages.append(encode(*fix, yaw=next(yaws), hdg_acc=hdg_acc))
        packets += [struct.pack(">Q", 1_750_000_000 * 10**6 + t) + m.pack(link) for m in messages]
    (path := tmp_path / "log.tlog").write_bytes(b"".join(packets))
    *found, north = headings(path, name, {"heading.sigma_deg": 2})
    says_30(found, 7, sigma)
    says_30(headings(path, name, {"heading.override_sigma": True})[:-1], 7, 15)
    assert math.sin(north.yaw) == pytest.approx(1)


@pytest.mark.parametrize("kind", ["ros1", "sqlite3 message", "mcap"])
def test_a_bags_standard_topics(kind, tmp_path):
    samples, fixes = split(FLIGHT)
    xyzw, variance = (0.0, 0.0, math.sin(YAW / 2), math.cos(YAW / 2)), math.radians(2) ** 2
    with open_bag(path := tmp_path / ("a.bag" if kind == "ros1" else "a"), kind) as bag:
        for each in FLIGHT.measurements():
            if isinstance(each, ImuSample):
                bag.imu("/imu", each, xyzw=xyzw, variance=variance)
                sample = each
                continue
            bag.fix("/fix", each, now := sample.stamp_ns)
            bag.imu("/navheading", sample, xyzw=xyzw, variance=variance)
            bag.write("/compass_hdg", now, "std_msgs/Float64", 25.0)
            turn = bag.header(now), bag.new("geometry_msgs/Quaternion", *xyzw)
            bag.write("/ahrs", now, "geometry_msgs/QuaternionStamped", *turn)
    assert list(open_recording(path).heading_sources) == ["/compass_hdg", "/navheading"]
    says_30(headings(path, "navheading"), len(fixes), 2)
    says_30(headings(path, "NavHeading"), len(fixes), 2)
    says_30(headings(path, "/imu"), len(samples), 2)
    says_30(headings(path, "/IMU"), len(samples), 2)
    says_30(headings(path, "/compass_hdg", {"heading.declination_deg": 5}), len(fixes), 15)
    says_30(headings(path, "/ahrs", {"heading.convention": "enu"}), len(fixes), 15)
    for name, cause in (("/ahrs", "set heading.convention"), ("/Fix", "holds no heading")):
        with pytest.raises(InputError, match=cause):
            headings(path, name)
    both = open_recording(path, heading_source="IMU", reference_topic="/imu")
    assert both.reference is None and "not also the reference" in both.warnings[0]


def at_each_fix(bag):
    """Writes the flight, and yields the newest IMU sample after each fix."""
    for each in FLIGHT.measurements():
        if isinstance(each, ImuSample):
            bag.imu("/imu", sample := each)
        else:
            bag.fix("/fix", each, sample.stamp_ns)
            yield sample


def test_case_matters_only_between_two_names(tmp_path):
    with open_bag(path := tmp_path / "a", "mcap") as bag:
        for sample in at_each_fix(bag):
            bag.write("/compass", sample.stamp_ns, "std_msgs/Float64", 99.0)
            bag.write("/Compass", sample.stamp_ns, "std_msgs/Float64", 30.0)
    says_30(headings(path, "Compass"), len(split(FLIGHT)[1]), 15)
    with pytest.raises(InputError, match="named COMPASS, only /Compass, /compass"):
        headings(path, "COMPASS")


def test_a_drivers_correction_is_applied_once_however_often_it_is_asked_for(tmp_path):
    """ublox 2.3.0 with a sigma of 2 degrees. Its first message has no valid heading."""
    mirrored, variances = (0.0, 0.0, -math.sin(YAW / 2), math.cos(YAW / 2)), [1000.0]
    with open_bag(path := tmp_path / "a", "mcap") as bag:
        for sample in at_each_fix(bag):
            bag.imu("/navheading", sample, xyzw=mirrored, variance=variances[-1])
            variances.append(400.0)
    ublox, converted = {"heading.driver": "ublox_2.3"}, tmp_path / "b"
    words = "--heading-source=navheading", "--set=heading.driver=ublox_2.3"
    assert main(["convert", str(path), str(converted), *words]) == 0
    for bag, topic, given, sigma in (
        (path, "navheading", ublox, 2),
        (converted, "heading", {}, 2),
        (converted, "heading", ublox | {"heading.declination_deg": 5}, 2),
        (converted, "heading", {"heading.override_sigma": True}, 15),
    ):
        invalid, *found = headings(bag, topic, given)
        assert invalid.sigma > math.pi
        says_30(found, len(variances) - 2, sigma)
    assert not open_recording(converted, heading_source="heading").warnings
    (warning,) = open_recording(converted, heading_source="heading", parameters=ublox).warnings
    assert "not applying heading.driver" in warning


def test_a_heading_that_the_operator_sent_stays_one_given_by_hand(tmp_path):
    topic, samples = "/uav/renamed/set_heading", split(FLIGHT)[0]
    with open_bag(path := tmp_path / "a", "mcap") as bag:
        for each in FLIGHT.measurements():
            if not isinstance(each, ImuSample):
                bag.fix("/fix", each, each.stamp_ns)
                continue
            bag.imu("/imu", each)
            if each == samples[20]:
                bag.write(topic, each.stamp_ns, "std_msgs/Float64", 30.0)
    assert list(open_recording(path).heading_sources) == [topic]
    assert main(["convert", str(path), str(tmp_path / "b"), "--heading-source", topic]) == 0
    assert open_recording(tmp_path / "b").parameters == {}
    of_a_compass = {"heading.convention": "enu", "heading.declination_deg": 5}
    for name, source in (("a", topic), ("b", "/gnss_inertial_init/set_heading")):
        says_30(found := headings(tmp_path / name, source, of_a_compass), 1, 2)
        assert (found[0].manual, found[0].stamp_ns) == (True, samples[20].stamp_ns)


def with_columns(folder, titles, cells):
    write_csv_folder(FLIGHT, folder)
    header, *rows = (folder / "fix.csv").read_text().splitlines()
    # No two readings in a row are the same.
    lines = [f"{row},{cells.format('0000001' * (k % 2))}" for k, row in enumerate(rows)]
    (folder / "fix.csv").write_text("\n".join([f"{header},{titles}", *lines, ""]))
    return len(rows)


@pytest.mark.parametrize(
    ("titles", "cells", "convention", "sigma"),
    [
        ("yaw_enu_rad,yaw_sigma_deg", "1.047198{},2", "auto", 2),
        ("Heading NED (°),heading_acc [deg]", "30.0{},0.1", "ned", 1),
        ("true_heading_deg", "30.0{}", "auto", 15),
        ("heading [deg],yaw", "-30.0{},x", "nwu", 15),
    ],
)
def test_a_column(titles, cells, convention, sigma, tmp_path):
    count, name = with_columns(tmp_path, titles, cells), titles.split(",")[0]
    for asked in (name, name.swapcase()):
        says_30(headings(tmp_path, asked, {"heading.convention": convention}), count, sigma)


@pytest.mark.parametrize(
    ("titles", "sigmas", "doubt"),
    [
        ("gps_heading_ned_deg,gps_heading_sigma_deg,mag_heading_ned_deg", [2, 15], False),
        ("gps_yaw_ned_deg,gps_yaw_sigma_deg,mag_yaw_ned_deg,mag_yaw_sigma_deg", [2, 4], False),
        ("gnss_yaw_ned_deg,sigma_gps_hdg_deg,compass_hdg_ned_deg,mag_yaw_sigma_deg", [2, 4], False),
        ("heading_ned_deg,gps_heading_sigma_deg", [15], False),
        ("heading_ned_deg,heading_sigma_deg,gps_heading_ned_deg", [2, 15], False),
        ("heading_ned_deg,yaw_ned_deg,yaw_sigma_deg", [15, 3], False),
        ("heading_ned_deg,yaw_sigma_deg,yaw_rate", [2], False),
        ("yaw_ned_deg,yaw_ned_sigma_deg,yaw_sigma_enu_deg", [2], False),
        ("true_heading_deg,true_heading_sigma_deg,mag_heading_ned_deg", [2, 15], False),
        ("gps_heading_ned_deg,heading_sigma_deg", [2], False),
        ("gps_heading_ned_deg,heading_sigma_deg,gps_heading_sigma_deg", [3], False),
        ("gps_heading_ned_deg,heading_sigma_deg,mag_heading_ned_deg", [15, 15], True),
        ("gps_heading_ned_deg,yaw_sigma_deg,mag_yaw_ned_deg", [15, 15], True),
        ("ekf_yaw,yaw_sigma_deg,mag_yaw_ned_deg", [15], True),
        ("qw,qx,qy,qz,heading_sigma_deg,mag_heading_ned_deg", [15], True),  # a reference's
    ],
)
def test_a_heading_takes_only_its_own_sigma(titles, sigmas, doubt, tmp_path):
    """Each sigma is its column's number, from 1."""
    columns = titles.split(",")
    cells = [str(n) if "sigma" in title else "30.0{0}" for n, title in enumerate(columns, 1)]
    count = with_columns(tmp_path, titles, ",".join(cells))
    names = sorted(open_recording(tmp_path).heading_sources, key=columns.index)
    for name, sigma in zip(names, sigmas, strict=True):
        says_30(headings(tmp_path, name), count, sigma)
        warnings = open_recording(tmp_path, heading_source=name).warnings
        assert ["may belong to another heading" in text for text in warnings] == [True] * doubt


def test_a_reference_and_a_source_keep_their_sigmas_apart(tmp_path):
    count = with_columns(tmp_path, "heading_ned_deg", "30.0{}")
    rows = [f"{fix.stamp_ns},1,0,0,0,30,2,3" for fix in split(FLIGHT)[1]]
    header = "t_ns,qw,qx,qy,qz,gps_heading_ned_deg,gps_heading_sigma_deg,heading_sigma_deg"
    (tmp_path / "reference.csv").write_text("\n".join([header, *rows, ""]))
    says_30(headings(tmp_path, "heading_ned_deg"), count, 15)
    assert open_recording(tmp_path).reference.heading_sigma_deg == pytest.approx([3] * count)


def test_in_one_table_a_sigma_does_not_cross_to_the_other_sensors_heading(tmp_path):
    lines = ["imu_t,wx,wy,wz,ax,ay,az,mag_yaw_ned_deg,gps_t,lat,lon,alt,yaw_ned_deg,yaw_sigma_deg"]
    for k in range(50):
        time, angle = 5 + k / 50, 30 + k * 1e-6
        lines.append(f"{time},0,0,0,0,0,9.8,{angle},{time},{47 + k * 1e-6},8,1,{angle},2")
    (path := tmp_path / "log.csv").write_text("\n".join([*lines, ""]))
    says_30(headings(path, "yaw_ned_deg"), 50, 2)
    says_30(headings(path, "mag_yaw_ned_deg"), 50, 15)


@pytest.mark.parametrize(
    ("cells", "parameters", "sigma"),
    [
        ("-60.0{},1145.9156", {"heading.driver": "ublox_2.3"}, 2),
        ("60.0{},114.59156", {"heading.driver": "novatel_oem7"}, 2),
        ("60.0{},5", {"heading.driver": "septentrio_ins"}, 25),
        ("60.0{},-5", {"heading.driver": "septentrio_ins"}, 15),
        ("60.0{},10", {"heading.driver": "ardupilot", "heading.sigma_deg": 2}, 2),
        ("60.0{},10", {"heading.sigma_deg": 2}, 10),
        ("60.0{},10", {"heading.override_sigma": True, "heading.sigma_deg": 2}, 2),
    ],
)
def test_a_column_of_what_a_driver_sent(cells, parameters, sigma, tmp_path):
    count = with_columns(tmp_path, "yaw_enu_deg,yaw_sigma_deg", cells)
    says_30(headings(tmp_path, "yaw_enu_deg", parameters), count, sigma)


@pytest.mark.parametrize(
    ("titles", "cells", "parameters", "cause"),
    [
        ("heading", "30", {"heading.convention": "ned"}, "call it heading_deg or heading_rad"),
        ("heading_deg", "30", {}, "set heading.convention"),
        ("yaw_enu_deg", "30", {"heading.convention": "ned"}, "is enu, but heading.convention"),
        ("yaw_enu_deg,yaw_std", "30,1", {}, "'yaw_std' names no unit"),
        ("yaw_enu_deg,yaw_enu_deg", "30,40", {}, "rename or remove one"),
        ("yaw_enu_rad", "30", {}, "more than a full turn"),
        ("yaw_enu_deg", "", {}, "has no"),
        ("yaw_enu_deg", "30", {"heading.delay": 18}, "share no time: set heading.delay"),
    ],
)
def test_a_column_is_never_guessed_at(titles, cells, parameters, cause, tmp_path):
    with_columns(tmp_path, titles, cells)
    assert not open_recording(tmp_path).warnings
    with pytest.raises(InputError, match=cause):
        headings(tmp_path, titles.split(",")[0], parameters)


def test_an_unreadable_heading_file_does_not_cost_the_flight(tmp_path):
    write_csv_folder(FLIGHT, tmp_path)
    (tmp_path / "heading.csv").write_text("x" * 70_000)
    (warning,) = open_recording(tmp_path).warnings
    assert "no heading is read" in warning and "heading.csv" in warning


def test_what_a_heading_file_loses_is_told(tmp_path):
    write_csv_folder(FLIGHT, tmp_path)
    rows = [f"{fix.stamp_ns},30.{k:03}" for k, fix in enumerate(split(FLIGHT)[1])]
    (tmp_path / "heading.csv").write_text("\n".join(["t_ns,yaw_ned_deg", ",30.000", *rows])[:-7])
    cut, unstamped = open_recording(tmp_path, heading_source="yaw_ned_deg").warnings
    assert "heading.csv is cut short" in cut and "rows without a stamp" in unstamped


def test_one_table_that_holds_the_last_reading_on_every_row(tmp_path):
    lines = ["t,wx,wy,wz,ax,ay,az,lat,lon,alt,heading_ned_deg"]
    for k in range(300):
        lines.append(f"{5 + k / 100},0,0,0,0,0,9.8,{47 + k // 20 * 1e-6},8,1,{30 + k // 20 * 1e-6}")
    (path := tmp_path / "log.csv").write_text("\n".join([*lines, ""]))
    says_30(headings(path, "heading_ned_deg"), 15, 15)
