"""What is known of the sensors outlives an attempt, and the parameters cure their wiring."""

from dataclasses import replace

import numpy as np
import pytest
from flying import changed, flight, fly

from gnss_inertial_init import Config, Fix, ImuSample, InputError


def test_the_delay_and_the_gyro_bias_outlive_a_gap_but_not_a_reset():
    recording = flight("turns", 23, delay=0.3, gyro_bias=(0.03, -0.04, 0.05))
    stream = list(changed(recording.measurements(), ImuSample, lambda _: None, 20, 21))
    strict = {"imu.max_gap": 0.5}
    core = fly(recording, stream, strict).core
    assert (core.initialized, core.status.resets) == (False, 1)
    assert core.provisional.fix_delay == pytest.approx(0.3, abs=0.05)
    assert core.provisional.gyro_bias == pytest.approx((0.03, -0.04, 0.05), abs=0.01)

    core = fly(recording, stream[:-200], strict).core
    core.reset()
    for message in stream[-200:]:
        core.add(message)
    assert abs(core.provisional.gyro_bias[2]) < 0.03


def test_what_is_learned_after_one_gap_outlives_the_next():
    """Each gap starts the clock at zero again. The gyro's bias changes in the first."""
    before, after = (0.03, -0.04, 0.05), (-0.03, 0.04, -0.05)
    recording = flight("turns", 51, gyro_bias=before)

    def rebiased(sample):
        rate = np.add(sample.angular_velocity, np.subtract(after, before))
        return replace(sample, angular_velocity=tuple(rate))

    stream = changed(recording.measurements(), ImuSample, rebiased, 26)
    for start in (25, 48):
        stream = changed(stream, ImuSample, lambda _: None, start, start + 1)
    core = fly(recording, stream, {"imu.max_gap": 0.5}).core
    assert not core.initialized
    assert core.provisional.gyro_bias == pytest.approx(after, abs=0.01)


def test_order_sign_and_scale_parameters_undo_a_miswired_driver():
    def miswired(message):
        if isinstance(message, Fix):
            return replace(message, longitude=-message.longitude)
        (p, q, r), (x, y, z) = message.angular_velocity, message.acceleration
        return replace(message, angular_velocity=(q, p / 2, -r), acceleration=(-z, x, 4 * y))

    cure = {"imu.gyro_axes": "y, x, -z", "imu.gyro_axis_scale": (2, 1, 1)}
    cure |= {"imu.accel_axes": "y,z,-x", "imu.accel_axis_scale": (1, 0.25, 1)}
    cure["gnss.negate"] = "longitude"
    recording = flight("turns", 8)
    cured = fly(recording, map(miswired, recording.measurements()), cure).core.declaration
    assert cured.orientation_xyzw == fly(recording).core.declaration.orientation_xyzw


@pytest.mark.parametrize("word", ["x,y", "x,x,z", "x,y,w", "--x,y,z"])
def test_a_bad_order_is_refused_by_name(word):
    with pytest.raises(InputError, match=r"imu\.gyro_axes must name x, y and z once each"):
        Config().with_values({"imu.gyro_axes": word})


def test_the_output_moves_to_the_bodys_origin():
    recording, arm = flight("turns", 8), np.array([0.5, -0.2, 0.1])
    plain, moved = (
        fly(recording, values={"imu.position": a}).core.estimate for a in (0 * arm, arm)
    )
    apart = np.subtract(plain.position_enu, moved.position_enu)
    assert np.linalg.norm(apart) == pytest.approx(np.linalg.norm(arm))
    swing = np.cross(plain.angular_velocity, arm)
    assert np.subtract(plain.velocity_body, moved.velocity_body) == pytest.approx(swing)
