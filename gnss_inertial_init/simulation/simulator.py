"""Turns a flight plan into IMU samples and GNSS fixes, with the truth beside them.

The Earth is flat and still here: gravity is the normal gravity at the origin, along -up.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from ..errors import InputError
from ..geodesy import Array, EnuFrame, normal_gravity
from ..measurements import NANOSECONDS, Fix, ImuSample, Measurement, Vector3
from ..recordings.common.recording import Recording, Reference
from ..recordings.common.stream import ImuTable, samples_of
from .drivers import FixDriver, ImuDriver
from .faults import Faults, ordinary_faults
from .flights import FLIGHTS, random_plan
from .kinematics import Motion, Plan
from .sorties import SORTIES, Script

_BLOCK = 10.0  # s made at a time
_TRUTH_RATE, _TRUTH_ROWS = 50.0, 20_000  # long flights get a sparser truth
_VERTICAL = 1.5  # GNSS error in height, over that on a horizontal axis
FLIGHT_NAMES = (*FLIGHTS, *SORTIES, "random")
NOISE_FREE = dict.fromkeys(
    ("gyro_noise", "accel_noise", "gyro_bias_walk", "accel_bias_walk", "vibration"), 0.0
)  # the changes that take all noise from the IMU


@dataclass(frozen=True)
class Setup:
    """The vehicle, its sensors and where it is. Vectors are in the IMU's axes."""

    heading_deg: float = 120.0  # of the nose at the start: 0 is east, counter-clockwise
    mounting_rpy_deg: Vector3 = (0.0, 0.0, 0.0)  # of the IMU in the vehicle
    lever_arm: Vector3 = (0.0, 0.0, 0.0)
    origin: Vector3 = (41.68, -0.89, 250.0)
    start_ns: int = 1_700_000_000 * NANOSECONDS
    imu_rate: float = 200.0  # Hz
    gyro_bias: Vector3 = (0.004, -0.006, 0.003)
    accel_bias: Vector3 = (0.08, -0.1, 0.06)
    gyro_noise: float = 1.7e-4  # rad/s/sqrt(Hz)
    accel_noise: float = 2e-3  # m/s^2/sqrt(Hz)
    gyro_bias_walk: float = 2e-5  # rad/s/sqrt(s)
    accel_bias_walk: float = 1e-3  # m/s^2/sqrt(s)
    vibration: float = 0.3  # m/s^2 RMS on each axis while airborne; the gyro gets 2% in rad/s
    fix_rate: float = 5.0  # Hz
    white: float = 0.03  # m on each horizontal axis
    wander: float = 0.5  # m on each horizontal axis: a first-order Gauss-Markov process
    wander_time: float = 100.0  # s, its correlation time
    delay: float = 0.0  # s from the instant of a position to its stamp
    reports_sigma: bool = True
    faults: Faults = field(default_factory=Faults)

    def __post_init__(self) -> None:
        latitude, longitude, _ = self.origin
        if abs(latitude) > 90 or abs(longitude) > 180:
            raise InputError(f"the origin is off the globe: {latitude:g}, {longitude:g}")


def simulate(
    flight: str = "takeoff",
    duration: float = 60.0,
    seed: int = 0,
    *,
    script: Script | None = None,
    **changes: Any,
) -> Recording:
    """One of FLIGHT_NAMES, or a script under any name; the setup of "random" is random too.

    `changes` are fields of Setup and of Faults. The same ones with another flight or seed give
    another flight of the same vehicle.
    """
    if script:
        setup, plan = Setup(), script.plan(np.random.default_rng([seed, 0]), duration)
    elif flight == "random":
        setup, plan = random_flight(seed, duration)
    elif flight in FLIGHTS:
        setup, plan = Setup(), FLIGHTS[flight](duration)
    elif flight in SORTIES:
        setup, plan = Setup(), SORTIES[flight](np.random.default_rng([seed, 0]), duration)
    else:
        raise InputError(f"no flight named {flight}; choose from {', '.join(FLIGHT_NAMES)}")
    faults = {each.name: changes.pop(each.name) for each in fields(Faults) if each.name in changes}
    setup = replace(setup, **changes)
    setup = replace(setup, faults=replace(setup.faults, **faults))
    return Simulation(plan, setup, duration, seed).recording(f"{flight}-{seed}")


def random_flight(seed: int, duration: float) -> tuple[Setup, Plan]:
    rng = np.random.default_rng([seed, 0])
    faults = ordinary_faults(np.random.default_rng([seed, 5]))
    return replace(random_setup(rng), faults=faults), random_plan(rng, duration)


def random_vector(rng: np.random.Generator, length: float) -> Vector3:
    direction = rng.normal(size=3)
    x, y, z = (length * direction / np.linalg.norm(direction)).tolist()
    return x, y, z


def random_setup(rng: np.random.Generator) -> Setup:
    """Any heading, mounting and place; GNSS error of 0.02 to 2 m, white or wandering."""

    def spread(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    noise, wanders = spread(0.02, 2.0), rng.random() < 0.5
    pitch = math.degrees(math.asin(rng.uniform(-1, 1)))  # uniform over all rotations
    return Setup(
        heading_deg=rng.uniform(-180, 180),
        mounting_rpy_deg=(rng.uniform(-180, 180), pitch, rng.uniform(-180, 180)),
        lever_arm=random_vector(rng, rng.uniform(0, 0.5)),
        origin=(rng.uniform(-75, 75), rng.uniform(-180, 180), rng.uniform(0, 2000)),
        imu_rate=float(rng.choice([50, 100, 200])),
        gyro_bias=random_vector(rng, spread(0.001, 0.08)),
        accel_bias=random_vector(rng, rng.uniform(0.1, 0.2)),
        vibration=spread(0.05, 1.5),
        fix_rate=float(rng.choice([2, 5, 5, 10])),
        white=max(0.005, 0.02 * noise) if wanders else noise,
        wander=noise if wanders else 0.0,
        delay=rng.uniform(0, 0.3),
        reports_sigma=bool(rng.random() < 0.7),
    )


class Simulation:
    """One flight. It is made block by block as it is read, the same each time."""

    def __init__(self, plan: Plan, setup: Setup, duration: float, seed: int = 0) -> None:
        self._plan, self._setup, self._duration, self._seed = plan, setup, duration, seed
        gravity = normal_gravity(setup.origin[0], setup.origin[2])
        self._motion = Motion(plan, math.radians(setup.heading_deg), duration, gravity)
        self._mounting = Rotation.from_euler("xyz", setup.mounting_rpy_deg, degrees=True)
        rng = np.random.default_rng([seed, 1])
        self._tones = rng.uniform(0.15, 0.45, size=3) * setup.imu_rate  # Hz, after aliasing
        self._phases = rng.uniform(0, 2 * math.pi, size=(3, 6))
        self._first_fix = rng.uniform(0, 1 / setup.fix_rate)
        walks = np.repeat([setup.gyro_bias_walk, setup.accel_bias_walk], 3)
        steps = rng.normal(size=(math.ceil(duration), 6)) * walks
        self._bias_each_second = np.cumsum([setup.gyro_bias + setup.accel_bias, *steps], axis=0)

    def recording(self, name: str) -> Recording:
        calibrated: dict[str, object] = {"gnss.lever_arm": self._setup.lever_arm}
        if self._setup.faults.lever_arm_untold:
            calibrated = {}
        return Recording(name, self.measurements, self.truth(), calibrated, duration=self._duration)

    def truth(self) -> Reference:
        rows = min(math.ceil(self._duration * _TRUTH_RATE), _TRUTH_ROWS) + 1
        times = np.linspace(0, self._duration, rows)
        biases = self._biases(times)
        return Reference(
            self._stamps(times),
            (self._motion.attitude(times) * self._mounting).as_quat(),
            self._motion.position(times),
            self._motion.velocity(times),
            biases[:, :3],
            biases[:, 3:],
            self._setup.origin,
        )

    def measurements(self) -> Iterator[Measurement]:
        """All of them, in the order of their stamps."""
        fixes = self._fixes()
        fix = next(fixes, None)
        for sample in self._imu_samples():
            while fix is not None and fix.stamp_ns < sample.stamp_ns:
                yield fix
                fix = next(fixes, None)
            yield sample
        if fix is not None and self._setup.faults.clock_offset:  # else the flight is over
            yield fix
            yield from fixes

    def _imu_samples(self) -> Iterator[ImuSample]:
        setup, rng = self._setup, np.random.default_rng([self._seed, 2])
        sigmas = np.repeat([setup.gyro_noise, setup.accel_noise], 3) * math.sqrt(setup.imu_rate)
        faults, thrust_axis = setup.faults, self._mounting.inv().apply((0.0, 0.0, 1.0))
        driver = ImuDriver(faults, thrust_axis, np.random.default_rng([self._seed, 6]))
        scales = 1 + np.array([*faults.gyro_scale_error, *faults.accel_scale_error])
        for times in self._blocks(0.0, setup.imu_rate):
            to_imu = (self._motion.attitude(times) * self._mounting).inv()
            rates = self._mounting.inv().apply(self._motion.angular_velocity(times))
            force = self._motion.specific_force(times)
            if faults.only_gravity:
                force[:] = 0.0, 0.0, normal_gravity(setup.origin[0], setup.origin[2])
            readings = np.hstack([rates, to_imu.apply(force)])
            noise, shake = rng.normal(size=(len(times), 2, 6)).transpose(1, 0, 2)
            readings *= scales
            readings += self._biases(times) + noise * sigmas + self._vibration(times, shake)
            readings, flags = driver.send(times, readings)
            steps = ((times >= faults.step_time) & faults.counts_step).astype(int)
            table = ImuTable(self._stamps(times), readings, np.column_stack([flags, steps]))
            yield from samples_of(table)

    def _vibration(self, times: Array, broadband: Array) -> Array:
        """Three rotor tones with nine tenths of the power, and broadband noise with the rest."""
        angles = 2 * math.pi * times[:, None, None] * self._tones[:, None] + self._phases
        unit = math.sqrt(0.6) * np.sin(angles).sum(axis=1) + math.sqrt(0.1) * broadband
        down, up = self._plan.landed
        aloft = np.maximum(down - times, times - up)
        spun_up = np.clip(np.minimum(times - self._plan.airborne_from, aloft) + 1, 0, 1)[:, None]
        return np.asarray(unit * spun_up * self._setup.vibration * np.repeat([0.02, 1.0], 3))

    def _fixes(self) -> Iterator[Fix]:
        setup, rng = self._setup, np.random.default_rng([self._seed, 3])
        frame, axes = EnuFrame(setup.origin), np.array([1.0, 1.0, _VERTICAL])
        driver = FixDriver(setup.faults, frame, np.random.default_rng([self._seed, 7]))
        offset_ns = round(setup.faults.clock_offset * NANOSECONDS)
        sigma = math.hypot(setup.white, setup.wander)
        reported = (sigma, sigma, _VERTICAL * sigma) if setup.reports_sigma else None
        kept = math.exp(-1 / (setup.fix_rate * setup.wander_time))
        wander = rng.normal(size=3)
        for times in self._blocks(self._first_fix, setup.fix_rate):
            arms = (self._motion.attitude(times) * self._mounting).apply(setup.lever_arm)
            antennas = self._motion.position(times) + arms
            stamps = self._stamps(np.array([driver.stamp(due) for due in times + setup.delay]))
            for time, stamp_ns, antenna in zip(times, stamps.tolist(), antennas, strict=True):
                wander = kept * wander + math.sqrt(1 - kept**2) * rng.normal(size=3)
                error = axes * (setup.wander * wander + setup.white * rng.normal(size=3))
                yield Fix(stamp_ns + offset_ns, *driver.position(time, antenna + error), reported)

    def _blocks(self, first: float, rate: float) -> Iterator[Array]:
        count, size = math.floor((self._duration - first) * rate) + 1, math.ceil(_BLOCK * rate)
        for start in range(0, count, size):
            yield first + np.arange(start, min(start + size, count), dtype=float) / rate

    def _biases(self, times: Array) -> Array:
        seconds = np.arange(len(self._bias_each_second))
        walked = np.column_stack([np.interp(times, seconds, b) for b in self._bias_each_second.T])
        return np.asarray(walked + self._setup.faults.bias_change(times))

    def _stamps(self, times: Array) -> NDArray[np.int64]:
        return self._setup.start_ns + np.round(times * NANOSECONDS).astype(np.int64)
