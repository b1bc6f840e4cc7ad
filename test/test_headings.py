"""Each driver's message gives the heading that it means."""

import math
from dataclasses import replace
from types import SimpleNamespace as Message

import pytest
from scipy.spatial.transform import Rotation

from gnss_inertial_init import InputError, px4
from gnss_inertial_init.config import Config, HeadingConfig
from gnss_inertial_init.headings import DRIVERS, from_message, from_px4, source_of

HEADER = Message(stamp=Message(sec=7, nanosec=5))
TILTED = Rotation.from_euler("ZYX", (60, 35, -50), degrees=True)  # 30 deg east of north
NED_FROM_ENU = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
FLU_FROM_FRD = Rotation.from_euler("x", 180, degrees=True)
NWU_FROM_ENU = Rotation.from_euler("z", -90, degrees=True)


def quaternion(xyzw):
    values = xyzw.as_quat() if isinstance(xyzw, Rotation) else xyzw
    return Message(**dict(zip("xyzw", values, strict=True)))


def imu(attitude=TILTED, variance=0.0, first=0.0):
    covariance = [first, *[0.0] * 7, variance]
    orientation = quaternion(attitude)
    return Message(header=HEADER, orientation=orientation, orientation_covariance=covariance)


def pose(variance, attitude=TILTED):
    covariance = [-1.0] * 35 + [variance]  # two antennas give no roll
    inner = Message(pose=Message(orientation=quaternion(attitude)), covariance=covariance)
    return Message(header=HEADER, pose=inner)


NMEA = Message(header=HEADER, quaternion=quaternion(Rotation.from_euler("z", 30, degrees=True)))


@pytest.mark.parametrize(
    ("message", "settings", "sigma_deg"),
    [
        (imu(variance=math.radians(3) ** 2), {}, 3),
        (imu(variance=1e-8), {}, 1),
        (imu(NED_FROM_ENU * TILTED * FLU_FROM_FRD), {"convention": "ned"}, 15),
        (imu(NWU_FROM_ENU * TILTED), {"convention": "nwu", "sigma_deg": 4}, 4),
        (pose(math.radians(2) ** 2), {}, 2),
        (NMEA, {"convention": "ned"}, 15),
        (Message(data=30.0), {}, 15),
        (Message(data=22.0), {"declination_deg": 8}, 15),
        (Message(data=60.0), {"convention": "enu"}, 15),
        (imu(variance=math.radians(30) ** 2), {"override_sigma": True, "sigma_deg": 0.5}, 0.5),
        (imu(variance=math.radians(2) ** 2), {"override_sigma": True}, 15),
    ],
)
def test_one_heading_in_each_form(message, settings, sigma_deg):
    heading = from_message(message, HeadingConfig(**settings), 9)
    assert math.degrees(heading.yaw) % 360 == pytest.approx(60)
    assert math.degrees(heading.sigma) == pytest.approx(sigma_deg)
    assert heading.stamp_ns == (7_000_000_005 if hasattr(message, "header") else 9)


@pytest.mark.parametrize(
    "message",
    [
        imu(first=-1.0),
        imu((0, 0, 0, 0)),
        imu((0, 0, 0, 1)),
        imu((math.nan,) * 4),
        imu(variance=math.nan),
        imu(variance=1000.0),  # u-blox, with no valid heading
        pose(-1.0),
        Message(data=math.nan),
        Message(data=655.35),
    ],
)
@pytest.mark.parametrize("driver", ["none", "ublox_2.3"])
@pytest.mark.parametrize("override", [False, True])
def test_a_message_without_a_heading_gives_none_that_is_usable(message, driver, override):
    heading = from_message(message, HeadingConfig(driver=driver, override_sigma=override))
    assert math.isnan(heading.yaw) or not heading.sigma < math.pi


def level(yaw_deg):
    return Rotation.from_euler("z", yaw_deg, degrees=True)


# What each driver sends when its receiver reports this compass heading and sigma, in degrees.
SENT = {
    "none": lambda heading, sigma: imu(level(90 - heading), math.radians(sigma) ** 2, 1000.0),
    "ublox_2.3": lambda heading, sigma: imu(level(heading - 90), (10 * sigma) ** 2, 1000.0),
    "novatel_oem7": lambda heading, sigma: imu(level(90 - heading), sigma**2),
    "septentrio_ins": lambda heading, sigma: pose(
        sigma * math.radians(1) ** 2, level(90 - heading)
    ),
}


@pytest.mark.parametrize("driver", SENT)
@pytest.mark.parametrize(("compass", "sigma"), [(30, 0.25), (90, 3), (200, 10), (315, 25)])
def test_a_driver_gives_what_its_receiver_reported(driver, compass, sigma):
    message, config = SENT[driver](compass, sigma), HeadingConfig(driver=driver, declination_deg=5)
    for changes, expected in (
        ({"min_sigma_deg": 0}, sigma),
        ({}, max(sigma, 1)),
        ({"override_sigma": True, "sigma_deg": 2}, 2),
    ):
        heading = from_message(message, replace(config, **changes))
        assert (90 - math.degrees(heading.yaw)) % 360 == pytest.approx(compass + 5)
        assert math.degrees(heading.sigma) == pytest.approx(expected)


def test_a_driver_implies_its_type_unless_one_is_set():
    assert tuple(DRIVERS) == Config().definitions()["heading.driver"].choices
    implied = [source_of(HeadingConfig(driver=driver)) for driver in DRIVERS]
    assert implied == ["none", "imu", "imu", "pose", "none"]
    assert source_of(HeadingConfig(driver="septentrio_ins", source="imu")) == "imu"


def test_a_bare_quaternions_convention_is_not_guessed():
    with pytest.raises(InputError, match=r"set heading\.convention"):
        from_message(NMEA, HeadingConfig())


def test_px4s_heading_is_the_noses_or_with_a_baseline_the_antennas():
    angles = {"heading": math.radians(30), "heading_offset": math.pi / 2}
    message, config = Message(timestamp=4, **angles, heading_accuracy=0.05), HeadingConfig()
    nose = from_px4(message, config)
    assert (nose.stamp_ns, math.degrees(nose.yaw), nose.sigma) == pytest.approx((4000, 60, 0.05))
    assert from_px4(message, replace(config, override_sigma=True)).sigma == math.radians(15)
    assert px4.baseline(message) == pytest.approx((0, -1, 0))
    across = replace(config, baseline=(0, -1, 0))
    assert math.degrees(from_px4(message, across).yaw) == pytest.approx(-30)
    message.heading_offset = message.heading_accuracy = math.nan
    assert from_px4(message, across) == replace(nose, sigma=math.radians(15))
    for absent in (math.nan, 0.0):
        assert from_px4(Message(timestamp=4, heading=absent), config) is None
