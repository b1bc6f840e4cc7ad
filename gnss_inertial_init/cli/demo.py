"""`demo`: a simulated flight into the real node, and its estimate beside the truth."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from .. import Config, ImuSample, Initializer
from ..geodesy import Array
from ..measurements import NANOSECONDS, Measurement, Quaternion, Vector3
from ..recordings import Recording
from ..report.metrics import orientation_at
from ..ros import missing_ros
from ..simulation.flights import TAKEOFF_TIME
from ..simulation.simulator import Setup, simulate
from .node import NOT_INITIALIZED
from .progress import Progress

DURATION = 30.0  # s
SPEED = 3.0  # times real time
SETUP = Setup(lever_arm=(-0.1, 0.0, 0.2), delay=0.1)
PARAMETERS = {"gnss.lever_arm": SETUP.lever_arm, "gnss.origin": SETUP.origin}


@dataclass(frozen=True)
class _Outcome:
    """When it initialized, and the last state that it gave."""

    declared_ns: int
    stamp_ns: int
    orientation_xyzw: Quaternion
    position_enu: Vector3
    velocity_body: Vector3
    gyro_bias: Vector3
    accel_bias: Vector3
    fix_delay: float


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--offline", action="store_true", help="use no ROS, even if it is there")


def run(arguments: argparse.Namespace) -> int:
    flight = simulate("takeoff", DURATION, lever_arm=SETUP.lever_arm, delay=SETUP.delay)
    print(
        f"A simulated multirotor rests for {TAKEOFF_TIME:g} s, takes off, sidesteps and turns.\n"
        f"Its IMU runs at {SETUP.imu_rate:g} Hz. Its fixes come at {SETUP.fix_rate:g} Hz, "
        f"{SETUP.delay:g} s late, and wander by {SETUP.wander:g} m.\n"
    )
    if arguments.offline or missing_ros():
        cause = "As asked" if arguments.offline else "ROS 2 is not installed here"
        print(f"{cause}: replaying offline, through the estimator that the node runs.")
        outcome = _replay(flight)
    else:
        print(f"Starting the ROS 2 node and flying into it at {SPEED:g} times real time.")
        outcome = _fly_into_node(flight)
    if outcome is None:
        print("It did not initialize.")
        return NOT_INITIALIZED
    _compare(outcome, flight)
    return 0


def _fly_into_node(flight: Recording) -> _Outcome | None:
    from ..ros.messages import stamp_of, xyz, xyzw
    from ..ros.rigs.rig import private_session, rig

    with private_session(), rig(PARAMETERS) as live:
        listener = live.listener

        def reason() -> str:
            return "initialized" if listener.initialized else listener.report.get("message", "")

        live.fly(_narrated(flight, reason), SPEED)
    heard = listener.heard
    if not heard["odometry"]:
        return None
    first, last = heard["odometry"][0], heard["odometry"][-1]
    pose, velocity = last.pose.pose, xyz(last.twist.twist.linear)
    return _Outcome(
        stamp_of(first), stamp_of(last), xyzw(pose.orientation), xyz(pose.position), velocity,
        xyz(heard["gyro_bias"][-1].vector), xyz(heard["accel_bias"][-1].vector),
        heard["fix_delay"][-1].data,
    )  # fmt: skip


def _replay(flight: Recording) -> _Outcome | None:
    core = Initializer(Config().with_values(PARAMETERS))
    for measurement in _narrated(flight, lambda: core.status.reason):
        core.add(measurement)
    first, last = core.declaration, core.estimate
    if first is None or last is None:
        return None
    return _Outcome(
        first.stamp_ns, last.stamp_ns, last.orientation_xyzw, last.position_enu,
        last.velocity_body, last.gyro_bias, last.accel_bias, last.fix_delay,
    )  # fmt: skip


def _narrated(flight: Recording, reason: Callable[[], str]) -> Iterator[Measurement]:
    """The measurements, with a progress bar and a line for each new thing that is waited for."""
    said = {""}
    with Progress("flying", DURATION) as progress:
        for count, measurement in enumerate(flight.measurements()):
            yield measurement
            if count % 20 == 0 and isinstance(measurement, ImuSample):
                seconds, text = _seconds(measurement.stamp_ns), reason()
                wording = "".join(filter(str.isalpha, text))  # its numbers change all the time
                if wording not in said and not text.startswith("no message yet"):
                    said.add(wording)
                    progress.clear()
                    print(f"{seconds:6.1f} s  {text}", flush=True)
                progress.update(seconds)


def _compare(outcome: _Outcome, flight: Recording) -> None:
    truth = flight.reference
    assert truth is not None

    def true(column: Array | None) -> Array:
        assert column is not None
        times = (truth.stamps_ns - outcome.stamp_ns).astype(float)
        return np.array([np.interp(0.0, times, axis) for axis in column.T])

    attitude = Rotation.from_quat(outcome.orientation_xyzw)
    true_attitude = orientation_at(truth, outcome.stamp_ns)
    assert true_attitude is not None
    angles, true_angles = (r.as_euler("xyz", degrees=True) for r in (attitude, true_attitude))
    rows: list[tuple[str, int, Sequence[float] | Array, Sequence[float] | Array]] = [
        ("heading, deg from east", 1, angles[2:], true_angles[2:]),
        ("roll, pitch, deg", 1, angles[:2], true_angles[:2]),
        ("position ENU, m", 2, outcome.position_enu, true(truth.position_enu)),
        ("velocity ENU, m/s", 2, attitude.apply(outcome.velocity_body), true(truth.velocity_enu)),
        ("gyro bias, rad/s", 4, outcome.gyro_bias, true(truth.gyro_bias)),
        ("accel bias, m/s^2", 2, outcome.accel_bias, true(truth.accel_bias)),
        ("fix delay, s", 3, [outcome.fix_delay], [SETUP.delay]),
    ]
    declared = _seconds(outcome.declared_ns)
    print(f"\nInitialized at {declared:.1f} s, {declared - TAKEOFF_TIME:.1f} s after take-off.\n")
    print(f"{f'At {_seconds(outcome.stamp_ns):.0f} s':24}{'estimate':>24}{'truth':>30}")
    for name, digits, *columns in rows:
        ours, theirs = ("".join(f"{x:8.{digits}f}" for x in column) for column in columns)
        print(f"{name:24}{ours:>24}{theirs:>30}")


def _seconds(stamp_ns: int) -> float:
    return (stamp_ns - SETUP.start_ns) / NANOSECONDS
