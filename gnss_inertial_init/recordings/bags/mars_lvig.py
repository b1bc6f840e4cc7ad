"""MARS-LVIG: a Livox IMU and a u-blox receiver under a DJI M300, which gives the reference."""

from __future__ import annotations

import math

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
FIT_STEP_NS = NANOSECONDS // 2  # long beside the 0.1 s by which DJI's clock may be off
FIT_SIGMA_DEG = 2.0


def recognized(topics: Topics) -> bool:
    return LIVOX_IMU in topics.types and any(
        name in topics.types for name in (*RECEIVERS, ATTITUDE_TOPIC)
    )


def acceleration_scale(imu: Topic) -> float:
    """The Livox gives g, unless someone has already converted the bag."""
    magnitude = np.median(np.linalg.norm(imu.arrays(1000)[1][:, 3:], axis=1))
    return STANDARD_GRAVITY if imu.name == LIVOX_IMU and not magnitude > 3 else 1.0


def reference(topics: Topics, imu: Topic, receiver: Topic, warnings: list[str]) -> Reference | None:
    if not (attitude := topics.of(ATTITUDE).get(ATTITUDE_TOPIC)):
        return None
    stamps, orientation = attitude.arrays()
    known = np.abs(np.linalg.norm(orientation, axis=1) - 1) < 0.1
    stamps, rows = np.unique(stamps[known], return_index=True)
    orientation = orientation[known][rows]
    if imu.name != DJI_IMU:
        mounting = _mounting(stamps, orientation, *imu.arrays(FIT_SAMPLES))
        if mounting is None:
            warnings.append(
                f"no reference attitude: the flight turns too little to find how {imu.name} is"
                f" mounted; {DJI_IMU} needs no such fit"
            )
        orientation = quaternions.multiply(
            orientation, np.full(4, np.nan) if mounting is None else mounting
        )
    position, origin = _rtk_positions(topics, receiver, stamps)
    return make_reference(stamps, orientation, position, origin=origin)


def _mounting(stamps: Stamps, attitude: Array, imu_stamps: Stamps, imu: Array) -> Array | None:
    """IMU to airframe, which is not published: the rotation that best matches their turns."""
    imu_stamps, rows = np.unique(imu_stamps, return_index=True)
    edges = np.unique(stamps // FIT_STEP_NS, return_index=True)[1]
    edges = edges[(stamps[edges] >= imu_stamps[0]) & (stamps[edges] <= imu_stamps[-1])]
    if len(edges) < 10:
        return None
    rates = np.nan_to_num(imu[rows, :3], posinf=0, neginf=0)
    steps = (rates[1:] + rates[:-1]) / 2 * np.diff(imu_stamps)[:, None] / NANOSECONDS
    angles = np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])
    sensed = np.diff(interpolated(stamps[edges], imu_stamps, angles, math.inf), axis=0)
    turns = quaternions.multiply(quaternions.inverse(attitude[edges[:-1]]), attitude[edges[1:]])
    turned = quaternions.rotation_vectors(turns)
    sensed, turned = sensed - sensed.mean(axis=0), turned - turned.mean(axis=0)  # the gyro's bias
    mounting = quaternions.aligning(sensed, turned)
    misfit = np.sqrt(np.mean((quaternions.rotate(mounting, sensed) - turned) ** 2))
    weakest = np.linalg.norm(np.linalg.svd(turned, compute_uv=False)[1:])
    return mounting if misfit < math.radians(FIT_SIGMA_DEG) * weakest else None


def _rtk_positions(
    topics: Topics, receiver: Topic, stamps: Stamps
) -> tuple[Array | None, Vector3 | None]:
    """DJI's RTK track, where it is not the input, with its heights moved to the input's datum."""
    rtk = topics.of(FIX).get(RTK_POSITION)
    if rtk is None or rtk is receiver or receiver.kind != FIX:
        return None, None
    (times, track), (fix_times, fixes) = _positions(rtk), _positions(receiver)
    if not len(times) or not len(fix_times):
        return None, None
    fix_times = fix_times - (ublox.LEAP_NS if ublox.recognized(receiver) else 0)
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
