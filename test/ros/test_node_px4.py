"""PX4's own messages, in each generation, over real DDS."""

import importlib
import math
import os
import struct
import subprocess
import sys
from dataclasses import replace
from itertools import permutations

import numpy as np
import px4_messages
import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import serialize_message
from scenario import SPEED, assert_same_answer, flight, heading_error, offline

from gnss_inertial_init import Fix, ImuSample, InputError, px4
from gnss_inertial_init.ros.player import Player
from gnss_inertial_init.ros.rigs.listener import Listener
from gnss_inertial_init.ros.rigs.rig import rig
from gnss_inertial_init.ros.rigs.sandbox import NODE_COMMAND, NodeProcess, new_namespace
from gnss_inertial_init.ros.sources import px4_reader
from gnss_inertial_init.simulation.headings import HeadingSource

pytestmark = [pytest.mark.usefixtures("ros"), pytest.mark.xdist_group("px4")]
COMMAND = [*NODE_COMMAND, "--params", "px4"]
PX4_QOS = QoSProfile(
    depth=100,
    reliability=ReliabilityPolicy.BEST_EFFORT,
    durability=DurabilityPolicy.TRANSIENT_LOCAL,
)
BOOT_US = 1_699_999_000_000_000  # the agent's clock offset
LATE_US = 80_000  # from a fix's sampling to its publication, where PX4 tells both


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    if tool := px4_messages.missing_tool():
        pytest.skip(f"building messages needs {tool}")
    folder = tmp_path_factory.mktemp("messages")
    px4_messages.build(folder)
    sys.path.append(str(folder))
    yield folder
    sys.path.remove(str(folder))


@pytest.fixture(scope="module")
def kinds(built):
    return importlib.import_module(f"{px4_messages.NAME}.msg")


@pytest.fixture
def install(built, tmp_path, monkeypatch):
    """Gives the nodes that a test starts one release's px4_msgs."""

    def installed(release):
        px4_messages.release(release, tmp_path)
        paths = [str(tmp_path), str(built), *filter(None, [os.environ.get("PYTHONPATH")])]
        monkeypatch.setenv("PYTHONPATH", os.pathsep.join(paths))

    return installed


def single(values):
    return tuple(np.float32(values).tolist())


def as_px4_holds(measurement):
    """Rounded to what the narrowest of PX4's fields can hold."""
    stamp_ns = measurement.stamp_ns // 1000 * 1000
    if isinstance(measurement, ImuSample):
        return ImuSample(
            stamp_ns, single(measurement.angular_velocity), single(measurement.acceleration)
        )
    latitude, longitude = (
        round(x * 1e7) / 1e7 for x in (measurement.latitude, measurement.longitude)
    )
    altitude = round(measurement.altitude * 1e3) / 1e3
    return Fix(stamp_ns, latitude, longitude, altitude, single(measurement.sigma_enu))


def combined(kind, sample):
    message = kind(timestamp=sample.stamp_ns // 1000)
    message.gyro_rad[:] = np.multiply(sample.angular_velocity, (1, -1, -1))
    message.accelerometer_m_s2[:] = np.multiply(sample.acceleration, (1, -1, -1))
    return message


def gnss(kind, fix):
    message, stamp_us = kind(), fix.stamp_ns // 1000
    report = getattr(message, "receiver", message)
    report.device_id, report.fix_type = 11_403_269, 3
    report.eph, _, report.epv = fix.sigma_enu
    message.timestamp, message.timestamp_sample = stamp_us + LATE_US, stamp_us
    if report is not message:  # PX4 leaves these on its own clock
        report.timestamp = report.timestamp_sample = stamp_us - BOOT_US
    if hasattr(report, "lat"):  # not filled in then, but it gets the offset like any stamp
        message.timestamp, message.timestamp_sample = stamp_us, BOOT_US
        report.lat, report.lon = round(fix.latitude * 1e7), round(fix.longitude * 1e7)
        report.alt_ellipsoid = round(fix.altitude * 1e3)
        report.alt = report.alt_ellipsoid - 50_000
    elif hasattr(report, "latitude_deg"):
        report.latitude_deg, report.longitude_deg = fix.latitude, fix.longitude
        report.altitude_ellipsoid_m, report.altitude_msl_m = fix.altitude, fix.altitude - 50
    else:
        report.latitude, report.longitude = fix.latitude, fix.longitude
        report.altitude_ellipsoid, report.altitude_msl = fix.altitude, fix.altitude - 50
    return message


class Px4(Player):
    """Publishes as the agent does."""

    def __init__(self, node, kinds, fix_kind, fix_topic):
        super().__init__(node)
        node.destroy_publisher(self.imu)
        node.destroy_publisher(self.fix)
        self.imu = node.create_publisher(kinds.SensorCombined, "fmu/out/sensor_combined", PX4_QOS)
        self.fix = node.create_publisher(getattr(kinds, fix_kind), f"fmu/out/{fix_topic}", PX4_QOS)

    def publish(self, measurement):
        if isinstance(measurement, ImuSample):
            self.imu.publish(combined(self.imu.msg_type, measurement))
            self.samples += 1
        else:
            self.fix.publish(gnss(self.fix.msg_type, measurement))
            self.fixes += 1


@pytest.mark.parametrize(
    ("release", "kind", "topic"),
    [
        ("old", "OldGps", "vehicle_gps_position"),
        ("current", "SensorGps", "vehicle_gps_position"),
        ("next", "VehicleGnss", "vehicle_gnss_v2"),
    ],
)
def test_each_generation_gives_the_offline_answer(install, kinds, release, kind, topic):
    install(release)
    recording = flight()
    sent = list(map(as_px4_holds, recording.measurements()))
    with rig(command=COMMAND, player=Px4, kinds=kinds, fix_kind=kind, fix_topic=topic) as live:
        live.fly(sent, SPEED)
    heard, core = live.listener.heard, offline(sent)
    assert_same_answer(heard["odometry"][0], core.declaration)
    assert heading_error(heard["odometry"][-1], recording) < 10
    assert heard["origin"][0].altitude == pytest.approx(core.status.origin[2])


class TwoAntennas(Px4):
    """The antennas are across the body, which PX4 is told as an offset of 90 degrees."""

    def __init__(self, node, kinds, fix_kind, fix_topic, yaw, usable=True):
        super().__init__(node, kinds, fix_kind, fix_topic)
        self.yaw, self.usable, self.own = yaw, usable, None
        if fix_kind == "VehicleGnss":
            topic = "fmu/out/vehicle_gnss_heading"
            self.own = node.create_publisher(kinds.VehicleGnssHeading, topic, PX4_QOS)

    def publish(self, measurement):
        if isinstance(measurement, ImuSample):
            return super().publish(measurement)
        message = fix = gnss(self.fix.msg_type, measurement)
        if self.own:
            message = self.own.msg_type(timestamp=fix.timestamp_sample, usable=self.usable)
        message.heading_offset, message.heading_accuracy = math.pi / 2, 0.003
        self.fixes += 1
        message.heading = -self.yaw + 1e-4 * self.fixes if self.fixes > 3 else math.nan
        self.fix.publish(fix)
        return self.own and self.own.publish(message)


@pytest.mark.parametrize(
    ("release", "kind", "topic"),
    [("current", "SensorGps", "vehicle_gps_position"), ("next", "VehicleGnss", "vehicle_gnss_v2")],
)
def test_px4s_heading_is_right_on_a_slope(install, kinds, release, kind, topic):
    install(release)
    recording = flight("rest", 9.0, mounting_rpy_deg=(30, 30, 0))  # the body is the IMU's
    nose, line = (
        HeadingSource(error=0, baseline=direction).readings(recording.reference, 0)[0].yaw
        for direction in ((1, 0, 0), (0, -1, 0))
    )
    assert abs(math.remainder(line + math.pi / 2 - nose, math.tau)) > math.radians(10)
    options = {"kinds": kinds, "fix_kind": kind, "fix_topic": topic, "yaw": line}
    with rig(
        {"heading.source": "px4", "heading.verified": True}, COMMAND, TwoAntennas, **options
    ) as live:
        live.fly(recording.measurements(), SPEED)
    assert heading_error(live.listener.heard["odometry"][-1], recording) < 3


def test_a_heading_that_px4_marks_as_not_usable_is_dropped_and_counted(install, kinds):
    install("next")
    options = {"kinds": kinds, "fix_kind": "VehicleGnss", "fix_topic": "vehicle_gnss_v2"}
    parameters = {"heading.source": "px4", "heading.verified": True}
    with rig(parameters, COMMAND, TwoAntennas, yaw=1.0, usable=False, **options) as live:
        live.fly(flight("rest", 9.0).measurements(), SPEED)
        listener, sent = live.listener, str(live.player.fixes - 3)
        assert listener.wait(lambda: listener.report.get("dropped: heading_invalid") == sent)
    assert not listener.heard["odometry"]


def test_a_remapping_picks_the_type_and_mismatches_are_named(install, kinds):
    install("next")
    command = [*COMMAND, "--ros-args", "-r", "fix:=fmu/out/sensor_gnss"]
    options = {"kinds": kinds, "fix_kind": "SensorGnss", "fix_topic": "sensor_gnss"}
    with rig(command=command, player=Px4, **options) as live:  # connects only if the types match
        listener, node = live.listener, live.listener.node
        node.destroy_publisher(live.player.fix)
        node.create_publisher(kinds.SensorGps, "fmu/out/vehicle_gps_position_v1", PX4_QOS)
        another_releases = serialize_message(kinds.SensorCombined(timestamp=1))[:-4]

        def both_named():
            live.player.imu.publish(another_releases)
            message = listener.report.get("message", "")
            found = f"found {node.get_namespace()}/fmu/out/vehicle_gps_position_v1"
            return found in message and "48 bytes, but 52 in the installed px4_msgs" in message

        assert listener.wait(both_named), listener.report


def test_with_nothing_connected_it_asks_for_the_agent(install):
    install("current")
    namespace = new_namespace()
    with NodeProcess(namespace, command=COMMAND), Listener(namespace) as listener:
        assert listener.wait(lambda: listener.report)
    assert "uXRCE-DDS agent" in listener.report["message"]
    assert "remapping" not in listener.report["message"]


def usable_heading(kind, fix):
    return kind(timestamp=fix.stamp_ns, heading=0.5, usable=True)


@pytest.mark.parametrize("name", px4_messages.FIELDS)
def test_zenohs_padding_is_passed_over(kinds, name):
    kind, is_imu = getattr(kinds, name), name == "SensorCombined"
    fill, convert = (combined, px4.imu_sample) if is_imu else (gnss, px4.fix)
    if name == px4.HEADING_TYPE:
        fill, convert = usable_heading, px4.heading
    sent = [m for m in flight(duration=2.0).measurements() if isinstance(m, ImuSample) == is_imu]
    read, random = px4_reader(kind, convert), np.random.default_rng(0)
    for measurement in sent:
        wire = serialize_message(fill(kind, measurement))
        assert read(wire + random.bytes(random.integers(4, 32)), 7) == read(wire, 7)
    if not is_imu:  # as before the receiver has a fix
        empty = read(serialize_message(kind()) + b"\xff" * 12, 7)
        assert empty is None if name == px4.HEADING_TYPE else empty.status == -1


@pytest.mark.parametrize("padding", [0, 12, 24])
def test_another_releases_message_is_refused_however_it_is_padded(kinds, padding):
    measurements = list(map(as_px4_holds, flight(duration=4.0).measurements()))
    for measurement in measurements:
        if isinstance(measurement, ImuSample):  # as if a release added a second stamp
            wire = serialize_message(combined(kinds.SensorCombined, measurement))
            cases = [(kinds.SensorCombined, px4.imu_sample, wire[:12] + wire[4:])]
        else:
            pairs = permutations([kinds.OldGps, kinds.SensorGps])
            cases = [(a, px4.fix, serialize_message(gnss(b, measurement))) for a, b in pairs]
        for installed, convert, wire in cases:
            with pytest.raises(InputError, match="build the release of it that matches"):
                px4_reader(installed, convert)(wire + bytes(padding), 7)


def test_flags_counters_and_an_invalid_accelerometer(kinds):
    sample = ImuSample(1_700_000_000_123_456_000, (0.5, -0.25, 1.0), (1.0, 2.0, 9.75), 7)
    message, read = (
        combined(kinds.SensorCombined, sample),
        px4_reader(kinds.SensorCombined, px4.imu_sample),
    )
    assert read(serialize_message(message), 7) == sample
    big_endian = struct.pack(">4xQ3f8x3f8x", message.timestamp, 0.5, 0.25, -1, 1, -2, -9.75)
    assert read(big_endian, 7) == sample
    message.gyro_clipping, message.accelerometer_clipping = 1, 6
    seen = set()
    for message.gyro_calibration_count, message.accel_calibration_count in (0, 0), (1, 0), (0, 1):
        taken = read(serialize_message(message), 7)
        assert taken == px4.imu_sample(message, 7)
        assert replace(taken, calibration=0) == replace(sample, clipped=0b110_001)
        seen.add(taken.calibration)
    assert len(seen) == 3
    message.accelerometer_timestamp_relative = 2**31 - 1
    assert math.isnan(read(serialize_message(message), 7).acceleration[2])


def test_fix_types_receivers_and_a_missing_ellipsoid_height(kinds):
    message = gnss(kinds.SensorGps, Fix(10**18, 41.0, -1.0, 250.0, (0.5, 0.5, 1.0)))
    assert [px4.fix(message).status for message.fix_type in range(9)] == [
        -1,
        -1,
        -1,
        0,
        1,
        2,
        2,
        -1,
        -1,
    ]
    message.altitude_ellipsoid_m = message.eph = 0.0
    fix = px4.fix(message)
    assert (fix.altitude, fix.sigma_enu, fix.receiver) == (200.0, None, "11403269")


@pytest.mark.parametrize(
    ("words", "named"),
    [([], "needs px4_msgs"), (["--set", "input.use_tf=true"], "PX4's do not")],
)
def test_what_cannot_work_is_one_clear_line(words, named):
    if not words and importlib.util.find_spec("px4_msgs"):
        pytest.skip("px4_msgs is installed")
    done = subprocess.run([*COMMAND, *words], capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert named in line
