import math

import numpy as np
import pytest
from recording_makers import split, write_dataflash, write_ulog
from scipy.spatial.transform import Rotation

from gnss_inertial_init.errors import InputError
from gnss_inertial_init.measurements import Fix, ImuSample
from gnss_inertial_init.recordings import open_recording
from gnss_inertial_init.report import metrics

TIMES = range(1_000_000, 3_000_000, 5000)  # us
FRD = (0.25, 0.5, 0.75, 1.0, 2.0, -9.5)
PITCH, YAW = 10.0, 30.0  # nose up, and from north toward east


def ulog(path, new=True, **changes):
    names = "double latitude_deg;double longitude_deg;"
    names += "double altitude_msl_m;double altitude_ellipsoid_m;"
    position = (-35.3623737, 149.1658453, 570.0, 590.88)
    if not new:
        names = "int32_t lat;int32_t lon;int32_t alt;int32_t alt_ellipsoid;"
        position = (-353623737, 1491658453, 570000, 590880)
    x, y, z, w = Rotation.from_euler("ZY", [YAW, PITCH], degrees=True).as_quat()
    topics = {
        "sensor_combined": (
            "float[3] gyro_rad;float[3] accelerometer_m_s2;",
            [(t, *FRD) for t in TIMES],
        ),
        "vehicle_gps_position": (
            names + "float eph;float epv;uint8_t fix_type;",
            [(t, *position, 0.5, 1.5, k) for k, t in enumerate(TIMES[::60])],
        ),
        "vehicle_attitude": ("float[4] q;", [(t, w, x, y, z) for t in TIMES[::10]]),
        "vehicle_local_position": (
            "float vx;float vy;float vz;",
            [(t, 1, 2, 3) for t in TIMES[::10]],
        ),
    } | changes
    write_ulog(
        path, {name: ("uint64_t timestamp;" + f, rows) for name, (f, rows) in topics.items()}
    )


def dataflash(path, text=False):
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
    write_dataflash(path, tables, text)


MAKERS = {
    "PX4 after 1.14": ulog,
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
    path.write_text(path.read_text(), encoding)
    assert split(open_recording(path)) == original


def test_another_sensor_can_be_chosen(tmp_path):
    dataflash(tmp_path / "log")
    imu, fixes = split(open_recording(tmp_path / "log", imu_topic="IMU[1]", fix_topic="GPS[1]"))
    assert (imu[0].acceleration[2], fixes[0].sigma_enu[0]) == (19.0, 1.5)
    with pytest.raises(InputError, match=r"no IMU named IMU9, only IMU\[0\], IMU\[1\]"):
        open_recording(tmp_path / "log", imu_topic="IMU9")


def test_a_log_without_gnss_says_so(tmp_path):
    ulog(tmp_path / "log", vehicle_gps_position=("", []))
    with pytest.raises(InputError, match="no GNSS data"):
        open_recording(tmp_path / "log")


@pytest.mark.parametrize(
    ("log", "zero_ns"),
    [("px4_octo_feb.ulg", 1_028_680_957_000), ("ardupilot_log171.bin", 74_877_000_000)],
)
def test_real_logs_agree_with_their_csv_cuts(data, log, zero_ns):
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
    rows = zip(
        part.reference.stamps_ns[::20].tolist(), part.reference.orientation_xyzw[::20], strict=True
    )
    errors = [metrics.attitude_error(q, whole.reference, stamp + zero_ns) for stamp, q in rows]
    assert (
        np.nanmedian([abs(heading) + np.degrees(np.hypot(*tilt)) for heading, tilt in errors]) < 0.1
    )
    assert whole.warnings == []
