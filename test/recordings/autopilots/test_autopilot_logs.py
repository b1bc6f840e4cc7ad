import math

import numpy as np
import pytest
from pyulog.ulog2csv import convert_ulog2csv
from recording_makers import split, write_dataflash, write_ulog
from scipy.spatial.transform import Rotation

from gnss_inertial_init.errors import InputError
from gnss_inertial_init.measurements import Fix, ImuSample
from gnss_inertial_init.recordings import open_recording
from gnss_inertial_init.report import metrics

TIMES = range(1_000_000, 3_000_000, 5000)  # us
FRD = (0.25, 0.5, 0.75, 1.0, 2.0, -9.5)
PITCH, YAW = 10.0, 30.0  # nose up, and from north toward east


def ulog(path, new=True, topic="vehicle_gps_position", **changes):
    names = "double latitude_deg;double longitude_deg;"
    names += "double altitude_msl_m;double altitude_ellipsoid_m;"
    position = (-35.3623737, 149.1658453, 570.0, 590.88)
    if not new:
        names = "int32_t lat;int32_t lon;int32_t alt;int32_t alt_ellipsoid;"
        position = (-353623737, 1491658453, 570000, 590880)
    if "gnss" in topic:
        names = names.replace("_deg", "").replace("_m;", ";")
    x, y, z, w = Rotation.from_euler("ZY", [YAW, PITCH], degrees=True).as_quat()
    topics = {
        "sensor_combined": (
            "float[3] gyro_rad;float[3] accelerometer_m_s2;",
            [(t, *FRD) for t in TIMES],
        ),
        topic: (
            names + "float eph;float epv;uint8_t fix_type;",
            [(t, *position, 0.5, 1.5, k) for k, t in enumerate(TIMES[::60])],
        ),
        "vehicle_attitude": ("float[4] q;", [(t, w, x, y, z) for t in TIMES[::10]]),
        "vehicle_local_position": (
            "float vx;float vy;float vz;",
            [(t, 1, 2, 3) for t in TIMES[::10]],
        ),
    } | changes
    if topic == "vehicle_gnss":  # the report's own stamp is not to be used
        fields, rows = topics[topic]
        topics["sensor_gnss"] = fields, []
        topics[topic] = "sensor_gnss receiver;", [(row[0], 7, *row[1:]) for row in rows]
    write_ulog(
        path, {name: ("uint64_t timestamp;" + f, rows) for name, (f, rows) in topics.items()}
    )


def dataflash(path, text=False, **changes):
    tables = {
        "IMU": (
            "QBffffff",
            "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ",
            [(t, i, *(x * (1 + i) for x in FRD)) for t in TIMES for i in (0, 1)],
        ),
        "GPS": (
            "QBBIHLLe",
            "TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt",
            [
                (t, i, k, 9, 2300, -35.3623737 + i, 149.1658453, 590.88)
                for k, t in enumerate(TIMES[::60])
                for i in (0, 1)
            ],
        ),
        "GPA": (
            "QBCC",
            "TimeUS,I,HAcc,VAcc",
            [(t, i, 0.5 + i, 1.5) for t in TIMES[::60] for i in (0, 1)],
        ),
        "ATT": ("QccC", "TimeUS,Roll,Pitch,Yaw", [(t, 0, PITCH, YAW) for t in TIMES[::10]]),
        "XKF1": (
            "QBfff",
            "TimeUS,C,VN,VE,VD",
            [(t, c, 1 + c, 2, 3) for t in TIMES[::10] for c in (0, 1)],
        ),
    }
    write_dataflash(path, tables | changes, text)


MAKERS = {
    "PX4 after 1.14": ulog,
    "PX4 sensor_gnss": lambda path: ulog(path, topic="sensor_gnss"),
    "PX4 vehicle_gnss": lambda path: ulog(path, topic="vehicle_gnss"),
    "PX4 before": lambda path: ulog(path, new=False),
    "ArduPilot": dataflash,
    "ArduPilot as text": lambda path: dataflash(path, text=True),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_axes_units_and_fix_types(tmp_path, make):
    make(tmp_path / "log")
    recording = open_recording(tmp_path / "log")
    imu, fixes = split(recording)
    assert imu == [ImuSample(1000 * t, (0.25, -0.5, -0.75), (1.0, -2.0, 9.5)) for t in TIMES]
    assert fixes[3] == Fix(1_900_000_000, -35.3623737, 149.1658453, 590.88, (0.5, 0.5, 1.5))
    assert [fix.status for fix in fixes] == [-1, -1, -1, 0, 1, 2, 2]
    nose, _, top = Rotation.from_quat(recording.reference.orientation_xyzw[0]).as_matrix().T
    assert math.degrees(math.atan2(nose[0], nose[1])) == pytest.approx(YAW)
    assert math.degrees(math.asin(nose[2])) == pytest.approx(PITCH)
    assert top[2] > 0.9
    assert recording.reference.velocity_enu[3].tolist() == [2, 1, -3]
    assert recording.warnings == []


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_a_log_cut_short(tmp_path, make, capfd):
    path = tmp_path / "log"
    make(path)
    whole = split(open_recording(path))[0]
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 + 3])
    recording = open_recording(path)
    imu = split(recording)[0]
    assert imu == whole[: len(imu)]
    assert len(imu) > 150
    assert "cut short" in recording.warnings[0]
    assert capfd.readouterr().out == ""
    path.write_bytes(path.read_bytes()[:60])
    with pytest.raises(InputError, match="log"):
        open_recording(path)


def test_damage_inside_a_log_is_one_warning(tmp_path, capfd):
    path = tmp_path / "log"
    dataflash(path)
    path.write_bytes(path.read_bytes()[:9000] + bytes(700) + path.read_bytes()[9700:])
    recording = open_recording(path)
    assert split(recording)[0][-1].stamp_ns == 1000 * TIMES[-1]
    assert ["damaged" in warning for warning in recording.warnings] == [True]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_text_log_saved_again_by_an_editor(tmp_path, encoding):
    path = tmp_path / "log"
    dataflash(path, text=True)
    original = split(open_recording(path))
    path.write_text(path.read_text().rstrip(), encoding)
    assert split(open_recording(path)) == original


def test_another_sensor_can_be_chosen(tmp_path):
    dataflash(tmp_path / "log")
    imu, fixes = split(open_recording(tmp_path / "log", imu_topic="IMU[1]", fix_topic="GPS[1]"))
    assert (imu[0].acceleration[2], fixes[0].sigma_enu[0]) == (19.0, 1.5)
    with pytest.raises(InputError, match=r"no IMU named IMU9, only IMU\[0\], IMU\[1\]"):
        open_recording(tmp_path / "log", imu_topic="IMU9")


def test_a_log_without_gnss_says_so(tmp_path):
    ulog(tmp_path / "log", vehicle_gps_position=("", []))
    with pytest.raises(
        InputError, match=r"no GNSS data .* it has sensor_combined, vehicle_attitude"
    ):
        open_recording(tmp_path / "log")


@pytest.mark.parametrize(
    ("log", "zero_ns", "trim"),  # the cut's attitude is the airframe's, without AHRS_TRIM
    [
        ("px4_octo_feb.ulg", 1_028_680_957_000, (0, 0, 0)),
        ("ardupilot_log171.bin", 74_877_000_000, (0.02052, -0.00528, 0)),
    ],
)
def test_real_logs_agree_with_their_csv_cuts(data, log, zero_ns, trim):
    whole, part = open_recording(data / "logs" / log), open_recording(data / "flights" / log[:-4])
    logged = {(type(item), item.stamp_ns - zero_ns): item for item in whole.measurements()}
    imu, fixes = split(part)
    found = [logged[ImuSample, sample.stamp_ns] for sample in imu]
    readings = [[s.angular_velocity + s.acceleration for s in samples] for samples in (imu, found)]
    assert np.allclose(*readings, rtol=0, atol=1e-5)
    for fix in fixes:
        same = logged[Fix, fix.stamp_ns]
        assert (same.latitude, same.longitude, same.altitude) == (
            fix.latitude,
            fix.longitude,
            fix.altitude,
        )
        assert same.sigma_enu == pytest.approx(fix.sigma_enu, abs=1e-3)
    angles = Rotation.from_quat(part.reference.orientation_xyzw[::20]).as_euler("xyz")
    attitudes = Rotation.from_euler("xyz", angles + trim).as_quat()
    rows = zip(part.reference.stamps_ns[::20].tolist(), attitudes, strict=True)
    errors = [metrics.attitude_error(q, whole.reference, stamp + zero_ns) for stamp, q in rows]
    assert (
        np.nanmedian([abs(heading) + np.degrees(np.hypot(*tilt)) for heading, tilt in errors]) < 0.1
    )
    assert whole.warnings == []


FLAGGED = {
    "sensor_combined": (
        "float[3] gyro_rad;float[3] accelerometer_m_s2;uint8_t accelerometer_clipping;"
        "uint8_t gyro_clipping;uint8_t accel_calibration_count;uint8_t gyro_calibration_count;",
        [
            (t, 0.1, 0.2, 0.3, 1.1, 2.2, -9.7, 4 * (k == 5), k == 6, 1 + (k > 9), 200)
            for k, t in enumerate(TIMES)
        ],
    )
}


def test_px4s_clipping_flags_and_calibration_counters(tmp_path):
    ulog(tmp_path / "log", **FLAGGED)
    imu = split(open_recording(tmp_path / "log"))[0]
    assert {k: s.clipped for k, s in enumerate(imu) if s.clipped} == {5: 0b100000, 6: 0b000001}
    assert [k for k in range(1, len(imu)) if imu[k].calibration != imu[k - 1].calibration] == [10]


def test_the_gyro_flags_of_a_px4_that_leaves_them_unset_are_not_believed(tmp_path):
    fields, rows = FLAGGED["sensor_combined"]
    ulog(tmp_path / "log", sensor_combined=(fields, [*rows[:-1], (*rows[-1][:8], 212, 2, 200)]))
    imu = split(open_recording(tmp_path / "log"))[0]
    assert {k: s.clipped for k, s in enumerate(imu) if s.clipped} == {5: 0b100000}


def test_px4s_receivers_are_named_where_it_changes_over(tmp_path):
    fields = "uint64_t timestamp_sample;uint32_t device_id;int32_t lat;int32_t lon;int32_t alt;"
    rows = [(t, 0, 7 + (k > 3), 10, 20, 30, 1, 1, 3) for k, t in enumerate(TIMES[::60])]
    changes = {"vehicle_gps_position": (fields + "float eph;float epv;uint8_t fix_type;", rows)}
    ulog(tmp_path / "log", **changes)
    assert [fix.receiver for fix in split(open_recording(tmp_path / "log"))[1]] == list("7777888")


def exported(log, folder):
    folder.mkdir(exist_ok=True)
    convert_ulog2csv(str(log), None, str(folder), ",", None, None)
    return folder


@pytest.mark.parametrize(
    ("new", "topic"),
    [(False, "sensor_gps"), (True, "vehicle_gps_position"), (True, "vehicle_gnss")],
)
def test_a_ulog2csv_folder_gives_the_ulogs_stream_even_renamed(tmp_path, new, topic):
    ulog(tmp_path / "log_1.ulg", new, topic, **FLAGGED)
    log, folder = (
        open_recording(tmp_path / "log_1.ulg"),
        exported(tmp_path / "log_1.ulg", tmp_path / "csv"),
    )
    for path in (folder, folder / "log_1_vehicle_attitude_0.csv"):
        export = open_recording(path)
        assert list(export.measurements()) == list(log.measurements())
        for part in ("orientation_xyzw", "velocity_enu"):
            assert np.array_equal(getattr(export.reference, part), getattr(log.reference, part))
        assert (export.name, export.warnings) == ("log_1", [])
    (folder / "log_1_sensor_combined_0.csv").rename(folder / "imu.csv")
    (folder / f"log_1_{topic}_0.csv").rename(folder / "gps.csv")
    assert list(open_recording(folder).measurements()) == list(log.measurements())


def test_the_exports_of_two_logs_are_not_mixed(tmp_path):
    for name, changes in (("a", {}), ("a_2", FLAGGED)):
        ulog(tmp_path / f"{name}.ulg", **changes)
        exported(tmp_path / f"{name}.ulg", tmp_path)
    with pytest.raises(InputError, match=r"several logs; name one of .*a_sensor_combined_0\.csv"):
        open_recording(tmp_path)
    for name in ("a", "a_2"):
        found = open_recording(tmp_path / f"{name}_vehicle_gps_position_0.csv")
        assert split(found) == split(open_recording(tmp_path / f"{name}.ulg"))


def test_switching_off_an_ardupilot_is_no_damage(tmp_path):
    path = tmp_path / "log"
    dataflash(path)
    whole = path.read_bytes()
    for content in (whole[: 40 * 512], whole[: 41 * 512], whole + b"\xff" * 5000):
        path.write_bytes(content)
        assert open_recording(path).warnings == []


def test_ardupilots_statuses_above_rtk_and_a_dead_first_receiver(tmp_path):
    rows = [(TIMES[0], 0, 1, 0, 0, 0), (TIMES[1], 1, 7, 1, 2, 3), (TIMES[90], 1, 8, 1, 2, 3)]
    dataflash(tmp_path / "log", GPS=("QBBLLe", "TimeUS,I,Status,Lat,Lng,Alt", rows))
    static, precise_point = split(open_recording(tmp_path / "log"))[1]
    assert (static.status, precise_point.status) == (-1, 1)


@pytest.mark.parametrize("text", [False, True])
@pytest.mark.parametrize("filter_type", [0, 3])
def test_ardupilots_attitude_is_turned_back_by_its_trim(tmp_path, text, filter_type):
    imu, trim = Rotation.from_euler("xyz", [60, 30, 100], degrees=True), np.array([0.05, -0.1, 0])
    logged = imu.as_euler("xyz") - trim
    if not filter_type:
        logged = (imu * Rotation.from_euler("xyz", trim).inv()).as_euler("xyz")
    parameters = [(1, "AHRS_TRIM_X", 0.3), (2, "AHRS_TRIM_X", 0.05), (3, "AHRS_TRIM_Y", -0.1)]
    rows = [(t, *np.degrees(logged).tolist(), filter_type) for t in TIMES[::10]]
    dataflash(
        tmp_path / "log", text, PARM=("QNf", "TimeUS,Name,Value", parameters),
        ATT=("QfffB", "TimeUS,Roll,Pitch,Yaw,AEKF", rows),
    )  # fmt: skip
    found = Rotation.from_quat(open_recording(tmp_path / "log").reference.orientation_xyzw[0])
    to_enu, to_frd = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.diag([1, -1, -1])
    assert np.allclose(found.as_matrix(), to_enu @ imu.as_matrix() @ to_frd, atol=1e-6)


@pytest.mark.parametrize("old", [False, True])
def test_a_rise_of_ardupilots_clip_count_marks_the_samples_since_the_last(tmp_path, old):
    counts = [(t, 3, 3 + (k > 4)) for k, t in enumerate(TIMES[::20])]
    rows = [(t, imu, count) for t, *both in counts for imu, count in enumerate(both)]
    table = ("QII", "TimeUS,Clip0,Clip1", counts) if old else ("QBI", "TimeUS,IMU,Clip", rows)
    dataflash(tmp_path / "log", VIBE=table)
    for name, expected in (("IMU", []), ("IMU[1]", range(81, 101))):
        imu = split(open_recording(tmp_path / "log", imu_topic=name))[0]
        found = {k: sample.clipped for k, sample in enumerate(imu) if sample.clipped}
        assert found == dict.fromkeys(expected, 0b111000)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.px4log", b"\xa3\x95\x80\x80", "sdlog2.*imu.csv"),
        ("log001.bin", b"\xa3\x95\x80 AccX,AccY,AccZ,GyroX", "sdlog2"),
        ("a.tlog", b"text", r"telemetry log.*\.bin or \.ulg"),
        ("renamed", (1_700_000_000 * 10**6).to_bytes(8, "big") + b"\xfd\x09", "telemetry log"),
        ("a.rlog", b"\xfd\x09", r"use the \.tlog"),
        ("a.ulge", b"ULogEnc\x01", "encrypted"),
        ("a.ulg.7z", b"7z\xbc\xaf", "unpack it"),
        ("a.ulg.gz", b"\x1f\x8b\x08", "cut short"),
        ("flight.csv", b"time,speed\n1,2\n", "it begins time,speed$"),
    ],
)
def test_another_kind_of_file_is_called_what_it_is(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        open_recording(tmp_path / name)


def test_ordinary_real_logs(data):
    assert open_recording(data / "logs/arducopter_4_5.bin").warnings == []
    imu = split(open_recording(data / "logs/px4_quad_a4.ulg"))[0]
    assert sum(bool(sample.clipped & 0b100000) for sample in imu) == 1452
    assert not any(s.clipped for s in split(open_recording(data / "logs/px4_octo_feb.ulg"))[0])
