"""MARS-LVIG: a Livox IMU and a u-blox receiver under a DJI M300, which gives the reference."""

from __future__ import annotations

import math
from warnings import catch_warnings, simplefilter

import numpy as np

from ...geodesy import Array, EnuFrame
from ...measurements import NANOSECONDS, STANDARD_GRAVITY, Vector3
from ..common import quaternions
from ..common.recording import Reference
from ..common.reference import interpolated, make_reference
from ..common.stamps import Stamps
from . import ublox
from .storage.messages import ATTITUDE, FIX
from .storage.topic import Topic
from .storage.topics import Topics

LIVOX_IMU, DJI_IMU = "/livox/imu", "/dji_osdk_ros/imu"
RTK_POSITION, FUSED_POSITION = "/dji_osdk_ros/rtk_position", "/dji_osdk_ros/gps_position"
ATTITUDE_TOPIC = "/dji_osdk_ros/attitude"
IMUS = [LIVOX_IMU]  # the preferred first
RECEIVERS = [ublox.FIX_TOPIC, RTK_POSITION]
FIT_SAMPLES = 100_000  # eight minutes
FIT_STEP_NS = NANOSECONDS // 2  # over which turns are compared
# DJI's stamps are the host's, and have been found 0.6 s off the sensors', either way.
LAGS_NS = np.arange(-150, 151) * (NANOSECONDS // 100)
SAME_LAG_NS = NANOSECONDS // 4  # any lag further from the best must fit twice as badly
FIT_SIGMA_DEG = 2.0


def recognized(topics: Topics) -> bool:
    return LIVOX_IMU in topics.types and any(
        name in topics.types for name in (*RECEIVERS, ATTITUDE_TOPIC)
    )


def acceleration_scale(imu: Topic) -> float:
    """The Livox gives g, unless someone has already converted the bag."""
    magnitude = np.median(np.linalg.norm(imu.arrays(1000)[1][:, 3:], axis=1))
    return STANDARD_GRAVITY if imu.name == LIVOX_IMU and not magnitude > 3 else 1.0


def reference(
    topics: Topics, imu: Topic, receiver: Topic, fix_delay: float, warnings: list[str]
) -> Reference | None:
    """On the IMU's clock and in its axes, or unknown."""
    if not (attitude := topics.of(ATTITUDE).get(ATTITUDE_TOPIC)):
        return None
    stamps, orientation = attitude.arrays()
    known = np.isfinite(quaternions.normalized(orientation)[:, 0])
    stamps, rows = np.unique(stamps[known], return_index=True)
    orientation = orientation[known][rows]
    lag_ns, mounting = 0, np.array([0.0, 0.0, 0.0, 1.0])
    if imu.name != DJI_IMU:
        if (found := _alignment(stamps, orientation, *imu.arrays(FIT_SAMPLES))) is None:
            warnings.append(
                f"no reference: the flight turns too little to find how {imu.name} is mounted and"
                f" how far DJI's clock is off; {DJI_IMU} needs no such fit"
            )
            return None
        lag_ns, mounting = found
    # The fixes are an input, so the reference must not move them.
    lag = lag_ns / NANOSECONDS
    if receiver.name in (RTK_POSITION, FUSED_POSITION) and abs(lag - fix_delay) * 1e9 > SAME_LAG_NS:
        warnings.append(
            f"{receiver.name} is on DJI's clock, whose attitude is stamped {lag:+.2f} s from"
            f" {imu.name}; set gnss.delay to {lag:.2f}, or run `calibrate`"
        )
    position, origin = _rtk_positions(topics, receiver, stamps, lag_ns)
    orientation = quaternions.multiply(orientation, mounting)
    return make_reference(stamps - lag_ns, orientation, position, origin=origin)


def _alignment(
    stamps: Stamps, attitude: Array, imu_stamps: Stamps, imu: Array
) -> tuple[int, Array] | None:
    """DJI's clock minus the IMU's, and the IMU's mounting: those that best match their turns."""
    from scipy.spatial.transform import Rotation  # slow to load, and no other bag needs it

    imu_stamps, rows = np.unique(imu_stamps, return_index=True)
    edges = np.unique(stamps // FIT_STEP_NS, return_index=True)[1]
    first, last = imu_stamps[0] + LAGS_NS[-1], imu_stamps[-1] + LAGS_NS[0]
    edges = edges[(stamps[edges] >= first) & (stamps[edges] <= last)]
    if len(edges) < 10:
        return None
    rates = np.nan_to_num(imu[rows, :3], posinf=0, neginf=0)
    steps = (rates[1:] + rates[:-1]) / 2 * np.diff(imu_stamps)[:, None] / NANOSECONDS
    angles = np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])
    wanted = (stamps[edges] - LAGS_NS[:, None]).ravel()
    angles = interpolated(wanted, imu_stamps, angles, math.inf).reshape(len(LAGS_NS), -1, 3)
    turns = quaternions.multiply(quaternions.inverse(attitude[edges[:-1]]), attitude[edges[1:]])
    turned = quaternions.rotation_vectors(turns)
    turned -= turned.mean(axis=0)  # since the gyro's mean holds its bias
    mountings, residuals = [], []
    for sensed in np.diff(angles, axis=1):
        sensed = sensed - sensed.mean(axis=0)
        with catch_warnings():  # scipy warns of turns about one axis; `weakest` tests that
            simplefilter("ignore")
            mounting = Rotation.align_vectors(turned, sensed)[0]
        mountings.append(mounting.as_quat())
        residuals.append(np.sqrt(np.mean((mounting.apply(sensed) - turned) ** 2)))
    best = int(np.argmin(residuals))
    others = np.array(residuals)[np.abs(LAGS_NS - LAGS_NS[best]) > SAME_LAG_NS]
    weakest = np.linalg.norm(np.linalg.svd(turned, compute_uv=False)[1:])
    clear = residuals[best] < min(math.radians(FIT_SIGMA_DEG) * weakest, others.min() / 2)
    return (int(LAGS_NS[best]), mountings[best]) if clear and 0 < best < len(LAGS_NS) - 1 else None


def _rtk_positions(
    topics: Topics, receiver: Topic, stamps: Stamps, lag_ns: int
) -> tuple[Array | None, Vector3 | None]:
    """DJI's RTK track, where it is not the input, with its heights moved to the input's datum."""
    rtk = topics.of(FIX).get(RTK_POSITION)
    if rtk is None or rtk is receiver or receiver.kind != FIX:
        return None, None
    (times, track), (fix_times, fixes) = _positions(rtk), _positions(receiver)
    if not len(times) or not len(fix_times):
        return None, None
    fix_times = fix_times + (lag_ns - ublox.LEAP_NS if ublox.recognized(receiver) else 0)
    gaps = (interpolated(times, fix_times, fixes) - track)[:, 2]
    if np.isnan(gaps).all():
        return None, None
    track = track + np.array([0, 0, np.nanmedian(gaps)])
    origin = tuple(track[0].tolist())
    return interpolated(stamps, times, EnuFrame(origin).to_enu(*track.T).T), origin


def _positions(topic: Topic) -> tuple[Stamps, Array]:
    stamps, fields = topic.arrays()
    positions = fields[:, 2:5]
    known = (np.abs(positions) <= (90, 180, 1e5)).all(axis=1) & positions[:, :2].any(axis=1)
    return stamps[known], positions[known]
