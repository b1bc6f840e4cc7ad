import math
from dataclasses import fields

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gnss_inertial_init import Estimate
from gnss_inertial_init.geodesy import EnuFrame
from gnss_inertial_init.recordings import Reference
from gnss_inertial_init.report import metrics
from gnss_inertial_init.report.tracking import TrackingErrors

SECOND = 10**9
X_UP = Rotation.from_euler("y", -90, degrees=True)  # where Euler angles have no yaw


def about(axis, degrees):
    return Rotation.from_euler(axis, degrees, degrees=True)


def reference(attitudes, spacing=SECOND, **more):
    stamps = spacing * np.arange(len(attitudes))
    return Reference(stamps, np.array([each.as_quat() for each in attitudes]), **more)


def estimate(attitude=X_UP, **values):
    zeros = {field.name: np.zeros(3) for field in fields(Estimate)}
    return Estimate(**zeros | {"stamp_ns": 0, "orientation_xyzw": attitude.as_quat()} | values)


@pytest.mark.parametrize("heading", [-179, -20, 0, 95, 179])
def test_heading_and_tilt_are_told_apart_on_any_mounting(heading):
    found = about("x", 3) * about("z", heading) * X_UP
    error = metrics.errors(estimate(found), reference([X_UP]))
    assert error.heading_deg == pytest.approx(heading)
    assert error.tilt_enu == pytest.approx([math.radians(3), 0])


def test_the_reference_is_interpolated_the_short_way():
    truth = reference([about("z", 170), about("z", -170)])
    error = metrics.errors(estimate(about("z", 180), stamp_ns=SECOND // 2), truth)
    assert error.heading_deg == pytest.approx(0, abs=1e-9)


def test_nothing_is_scored_where_the_reference_is_silent():
    sparse = reference([X_UP, X_UP], spacing=5 * SECOND)
    blank = Reference(np.array([0]), np.full((1, 4), np.nan))
    for truth, stamp in ((sparse, 2 * SECOND), (sparse, 6 * SECOND), (blank, 0)):
        assert math.isnan(metrics.errors(estimate(stamp_ns=stamp), truth).heading_deg)
    assert np.isnan(metrics.errors(estimate(), sparse).velocity_enu).all()


def test_mounting_and_origin_are_undone():
    theirs, ours = (48.0, 11.0, 500.0), (48.001, 11.0, 490.0)
    truth = reference(
        [about("z", 40) * about("x", 180)],
        position_enu=np.zeros((1, 3)),
        gyro_bias=np.array([[0.0, 0.0, 0.01]]),
        origin=theirs,
    )
    body = estimate(
        about("z", 40), position_enu=EnuFrame(ours).to_enu(*theirs), gyro_bias=(0, 0, -0.01)
    )
    error = metrics.errors(body, truth, ours, (180, 0, 0))
    assert (error.heading_deg, error.tilt_deg) == pytest.approx((0, 0), abs=1e-9)
    assert [*error.position_enu, *error.gyro_bias] == pytest.approx(np.zeros(6), abs=1e-6)


def test_position_error_is_per_axis_and_alignment_removes_an_offset():
    path = np.random.default_rng(0).normal(size=(10, 3))
    truth = reference([X_UP] * 10, position_enu=path)
    shifted = path + np.array([0.3, 0, 0])
    states = [estimate(stamp_ns=k * SECOND, position_enu=p) for k, p in enumerate(shifted)]
    assert metrics.position_rms(states, truth, None) == pytest.approx((0.3 / 3**0.5, 0), abs=1e-6)


def test_each_error_is_divided_by_its_own_sigma():
    truth = reference([X_UP], velocity_enu=np.ones((1, 3)), gyro_bias=np.ones((1, 3)))
    covariance = np.diag(np.repeat([9.0, 0.01, 0.5, 0.25, 9.0], 3) ** 2)
    attitude = Rotation.from_rotvec([0.03, 0.03, 0]) * about("z", 6) * X_UP
    state = estimate(attitude, covariance=covariance, heading_sigma_deg=4.0)
    assert metrics.error_over_sigma(state, metrics.errors(state, truth)) == pytest.approx(
        {"heading": 1.5, "tilt": 3, "velocity": 2, "gyro_bias": 4}
    )


def test_the_worst_heading_or_tilt_error_is_that_of_any_one_epoch():
    count, mounting = 1500, about("x", 180)
    headings = np.random.default_rng(0).normal(size=count)
    headings[777] = -170
    truth = Reference(
        SECOND * np.arange(count - 100),  # the last epochs have no reference
        np.tile((X_UP * mounting).as_quat(), (count - 100, 1)),
    )
    errors, tilts = TrackingErrors(truth, (180, 0, 0)), np.abs(headings[::-1]) / 2
    assert math.isnan(errors.heading_and_tilt()[0].median())
    for k, (heading, tilt) in enumerate(zip(headings, tilts, strict=True)):
        attitude = about("y", tilt) * about("z", heading) * X_UP
        errors.add(k / 5, k * SECOND, tuple(attitude.as_quat()))
    for found, angles, row in zip(
        errors.heading_and_tilt(), (np.abs(headings), tilts), (777, 722), strict=True
    ):
        assert (found.worst_deg, found.worst_time) == pytest.approx((angles[row], row / 5))
        assert found.worst_stamp_ns == row * SECOND
        assert found.median() == pytest.approx(np.median(angles[:-100]), abs=0.003)
