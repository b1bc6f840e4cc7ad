"""The parameters that state the sensors' axes, signs, scales and place."""

from dataclasses import replace

import numpy as np
import pytest
from flying import flight, fly

from gnss_inertial_init import Config, Fix, InputError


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
