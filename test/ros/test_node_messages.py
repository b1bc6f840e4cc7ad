import math
import struct
from dataclasses import replace

import pytest
from geometry_msgs.msg import Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from scenario import assert_same_answer, flight, offline
from sensor_msgs.msg import Imu, NavSatFix

from gnss_inertial_init import Fix, ImuSample, InputError
from gnss_inertial_init.ros.messages import (
    fix_message,
    imu_message,
    read_fix,
    read_frame,
    read_imu,
    stamp_of,
    wire_frames,
    wire_odometry,
    wire_vector,
    xyz,
)

SAMPLE = ImuSample(1_700_000_000_123_456_789, (0.1, -0.2, 0.3), (1.0, 2.0, 9.8), arrival_ns=7)
FIX = Fix(-1_500_000_001, -33.9, 151.2, 12.5, (0.3, 0.7, 1.1), arrival_ns=7)


@pytest.mark.parametrize("length", range(17))
def test_imu_is_read_at_any_alignment(length):
    message = imu_message(SAMPLE)
    message.header.frame_id = "f" * length
    assert read_imu(serialize_message(message), 7) == SAMPLE
    assert read_frame(serialize_message(message)) == "f" * length


def test_an_imu_message_cut_anywhere_is_refused():
    wire = serialize_message(imu_message(SAMPLE))
    for length in range(len(wire)):
        with pytest.raises(InputError, match=f"its {length} bytes are not a whole Imu"):
            read_imu(wire[:length], 7)


def test_imu_from_a_big_endian_sender():
    numbers = [0.0] * 13 + [*SAMPLE.angular_velocity] + [0.0] * 9 + [*SAMPLE.acceleration]
    wire = struct.pack(">4xiII4s37d", 1_700_000_000, 123_456_789, 4, b"imu", *numbers, *[0.0] * 9)
    assert (read_imu(wire, 7), read_frame(wire)) == (SAMPLE, "imu")


@pytest.mark.parametrize("status", [-2, 2])
@pytest.mark.parametrize("length", range(1, 17))
def test_a_fix_survives_the_trip_at_any_alignment(length, status):
    fix = replace(FIX, status=status, receiver="1" * length)
    assert read_fix(serialize_message(fix_message(fix)), 7) == fix


def test_a_fix_cut_anywhere_is_refused():
    wire = serialize_message(fix_message(FIX))
    for length in range(len(wire)):
        with pytest.raises(InputError, match=f"its {length} bytes are not a whole NavSatFix"):
            read_fix(wire[:length], 7)


@pytest.mark.parametrize(
    ("encoding", "order", "padding"), [(0, ">", 4), (1, "<", 4), (6, ">", 0), (7, "<", 0)]
)
def test_a_fix_in_each_encoding_is_read_as_the_middleware_reads_it(encoding, order, padding):
    numbers = 1.0, 2.0, 3.0, 4.0, 0.1, 0.2, 0.1, 9.0, 0.3, 0.2, 0.3, 16.0
    fields = encoding, 5, 6, 4, b"gps", 2, 1, *numbers, 3
    wire = struct.pack(f"{order}xB2xiII4sbxH{padding}x12dB", *fields)
    fix = Fix(5_000_000_006, 1.0, 2.0, 3.0, (2.0, 3.0, 4.0), 2, 7, "gps")
    assert read_fix(wire, 7) == fix
    assert read_fix(serialize_message(deserialize_message(wire, NavSatFix)), 7) == fix


@pytest.mark.parametrize(("read", "message"), [(read_imu, Imu()), (read_fix, NavSatFix())])
def test_an_unknown_encoding_is_refused(read, message):
    with pytest.raises(InputError, match="are not a whole"):
        read(b"\x00\x55" + serialize_message(message)[2:], 7)


def test_the_numbers_of_a_covariance_count_and_its_type_does_not():
    message = NavSatFix(position_covariance_type=NavSatFix.COVARIANCE_TYPE_UNKNOWN)
    message.position_covariance[::4] = 4.0, 9.0, -1.0
    assert read_fix(serialize_message(message), 0).sigma_enu == pytest.approx(
        (2, 3, math.nan), nan_ok=True
    )
    message = NavSatFix(position_covariance_type=NavSatFix.COVARIANCE_TYPE_KNOWN)
    assert read_fix(serialize_message(message), 0).sigma_enu is None


def test_a_stamp_beyond_ros_time_is_refused():
    with pytest.raises(InputError, match="does not fit"):
        fix_message(Fix(2**31 * 10**9, 1.0, 2.0, 3.0))


def test_outputs_are_written_at_any_alignment():
    estimate = offline(flight().measurements()).estimate
    for parent, child in [("m" * one, "é" + "b" * other) for one in range(9) for other in range(8)]:
        odometry = deserialize_message(
            wire_odometry(estimate, wire_frames(parent, child)), Odometry
        )
        assert (odometry.header.frame_id, odometry.child_frame_id) == (parent, child)
        assert_same_answer(odometry, estimate)
        assert xyz(odometry.twist.twist.angular) == estimate.angular_velocity
        assert (odometry.pose.covariance == estimate.covariance[:6, :6].ravel()).all()
        assert (odometry.twist.covariance == estimate.twist_covariance.ravel()).all()
        vector = deserialize_message(wire_vector(-1, wire_frames(child), (1, 2, 3)), Vector3Stamped)
        assert (stamp_of(vector), vector.header.frame_id, xyz(vector.vector)) == (
            -1,
            child,
            (1, 2, 3),
        )
