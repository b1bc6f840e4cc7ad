"""The replay before the file is written."""

import math

import pytest

from gnss_inertial_init import Config
from gnss_inertial_init.calibration import check, notes, summary
from gnss_inertial_init.calibration.findings import Finding
from gnss_inertial_init.calibration.replay import Replay
from gnss_inertial_init.calibration.result import Calibration
from gnss_inertial_init.calibration.search.flight import Flight
from gnss_inertial_init.simulation.simulator import simulate

SOUND = Replay(5.0, 100.0, 1.0)
DELAY = Finding("gnss.delay", 0.1, True, (0.02,), {"gnss.delay_sigma": 0.02})
BIAS = Finding(
    "imu.gyro_bias", (0.05, 0, 0), True, (0.002,) * 3, {"imu.gyro_bias_repeatability": 0.002}
)


def checked(*found, given=None, **changes):
    recording = simulate("yawing", 20, 1, **{"imu_rate": 50.0, "delay": 0.1, **changes})
    flight = Flight(recording, Config(), lambda share: None)
    return check.checked(
        Calibration(list(found), given or {}, [20.0]), [flight], None, lambda *_: None
    )


@pytest.mark.parametrize(
    ("after", "words"),
    [
        (Replay(5.6, 97.0, 1.4, ("no longer initialized",)), ""),
        (Replay(5.0, 92.0, 1.0), "tracking lasts 92.0 s, not 100.0"),
        (Replay(math.inf, 0.0, math.nan), "tracking lasts 0.0 s, not 100.0"),
        (Replay(7.0, 98.0, 1.0), "the start comes after 7.0 s, not 5.0"),
        (Replay(5.0, 100.0, 2.0), "the fit's reduced chi-square is 2.0, not 1.0"),
        (Replay(5.0, 100.0, 1.0, (), frozenset({"axes"})), "the replay reports a fault (axes)"),
    ],
)
def test_harm_to_any_one_flight_counts(after, words):
    assert check.harm([SOUND, SOUND], [Replay(3.0, 200.0, 1.0), after]) == words


def test_a_cure_may_start_later_than_a_wrong_start_but_must_cure():
    miswired = Replay(2.0, 120.0, 1.0, (), frozenset({"mirrored"}))
    assert not check.harm_of_cure([miswired], [SOUND])
    assert "mirrored" in check.harm_of_cure([miswired], [miswired])
    assert "97.0 s" in check.harm_of_cure([SOUND], [Replay(5.0, 97.0, 1.0)])


def test_the_bias_goes_with_the_accelerometers_scale():
    found = [Finding(name, (1, 1, 1), True) for name in ("imu.accel_axis_scale", "imu.accel_bias")]
    reasons, after = check.harmless(
        [*found, DELAY], [SOUND], lambda some: [Replay(4.0, 50 if found[0] in some else 101, 1.0)]
    )
    assert list(reasons) == ["imu.accel_axis_scale", "imu.accel_bias"]
    assert after[0].tracked == 101


def test_a_wrong_value_is_left_out_and_the_rest_stays():
    result = checked(DELAY, BIAS)
    assert result.values() == {"gnss.delay": 0.1, "gnss.delay_sigma": 0.02}
    (compared,) = result.comparisons
    assert compared.with_file.tracked > 5 and not compared.with_file.warnings
    assert 0.2 < compared.with_file.fit < 2
    assert "The gyro bias is left out" in summary.table(result, ["flight"])


def test_a_given_value_that_is_contradicted_is_kept_and_named():
    given = {"gnss.delay": -0.15, "gnss.delay_sigma": 0.01}
    result = checked(Finding("gnss.delay", -0.15), given=given)
    assert given.items() <= result.values().items()
    assert "contradicts the given gnss.delay" in result.notes[0]


@pytest.mark.parametrize(
    ("text", "left"),
    [
        (
            "set gnss.delay to 18.0, or run `calibrate` (GPS time)",
            "set gnss.delay to 18.0 (GPS time)",
        ),
        ("the axes differ: `calibrate` finds imu.gyro_axes and imu.accel_axes", "the axes differ"),
        ("the file is stale; run `calibrate` again", "the file is stale"),
        ("mirrored; `calibrate` finds imu.gyro_axes, or set x", "mirrored, or set x"),
    ],
)
def test_calibrate_does_not_advise_itself(text, left):
    assert notes.without_advice(text) == left


def test_a_wrong_cure_leaves_the_unit_that_gravity_shows():
    in_g, axes = Finding("imu.accel_scale", 9.80665, True), Finding("imu.gyro_axes", "y,x,z", True)
    result = checked(in_g, axes, DELAY, accel_unit=1 / 9.80665)
    assert result.values() == {"imu.accel_scale": 9.80665} and result.unready == notes.WIRING
    assert result.comparisons[0].with_file.tracked > 5


def test_confirmed_wiring_alone_is_no_file():
    assert not checked(Finding("imu.gyro_axes", "x,y,z", True), BIAS).told


def test_a_wrong_cure_takes_all_else_with_it():
    result = checked(Finding("imu.gyro_axes", "y,x,z", True), DELAY)
    assert not result.told and result.values() == {}
    assert "imu.gyro_axes y,x,z" in result.notes[0]


def test_a_clock_offset_stays_when_its_exact_value_is_contradicted():
    found = Finding("gnss.delay", 17.85, True, (0.01,), {"gnss.delay_sigma": 0.01})
    result = checked(found, clock_offset=18)
    assert result.findings[0].left_out
    assert result.values() == {"gnss.delay": 17.85, "gnss.delay_sigma": 0.1}
    assert result.comparisons[0].without.tracked == 0 < result.comparisons[0].with_file.tracked
