import itertools
import tracemalloc

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gnss_inertial_init.errors import InputError
from gnss_inertial_init.geodesy import EnuFrame, normal_gravity
from gnss_inertial_init.measurements import Fix, ImuSample
from gnss_inertial_init.simulation.faults import Faults
from gnss_inertial_init.simulation.flights import FLIGHTS
from gnss_inertial_init.simulation.simulator import simulate

PERFECT_IMU = {
    "gyro_noise": 0,
    "accel_noise": 0,
    "gyro_bias_walk": 0,
    "accel_bias_walk": 0,
    "vibration": 0,
    "faults": Faults(),
}


def of_kind(recording, kind):
    return [each for each in recording.measurements() if isinstance(each, kind)]


def fix_errors(recording, delay=0.0):
    truth, fixes = recording.reference, of_kind(recording, Fix)
    frame = EnuFrame(truth.origin)
    arm = Rotation.from_quat(truth.orientation_xyzw).apply(recording.parameters["gnss.lever_arm"])
    times = (truth.stamps_ns - truth.stamps_ns[0]) * 1e-9
    when = [(fix.stamp_ns - truth.stamps_ns[0]) * 1e-9 - delay for fix in fixes]
    antenna = np.column_stack([np.interp(when, times, x) for x in (truth.position_enu + arm).T])
    return np.array([frame.to_enu(f.latitude, f.longitude, f.altitude) for f in fixes]) - antenna


@pytest.mark.parametrize("flight", [*FLIGHTS, "random"])
def test_integrating_a_perfect_imu_gives_the_truth(flight):
    recording = simulate(flight, 20, seed=4, imu_rate=400, **PERFECT_IMU)
    truth, samples, step = recording.reference, of_kind(recording, ImuSample), 1 / 400
    rates = np.array([sample.angular_velocity for sample in samples]) - truth.gyro_bias[0]
    forces = np.array([sample.acceleration for sample in samples]) - truth.accel_bias[0]
    turns = Rotation.from_rotvec((rates[1:] + rates[:-1]) / 2 * step).as_matrix()
    first = Rotation.from_quat(truth.orientation_xyzw[0]).as_matrix()
    attitudes = np.array(list(itertools.accumulate(turns, np.matmul, initial=first)))
    gravity = normal_gravity(truth.origin[0], truth.origin[2])

    def integral(start, values):
        return np.cumsum([start, *((values[1:] + values[:-1]) / 2 * step)], axis=0)

    accelerations = np.einsum("nij,nj->ni", attitudes, forces) - (0, 0, gravity)
    velocities = integral(truth.velocity_enu[0], accelerations)
    last = Rotation.from_quat(truth.orientation_xyzw[-1]).as_matrix()
    assert attitudes[-1] == pytest.approx(last, abs=2e-5)
    assert velocities[-1] == pytest.approx(truth.velocity_enu[-1], abs=1e-3)
    positions = integral(truth.position_enu[0], velocities)
    assert positions[-1] == pytest.approx(truth.position_enu[-1], abs=1e-2)


def test_fixes_are_the_antenna_of_a_moment_ago():
    exact = {"white": 0, "wander": 0, "stamp_jitter": 0}
    recording = simulate("random", 20, seed=1, delay=0.25, lever_arm=(1, 2, 3), **exact)
    assert np.abs(fix_errors(recording, delay=0.25)).max() < 2e-3
    assert np.abs(fix_errors(recording)).max() > 0.5


def test_gnss_error_has_the_asked_size_and_colour():
    white = fix_errors(simulate("rest", 400, imu_rate=5, white=0.4, wander=0))
    wandering = fix_errors(simulate("rest", 400, imu_rate=5, white=0, wander=1, wander_time=50))
    assert white.std(axis=0) == pytest.approx([0.4, 0.4, 0.6], rel=0.06)
    assert np.diff(wandering[:, 0]).std() == pytest.approx(np.sqrt(2 * 0.2 / 50), rel=0.06)


def test_vibration_starts_with_the_rotors():
    samples = of_kind(simulate("takeoff", 8, vibration=1.0), ImuSample)
    sideways = np.array([sample.acceleration[0] for sample in samples])
    assert sideways[:700].std() < 0.05
    assert sideways[1100:].std() == pytest.approx(1.0, rel=0.15)


def test_heading_mounting_and_bank():
    truth = simulate("turns", 2, heading_deg=-70, mounting_rpy_deg=(180, 0, 0)).reference
    attitude = Rotation.from_quat(truth.orientation_xyzw[0])
    course = np.degrees(np.arctan2(*truth.velocity_enu[0, 1::-1]))
    assert course == pytest.approx(-70)
    leftward = np.cross((0, 0, 1), truth.velocity_enu[0]) / 15
    assert attitude.apply((0, 0, -1)) @ leftward == pytest.approx(0.41, abs=0.01)


def test_the_stream_is_ordered_seeded_and_repeatable():
    recording = simulate("random", 12, seed=7)
    stream = list(recording.measurements())
    assert stream == sorted(stream, key=lambda each: each.stamp_ns)
    assert stream == list(recording.measurements())
    assert stream != list(simulate("random", 12, seed=8).measurements())


def test_random_flights_start_at_up_to_20_metres_a_second():
    speeds = [np.hypot(*simulate("random", 5, s).reference.velocity_enu[0, :2]) for s in range(100)]
    assert min(speeds) == 0
    assert 19 < max(speeds) <= 20


def test_two_hours_cost_little_memory():
    tracemalloc.start()
    stream = simulate("rest", 7200).measurements()
    assert sum(1 for _ in itertools.islice(stream, 5000)) == 5000
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 20e6


def test_an_unknown_flight_is_named():
    with pytest.raises(InputError, match=r"loop.*takeoff"):
        simulate("loop")
