"""What real sensors and drivers send, through the running node."""

import itertools
import math
from dataclasses import replace

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import qos_profile_sensor_data
from scenario import (
    BLOCKABLE,
    SECOND,
    SPEED,
    assert_same_answer,
    assert_sound,
    blocked,
    flags,
    flight,
    heading_error,
    offline,
)
from sensor_msgs.msg import Imu

from gnss_inertial_init import Fix, ImuSample
from gnss_inertial_init.ros.inbox import IMU_DEPTH
from gnss_inertial_init.ros.messages import fix_message, imu_message, stamp_of
from gnss_inertial_init.ros.rigs.rig import rig
from gnss_inertial_init.simulation.simulator import Setup

pytestmark = pytest.mark.usefixtures("ros")
ERROR = DiagnosticStatus.ERROR


def seconds(measurement):
    return (measurement.stamp_ns - Setup().start_ns) / SECOND


def changed(measurements, kind, change):
    """`change` gives what is sent in place of the nth measurement of that kind."""
    count = 0
    for measurement in measurements:
        if isinstance(measurement, kind):
            yield from change(count, measurement)
            count += 1
        else:
            yield measurement


def warnings(listener):
    return " ".join(text for key, text in listener.report.items() if key.startswith("warning"))


def bad_fixes(n, fix):
    """No fix, NaN and 0, 0, first and later; an unset status; no altitude; stamps used twice."""
    if n % 10 == 0:
        yield replace(fix, status=-1, latitude=10.0)
        yield replace(fix, latitude=math.nan)
        yield replace(fix, latitude=0.0, longitude=0.0)
    yield replace(fix, status=-2, altitude=math.nan if n % 4 == 3 else fix.altitude)
    if n % 7 == 0:
        yield fix


def bad_samples(n, sample):
    """NaN, infinity, and repeated and backward stamps."""
    if n % 50 == 10:
        yield replace(sample, angular_velocity=(math.nan, 0.0, 0.0))
        yield replace(sample, acceleration=(0.0, math.inf, 0.0))
    yield sample
    if n % 50 == 30:
        yield sample
        yield replace(sample, stamp_ns=sample.stamp_ns - SECOND // 20)


def test_bad_values_are_dropped_counted_and_explained_once():
    recording = flight()
    sent = list(changed(changed(recording.measurements(), Fix, bad_fixes), ImuSample, bad_samples))
    with rig() as live:
        live.fly(sent, SPEED)
    listener, core = live.listener, offline(sent)
    assert_sound(listener.heard["odometry"])
    assert_same_answer(listener.heard["odometry"][0], core.declaration)
    assert heading_error(listener.heard["odometry"][-1], recording) < 10
    assert [round(origin.latitude, 2) for origin in listener.heard["origin"]] == [41.68]
    assert len(core.status.dropped) >= 5
    for cause, count in core.status.dropped.items():
        assert listener.report[f"dropped: {cause}"] == str(count)
    assert "unset" in warnings(listener)
    assert [live.node.log.count(text) for text in core.status.warnings] == [1] * len(
        core.status.warnings
    )


def test_covariances_and_orientation_of_a_careless_driver():
    recording = flight(reports_sigma=False)
    with rig() as live:

        def publish(measurement):
            if isinstance(measurement, Fix):
                message = fix_message(measurement)
                count = live.player.fixes = live.player.fixes + 1
                message.position_covariance[:] = (0.0, math.nan, -1.0)[count % 3]
                message.position_covariance_type = count % 4
                live.player.fix.publish(message)
            else:
                message = imu_message(measurement)
                message.header.frame_id = "a_frame"[: live.player.samples % 8]
                message.orientation.w = 0.0
                message.angular_velocity_covariance[0] = -1.0
                message.linear_acceleration_covariance[:] = 1e6
                live.player.samples += 1
                live.player.imu.publish(message)

        live.player.publish = publish
        live.fly(recording.measurements(), SPEED)
    declaration = offline(recording.measurements()).declaration
    assert_same_answer(live.listener.heard["odometry"][0], declaration)
    assert "gnss.sigma" in warnings(live.listener)


def late_and_swapped(measurements):
    def arrival(measurement):
        late = isinstance(measurement, Fix)
        return seconds(measurement) + late * (0.55 if int(seconds(measurement) * 5) % 9 else 0.9)

    return sorted(measurements, key=arrival)


def early(measurements):
    return sorted(measurements, key=lambda m: seconds(m) - 0.5 * isinstance(m, Fix))


def jumping(measurements):
    def jump(n, fix):
        yield replace(fix, latitude=fix.latitude + 3e-4 * (n == 12 or 90 <= n < 98))

    return changed(measurements, Fix, jump)


def bursts(measurements):
    def burst(n, sample):
        yield replace(sample, stamp_ns=sample.stamp_ns + (4 - n % 10) * 9_990_000)

    return changed(measurements, ImuSample, burst)


def repeated_at_50_hz(measurements):
    def repeat(n, fix):
        return [replace(fix, stamp_ns=fix.stamp_ns + k * SECOND // 50) for k in range(10)]

    return sorted(changed(measurements, Fix, repeat), key=seconds)


@pytest.mark.parametrize(
    ("spoil", "setup"),
    [
        (late_and_swapped, {"origin": (-77.8, 179.9999, 20.0)}),
        (early, {"imu_rate": 19.0, "fix_rate": 1.0, "vibration": 0.02}),
        (jumping, {"mounting_rpy_deg": (90.0, 0.0, 0.0)}),
        (bursts, {"mounting_rpy_deg": (0.0, -90.0, 0.0)}),
        (repeated_at_50_hz, {"vibration": 2.0}),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
@pytest.mark.long
def test_awkward_streams_initialize(spoil, setup):
    recording = flight(duration=30.0, **setup)
    with rig() as live:
        live.fly(spoil(recording.measurements()), SPEED)
    odometry = live.listener.heard["odometry"]
    assert_sound(odometry)
    assert heading_error(odometry[0], recording) < 15
    assert heading_error(odometry[-5], recording) < 10
    assert live.listener.report["resets"] == "0"


@pytest.mark.long
def test_best_effort_publishers_at_1_khz_and_50_hz():
    recording = flight(duration=14.0, imu_rate=1000.0, fix_rate=50.0)
    with rig(qos=qos_profile_sensor_data) as live:
        live.fly(recording.measurements(), 2.0)
    report = live.listener.report
    assert int(report["imu_received"]) + int(report["imu_lost"]) == live.player.samples
    assert int(report["epochs"]) < 14 * 7
    assert heading_error(live.listener.heard["odometry"][-1], recording) < 10


@pytest.mark.long
def test_an_overrun_queue_is_counted_and_logged_even_during_discovery():
    samples = [m for m in flight("rest", 60.0).measurements() if isinstance(m, ImuSample)]
    python, option, program, *words = BLOCKABLE
    long_discovery = "from gnss_inertial_init.ros import diagnostics; diagnostics.GRACE = 600"
    with rig(command=[python, option, long_discovery + program, *words]) as live:
        live.fly(samples[:100], SPEED)
        with blocked(live):
            for sample in samples[100 : IMU_DEPTH + 1100]:
                live.player.publish(sample)
            live.player.flush()
        live.settle()
        live.fly(samples[IMU_DEPTH + 1100 :], SPEED)
    report = live.listener.report
    assert int(report["imu_lost"]) > 0
    assert int(report["imu_received"]) + int(report["imu_lost"]) == len(samples)
    assert "messages lost on" in live.node.log


def test_wrong_units_and_clocks_are_named_and_never_initialize():
    def in_g(n, sample):
        yield replace(sample, acceleration=tuple(a / 9.80665 for a in sample.acceleration))

    def gravity_removed(n, sample):
        yield replace(sample, acceleration=(*sample.acceleration[:2], sample.acceleration[2] - 9.8))

    def in_degrees(n, sample):
        yield replace(sample, angular_velocity=tuple(map(math.degrees, sample.angular_velocity)))

    def gps_time(n, fix):
        yield replace(fix, stamp_ns=fix.stamp_ns + 18 * SECOND)

    with rig() as live:
        for name, kind, change, cure in (
            ("rest", ImuSample, in_g, "imu.accel_scale"),
            ("rest", ImuSample, gravity_removed, "raw topic"),
            ("turns", ImuSample, in_degrees, "imu.gyro_scale"),
            ("turns", Fix, gps_time, "set gnss.delay to 18"),
        ):
            live.fly(changed(flight(name, 8.0).measurements(), kind, change), SPEED)
            assert cure in warnings(live.listener)
            assert cure in live.node.log
    assert flags(live.listener) == [False]


def test_zero_stamps_fall_back_to_arrival_time():
    with rig() as live:

        def publish(measurement, publish=live.player.publish):
            publish(replace(measurement, stamp_ns=0))

        live.player.publish = publish
        live.fly(flight("rest", 3.0).measurements())
    report = live.listener.report
    assert "IMU stamps are zero" in warnings(live.listener)
    assert "fix stamps are zero" in warnings(live.listener)
    assert 50 < float(report["imu_rate"]) < 150
    assert int(report["epochs"]) > 3


@pytest.mark.long
def test_an_outage_a_gap_and_a_looping_bag_each_start_again():
    recording = flight(duration=52.0, imu_rate=50.0)
    outage = [
        m for m in recording.measurements() if not (isinstance(m, Fix) and 15 < seconds(m) < 20)
    ]
    gap = [m for m in outage if not 35 < seconds(m) < 37]
    with rig({"use_sim_time": True, "gnss.max_outage": 3, "imu.max_gap": 0.5}, clock=True) as live:
        # A backlog that spans the jump would be dated by the /clock from before it, and so be old.
        live.fly(gap, SPEED)
        live.fly([m for m in gap if seconds(m) < 15], SPEED)
    listener = live.listener
    assert listener.report["resets"] == "3"
    assert flags(listener).count(True) >= 4 and listener.initialized
    for cause in ("gnss.max_outage", "imu.max_gap", "jumped back"):
        assert cause in live.node.log
    odometry = listener.heard["odometry"]
    assert max(heading_error(message, recording) for message in odometry) < 15
    coasting = [m for m in odometry if 15.2 < (stamp_of(m) - Setup().start_ns) / SECOND < 17.5]
    assert coasting[-1].pose.covariance[0] > coasting[0].pose.covariance[0]


def test_a_silent_or_useless_imu_turns_initialized_false():
    measurements = list(flight(duration=20.0).measurements())
    first, rest = measurements[:-200], measurements[-200:]
    with rig() as live:
        listener = live.listener
        live.fly(first, SPEED)
        assert listener.wait(lambda: listener.heard["diagnostics"][-1].level == ERROR)
        assert listener.wait(lambda: "/imu for" in listener.report["message"])
        assert flags(listener)[-2:] == [True, False]
        assert listener.report["initialized"] == "false"

        # The stamps show that nothing was missed, so it goes on. Then the driver freezes.
        before = len(flags(listener))
        live.player.play(rest, SPEED)
        frozen = imu_message(next(m for m in reversed(rest) if isinstance(m, ImuSample)))

        def gave_up():
            live.player.imu.publish(frozen)
            return flags(listener)[before:][-2:] == [True, False]

        assert listener.wait(gave_up)
    assert listener.report["resets"] == "0"
    assert "no longer initialized: no usable sample on" in live.node.log


def test_a_bag_paused_while_the_node_is_behind_is_not_a_silent_imu():
    measurements = list(flight(duration=20.0, imu_rate=50.0).measurements())
    with rig({"use_sim_time": True}, BLOCKABLE, clock=True) as live:
        live.fly(measurements[:-80], SPEED)
        before = flags(live.listener)
        with blocked(live):
            live.player.play(measurements[-80:], SPEED)
        live.settle()
        live.settle()
        assert before[-1] and flags(live.listener) == before
        assert "no message on" not in live.listener.report["message"]

        # If the clock goes on and the IMU does not, that is silence.
        stamps = itertools.count(measurements[-1].stamp_ns, SECOND // 10)

        def gave_up():
            live.player.tick(next(stamps))
            return not live.listener.initialized

        assert live.listener.wait(gave_up)


def test_diagnostics_name_the_silent_topic_and_the_missing_clock():
    with rig({"use_sim_time": True}) as live:
        listener, node = live.listener, live.listener.node
        node.destroy_publisher(live.player.fix)

        def complained():
            live.player.imu.publish(Imu())
            reports = listener.heard["diagnostics"]
            message = reports[-1].message if reports else ""
            named = f"no message yet on {node.get_namespace()}/fix: nothing publishes it" in message
            only = "/clock" in message and "/imu" not in message
            return named and only and reports[-1].level == ERROR

        assert listener.wait(complained), listener.report
