"""MAVLink telemetry logs, whose packets pymavlink writes."""

import gzip
from dataclasses import replace

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as dialect
from recording_makers import START_NS, flight, split
from scipy.spatial.transform import Rotation

from gnss_inertial_init import Initializer
from gnss_inertial_init.errors import InputError
from gnss_inertial_init.measurements import ImuSample
from gnss_inertial_init.recordings import open_recording
from gnss_inertial_init.report import metrics

ARDUPILOT, PX4 = 3, 12
BOOT_US, STATION_US = 80_000_000, 1_750_000_000 * 10**6
FLIGHT = flight("turns", 6, imu_rate=50.0)
FRD = np.array([1, -1, -1])


def since_boot(stamp_ns):
    return (stamp_ns - START_NS) // 1000 + BOOT_US


def messages(recording=FLIGHT, autopilot=ARDUPILOT, fix_clock_us=0, trim=0.0):
    """Each with its time since boot. ArduPilot sends RAW_IMU, and PX4 HIGHRES_IMU."""
    new = dialect.MAVLink(None)
    yield BOOT_US, new.heartbeat_encode(2, autopilot, 0, 0, 4)
    yield BOOT_US, new.param_value_encode(b"AHRS_TRIM_X", trim, 9, 1, 0)
    truth = recording.reference
    to_ned = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    turns = to_ned * Rotation.from_quat(truth.orientation_xyzw) * Rotation.from_quat([1, 0, 0, 0])
    angles = turns.as_euler("xyz") - (trim, 0, 0)
    for item in recording.measurements():
        time = since_boot(item.stamp_ns)
        if not isinstance(item, ImuSample):
            place = (
                round(item.latitude * 1e7),
                round(item.longitude * 1e7),
                round(item.altitude * 1e3),
            )
            yield (
                time,
                new.gps_raw_int_encode(
                    time + fix_clock_us, 4, *place, 90, 120, 0, 0, 12, 0, 700, 1100
                ),
            )
            yield time, new.hwstatus_encode(5000, 0)  # of ArduPilot's own dialect
            row = min(np.searchsorted(truth.stamps_ns, item.stamp_ns), len(angles) - 1)
            ms, speeds = (
                since_boot(truth.stamps_ns[row]) // 1000,
                to_ned.apply(truth.velocity_enu[row]),
            )
            yield time, new.attitude_encode(ms, *angles[row], 0, 0, 0)
            yield (
                time,
                new.global_position_int_encode(
                    ms, 1, 2, 3, 4, *np.rint(speeds * 100).astype(int), 0
                ),
            )
        elif autopilot == PX4:
            yield (
                time,
                new.highres_imu_encode(
                    time, *FRD * item.acceleration, *FRD * item.angular_velocity, *[0] * 8
                ),
            )
        else:
            values = [*FRD * item.acceleration / 9.80665, *FRD * item.angular_velocity]
            yield time, new.raw_imu_encode(time, *(round(1000 * x) for x in values), 0, 0, 0)


def packets(timed, system=1, component=1, later_us=0, version=2, signed=False):
    """As a station logs them, each 20 to 60 ms late."""
    link, random = dialect.MAVLink(None, system, component), np.random.default_rng(0)
    link.signing.secret_key, link.signing.sign_outgoing = bytes(32), signed
    return [
        int(STATION_US + later_us + time + random.integers(20_000, 60_000)).to_bytes(8, "big")
        + bytes(message.pack(link, force_mavlink1=version == 1))
        for time, message in timed
    ]


@pytest.fixture
def read(tmp_path):
    def opened(parts, **options):
        (tmp_path / "a.tlog").write_bytes(b"".join(parts))
        return open_recording(tmp_path / "a.tlog", **options)

    return opened


def stamps(items):
    return [item.stamp_ns for item in items]


@pytest.mark.parametrize(
    ("autopilot", "link"),
    [(ARDUPILOT, {}), (ARDUPILOT, {"version": 1}), (ARDUPILOT, {"signed": True}), (PX4, {})],
)
def test_sensors_and_reference_on_the_vehicles_clock(read, autopilot, link):
    recording = read(packets(messages(autopilot=autopilot, trim=0.05), **link))
    assert recording.warnings == []
    for found, true in zip(split(recording), split(FLIGHT), strict=True):
        assert stamps(found) == [since_boot(stamp) * 1000 for stamp in stamps(true)]
    (imu, fixes), (true_imu, true_fixes) = split(recording), split(FLIGHT)
    assert imu[99].angular_velocity == pytest.approx(true_imu[99].angular_velocity, abs=6e-4)
    assert imu[99].acceleration == pytest.approx(true_imu[99].acceleration, abs=6e-3)
    assert fixes[9].longitude == pytest.approx(true_fixes[9].longitude, abs=1e-7)
    assert fixes[9].altitude == pytest.approx(true_fixes[9].altitude, abs=1e-3)
    assert fixes[9].sigma_enu == (0.7, 0.7, 1.1)
    found, true = recording.reference, FLIGHT.reference
    row = np.searchsorted(since_boot(true.stamps_ns) * 1000, found.stamps_ns[20])
    assert abs(found.orientation_xyzw[20] @ true.orientation_xyzw[row]) == pytest.approx(
        1, abs=1e-8
    )
    assert found.velocity_enu[20] == pytest.approx(true.velocity_enu[row], abs=0.01)


def test_it_initializes_on_one(read):
    recording, core = read(packets(messages(flight("turns", 20, imu_rate=25.0)))), Initializer()
    assert any(core.add(item) and core.initialized for item in recording.measurements())
    assert abs(metrics.errors(core.declaration, recording.reference).heading_deg) < 15


def test_fixes_stamped_in_utc_move_to_the_imus_clock(read):
    expected = stamps(split(read(packets(messages())))[1])
    recording = read(packets(messages(autopilot=PX4, fix_clock_us=STATION_US + 3 * 10**6)))
    offsets = np.subtract(stamps(split(recording)[1]), expected)
    assert np.ptp(offsets) == 0 and abs(offsets[0]) < 0.02e9


def test_a_long_loss_of_the_fix_does_not_move_the_clock(read):
    timed, new = list(messages()), dialect.MAVLink(None)
    fixes = split(read(packets(timed)))[1]
    for time in range(BOOT_US + 7 * 10**6, BOOT_US + 60 * 10**6, 100_000):
        timed.append((time, new.raw_imu_encode(time, 0, 0, -1000, *[0] * 6)))
        timed.append((time, new.gps_raw_int_encode(fixes[-1].stamp_ns // 1000, 1, *[0] * 8)))
    timed.append((time, new.vfr_hud_encode(0, 0, -300, 0, 0, 0)))
    recording = read(packets(timed))
    assert (split(recording)[1], recording.warnings) == (fixes, [])


def test_one_vehicle_of_several(read):
    shorter = flight("weave", 4, imu_rate=50.0)
    gimbal = [pair for pair in messages(shorter) if pair[1].get_type() == "ATTITUDE"]
    parts = sorted(
        [*packets(messages(shorter), 7), *packets(messages(), 2), *packets(gimbal, 2, 154)]
    )
    alone, recording = read(packets(messages())), read(parts)
    assert split(recording) == split(alone)
    assert (recording.reference.orientation_xyzw == alone.reference.orientation_xyzw).all()
    assert ["using system 2, not 7" in text for text in recording.warnings] == [True]
    for option in ({"imu_topic": "7"}, {"fix_topic": "7/GPS_RAW_INT"}):
        chosen = read(parts, **option)
        assert (split(chosen), chosen.warnings) == (split(read(packets(messages(shorter)))), [])
    with pytest.raises(InputError, match="no system 3, only 2, 7"):
        read(parts, imu_topic="3")
    with pytest.raises(InputError, match="no IMU named SCALED_IMU2, only RAW_IMU"):
        read(parts, imu_topic="SCALED_IMU2")


def test_a_second_boot_follows_the_first(read):
    first = packets(messages())
    recording, alone = read(first + packets(messages(), later_us=100 * 10**6)), read(first)
    streams = [*map(stamps, split(recording)), recording.reference.stamps_ns.tolist()]
    shift = streams[0][-1] - split(alone)[0][-1].stamp_ns
    assert shift == pytest.approx(100e9, abs=0.05e9)
    for both in streams:
        half = len(both) // 2
        assert both[half:] == [stamp + shift for stamp in both[:half]]
    assert ["starts again" in text for text in recording.warnings] == [True]


def test_packets_that_come_twice_or_are_damaged(read):
    parts = packets(messages())
    imu, fixes = split(read(parts))
    assert split(read(part for part in parts for _ in range(2))) == (imu, fixes)
    at = [k for k, part in enumerate(parts) if part[15] == dialect.MAVLINK_MSG_ID_RAW_IMU][100]
    parts[at] = parts[at][:20] + b"\xff\xff" + parts[at][22:]
    parts[50] += b"text from a bootloader \xfd\xfe\0\0"
    recording = read([*parts, parts[at - 1][:-3]])
    assert split(recording) == (imu[:100] + imu[101:], fixes)
    assert "1 packets with a wrong checksum" in recording.warnings[0]
    assert "cut short" in recording.warnings[1]


def test_it_is_known_by_its_content_even_compressed(read, tmp_path):
    parts = packets(messages())
    (tmp_path / "udp:1.gz").write_bytes(gzip.compress(b"".join(parts)))
    assert split(open_recording(tmp_path / "udp:1.gz")) == split(read(parts))


@pytest.mark.parametrize(("autopilot", "cure"), [(ARDUPILOT, "SRn_RAW_SENS"), (PX4, "MAV_n_MODE")])
def test_a_slow_or_missing_imu_is_named_with_its_cure(read, autopilot, cure):
    with pytest.raises(InputError, match=f"IMU comes at only 4 Hz, and at least 5 Hz .*{cure}"):
        read(packets(messages(flight("turns", 6, imu_rate=4.0), autopilot)))
    slow = read(packets(messages(flight("turns", 6, imu_rate=5.0, fix_rate=1.0), autopilot)))
    assert "IMU comes at only 5 Hz" in slow.warnings[0] and cure in slow.warnings[0]
    assert "GPS_RAW_INT comes at only 1 Hz" in slow.warnings[1]
    fixes_alone = replace(FLIGHT, measurements=lambda: iter(split(FLIGHT)[1]))
    with pytest.raises(InputError, match=f"no IMU messages.*{cure}"):
        read(packets(messages(fixes_alone, autopilot)))
