"""Each fault changes what it should, by the amount asked, and nothing else."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gnss_inertial_init.errors import InputError
from gnss_inertial_init.geodesy import EnuFrame
from gnss_inertial_init.measurements import Fix, ImuSample
from gnss_inertial_init.simulation import sorties
from gnss_inertial_init.simulation.faults import Faults
from gnss_inertial_init.simulation.simulator import NOISE_FREE, Setup, random_flight, simulate

PERFECT = {**NOISE_FREE, "gyro_bias": (0, 0, 0), "accel_bias": (0, 0, 0)}
TIMES = np.arange(2501) / 100


def stream(kind, flight="weave", duration=25, **changes):
    recording = simulate(flight, duration, **{"imu_rate": 100.0, **changes})
    return [each for each in recording.measurements() if isinstance(each, kind)]


def readings(*flight, **changes):
    samples = stream(ImuSample, *flight, **changes)
    return np.array([each.angular_velocity + each.acceleration for each in samples])


def positions(**changes):
    frame, fixes = EnuFrame(Setup().origin), stream(Fix, **changes)
    return np.array([frame.to_enu(fix.latitude, fix.longitude, fix.altitude) for fix in fixes])


def test_scale_acts_on_the_motion_and_units_on_the_whole_reading():
    errors = {"gyro_scale_error": (0.01, 0, -0.03), "accel_scale_error": (0, 0.02, 0)}
    expected = readings(**PERFECT) * (0.01, 0, -0.03, 0, 0.02, 0)
    assert readings(**errors) - readings() == pytest.approx(expected, abs=1e-12)
    units = readings(gyro_unit=57.3, accel_unit=0.1)
    assert units == pytest.approx(readings() * np.repeat([57.3, 0.1], 3))


def test_drift_and_steps_are_in_the_readings_and_in_the_truth():
    faults = {"gyro_drift": (0, 0, 1e-3), "warm_up_time": 25, "step_time": 12}
    faults |= {"gyro_step": (0.01, 0, 0), "accel_step": (0, 0.2, 0)}
    change = readings(**faults) - readings()
    assert change[1199, :2] == pytest.approx([0, 0], abs=1e-12)
    assert change[-1] == pytest.approx([0.01, 0, 0.025 * (1 - 1 / math.e), 0, 0.2, 0])
    faulty, sound = (simulate("weave", 25, **each).reference for each in (faults, {}))
    assert faulty.gyro_bias[-1] - sound.gyro_bias[-1] == pytest.approx(change[-1, :3])
    counters = [each.calibration for each in stream(ImuSample, counts_step=True, **faults)]
    assert counters == [0] * 1200 + [1] * 1301
    assert not any(each.calibration for each in stream(ImuSample, **faults))


@pytest.mark.parametrize(
    ("flight", "faults", "channel"),
    [("flip", {"gyro_range": 8.0}, 0), ("catapult", {"accel_range": 39.0}, 3)],
)
def test_a_flip_and_a_catapult_clip_to_flat_tops(flight, faults, channel):
    (limit,), sound = faults.values(), readings(flight, 26)
    beyond = np.abs(sound[:, channel]) > limit
    assert beyond.sum() > 15
    sound[:, channel] = sound[:, channel].clip(-limit, limit)
    assert readings(flight, 26, **faults) == pytest.approx(sound)
    flags = [each.clipped for each in stream(ImuSample, flight, 26, flags_clipping=True, **faults)]
    assert flags == list(beyond << channel)
    assert not any(each.clipped for each in stream(ImuSample, flight, 26, **faults))


def test_a_clipped_shake_lowers_the_mean_and_leaves_no_flat_top():
    shake = {"shake": 170.0, "shake_from": 5, "shake_until": 20, **PERFECT}
    clipped, whole = (readings("hover", accel_range=r, **shake)[:, 5] for r in (157, math.inf))
    sine = 170 * np.sin(np.linspace(0, 2 * np.pi, 1000, endpoint=False))
    expected = np.clip(9.8 + sine, -157, 157).mean() - 9.8
    assert (clipped - whole)[600:1900].mean() == pytest.approx(expected, rel=0.05)
    assert expected < -1
    assert clipped.max() < 157 / 2
    assert (clipped == clipped.max()).sum() == 1
    assert (clipped == whole)[(TIMES < 5) | (TIMES > 20)].all()


def test_axes_in_any_signed_order_take_their_flags_along():
    wired = readings(gyro_axes="-y,x,z", accel_axes="z,-x,-y")
    assert (wired == readings()[:, [1, 0, 2, 5, 3, 4]] * (-1, 1, 1, 1, -1, -1)).all()
    samples = stream(ImuSample, accel_axes="z,-x,-y", accel_range=5, flags_clipping=True)
    assert {each.clipped for each in samples} == {1 << 3}


@pytest.mark.parametrize("zero", [False, True])
def test_channels_stick_for_a_span(zero):
    expected = readings()
    expected[800:2200, [2, 3]] = 0 if zero else expected[800, [2, 3]]
    stuck = readings(stuck="wz,ax", stuck_from=8, stuck_until=22, stuck_at_zero=zero)
    assert (stuck == expected).all()


def test_the_sound_look_alikes():
    assert (readings(repeats=3) == readings()[np.arange(2501) // 3 * 3]).all()
    dead = readings("landing", 30, gyro_deadband=0.01, gyro_bias=(0, 0, 0))[:, :3]
    assert not dead[int(sorties.EVENT + 1) * 100 :].any()
    assert np.abs(dead[dead != 0]).min() == pytest.approx(0.01, rel=0.01)
    assert not np.ptp(readings("rest", **NOISE_FREE), axis=0).any()


def test_glitches_are_single_fixes():
    off = np.linalg.norm(positions(glitch_period=3, glitch_size=40) - positions(), axis=1)
    glitches = np.flatnonzero(off > 1e-6)
    assert set(np.diff(glitches)) == {15}
    assert len(glitches) >= 8
    assert 20 <= off[glitches].min() < off[glitches].max() <= 60


def test_jitter_moves_stamps_about_the_delay_and_leaves_positions():
    jittered, sound = (stream(Fix, "hover", 200, imu_rate=5, stamp_jitter=j) for j in (0.02, 0))
    pairs = list(zip(jittered, sound, strict=False))
    late = np.array([one.stamp_ns - other.stamp_ns for one, other in pairs]) / 1e9
    assert (late.mean(), late.std()) == pytest.approx((0, 0.02), abs=0.003)
    assert all(one.latitude == other.latitude for one, other in pairs)


def test_positions_rounded_and_reversed():
    assert all(
        fix.latitude == np.float32(fix.latitude).item()
        for fix in stream(Fix, float32_positions=True)
    )
    assert 0.1 < np.abs(positions(float32_positions=True) - positions()).max() < 0.25
    assert positions(reversed_coordinate="longitude") == pytest.approx(
        positions() * (-1, 1, 1), abs=1e-6
    )


def test_an_untold_lever_arm_is_in_the_fixes_only():
    arm = {"lever_arm": (0.3, 0, 0.4), "lever_arm_untold": True}
    assert np.linalg.norm(positions(**arm) - positions(), axis=1) == pytest.approx(0.5, abs=1e-5)
    assert simulate(**arm).parameters == {}


@pytest.mark.parametrize("offset", [18, -7])
def test_a_clock_offset_keeps_every_fix_and_the_order_of_stamps(offset):
    faults = {"clock_offset": offset, "stamp_jitter": 0.2}
    stamps = [each.stamp_ns for each in simulate("weave", 25, **faults).measurements()]
    assert stamps == sorted(stamps)
    shifted = [fix.stamp_ns - offset * 10**9 for fix in stream(Fix, clock_offset=offset)]
    assert shifted == [fix.stamp_ns for fix in stream(Fix)]


def test_faults_combine():
    faults = {"gyro_scale_error": (0.02, 0, 0), "gyro_axes": "y,-x,z", "gyro_unit": 57.3}
    expected = -57.3 * 1.02 * readings(**PERFECT)[:, 0]
    assert readings(**PERFECT, **faults)[:, 1] == pytest.approx(expected)
    assert (readings(faults=Faults(**faults)) == readings(**faults)).all()


def test_random_flights_have_ordinary_errors():
    faults = [random_flight(seed, 5)[0].faults for seed in range(60)]
    scales = np.abs([each.gyro_scale_error for each in faults])
    assert 0.002 < np.median(scales) < scales.max() <= 0.01
    assert 20 < sum(each.stamp_jitter > 0 for each in faults) < 40
    assert all(any(each.gyro_drift) for each in faults)


@pytest.mark.parametrize("flight", sorties.SORTIES)
def test_a_sorties_gyro_integrates_to_its_truth(flight):
    rates = readings(flight, 28, imu_rate=400.0, **PERFECT)[:, :3]
    turns = Rotation.from_rotvec((rates[1:] + rates[:-1]) / 800).as_matrix()
    truth = Rotation.from_quat(simulate(flight, 28).reference.orientation_xyzw).as_matrix()
    attitude = truth[0]
    for turn in turns:
        attitude = attitude @ turn
    assert attitude == pytest.approx(truth[-1], abs=1e-3)


def test_the_pirouette_is_three_turns_on_the_spot_and_the_hover_three_minutes():
    still = slice(int(sorties.EVENT * 100), int(sorties.AFTER_PIROUETTE * 100))
    pirouette = readings("pirouette", 60, **PERFECT)
    assert abs(pirouette[still, 2].sum() / 100) == pytest.approx(6 * np.pi, rel=1e-3)
    assert np.abs(pirouette[still, 3:5]).max() < 0.1
    speeds = np.linalg.norm(simulate("long-hover", 220).reference.velocity_enu, axis=1)
    assert speeds[int(sorties.EVENT * 50) :][: 180 * 50].max() < 0.1
    assert min(speeds[:1000].max(), speeds[-500:].max()) > 2


@pytest.mark.parametrize(
    "fault", [{"gyro_axes": "x,x,z"}, {"stuck": "gx"}, {"reversed_coordinate": "east"}]
)
def test_a_fault_that_cannot_be_is_named(fault):
    with pytest.raises(InputError, match=next(iter(fault.values()))):
        simulate(**fault)
