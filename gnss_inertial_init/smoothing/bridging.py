"""Adds the epochs that the online run lacks: for thinned fixes, at the ends and across outages."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..estimation.epochs.antenna_path import ShortPath
from ..estimation.epochs.clipping import unmeasured
from ..estimation.epochs.epoch import NOT_INTEGRATED, Epoch, regressor_of
from ..estimation.epochs.preintegration import Interval
from ..estimation.graph.variables import as_bias
from ..estimation.graph.weights import Weights
from ..estimation.intake.cadence import Tick
from ..estimation.intake.fix_intake import LocalFix
from ..estimation.intake.imu_buffer import ImuBuffer
from .sightings import Sighting

STEP, LONGEST = 0.5, 1.5  # s between such epochs, and the longest interval that is left as it is
NO_FIX = 1e3  # m; as the size of a spike, it leaves the epoch's fix without weight
_MOMENT = 0.01  # s
_NO_PATH = ShortPath(np.zeros(6), np.zeros(6))  # until the epoch has its interval


def bridged(
    sightings: list[Sighting], buffer: ImuBuffer, start: float, end: float, weights: Weights
) -> list[Sighting]:
    """From `start` to `end`, with each interval beginning at the epoch before."""

    def linked(sighting: Sighting, since: float) -> Sighting:
        epoch = sighting.epoch
        interval = Interval(buffer.between(since, epoch.time))
        epoch = replace(
            epoch,
            interval=interval,
            unmeasured=np.sqrt(unmeasured(interval.samples, buffer).variance / interval.duration),
            regressor=regressor_of(interval, epoch.drifted),
            imu_noise=NOT_INTEGRATED,
        )
        if isinstance(epoch.path, ShortPath):
            epoch = replace(epoch, path=ShortPath(interval.mean, sighting.imu_error))
        return replace(sighting, epoch=weights.preintegrated(epoch, as_bias(sighting.imu_error)))

    def fill(times: list[float], like: Sighting, towards: Sighting) -> list[Sighting]:
        """At all but the first of those times."""
        return [linked(_unaided(like, towards, now), then) for then, now in pairwise(times)]

    first, last = sightings[0], sightings[-1]
    times = _times(start, first.epoch.time)[:-1]
    every = fill([start - _MOMENT, *times], first, first) if times else []
    for each in sightings:
        since = every[-1].epoch.time if every else each.epoch.time - _MOMENT
        if each.epoch.fix.skipped and every:
            # A quiet interval stays whole, since its scatter was judged over that length.
            before = every[-1]
            for fix in each.epoch.fix.skipped if each.epoch.quiet is None else ():
                every.append(linked(_between(before, each, fix), since))
                since = every[-1].epoch.time
        elif each.epoch.time - since > LONGEST:
            every += fill(_times(since, each.epoch.time)[:-1], every[-1], each)
            since = every[-1].epoch.time
        joined = abs(each.epoch.time - each.epoch.interval.duration - since) < 1e-6
        every.append(each if joined else linked(each, since))
    return every + fill(_times(last.epoch.time, end), last, last)


def _times(start: float, end: float) -> list[float]:
    count = math.ceil((end - start) / STEP) if end - start > _MOMENT else 0
    times: list[float] = np.linspace(start, end, count + 1).tolist()
    return times


def _between(before: Sighting, after: Sighting, fix: LocalFix) -> Sighting:
    """For a fix that was thinned. The two epochs may have been placed with different delays."""
    ends = before.epoch, after.epoch
    time = float(np.interp(fix.time, [end.fix.time for end in ends], [end.time for end in ends]))
    epoch = replace(
        after.epoch, time=time, fix=fix, path=_NO_PATH, jump=0.0, spike=0.0, bias_step=None
    )
    return _guessed(before, after, epoch)


def _unaided(before: Sighting, after: Sighting, time: float) -> Sighting:
    epoch = replace(
        before.epoch,
        time=time,
        fix=replace(before.epoch.fix, time=time, tick=Tick(time, time), nominal={}, unsettled=0.0),
        path=_NO_PATH,
        spike=NO_FIX,
        displaced=True,  # nothing draws the fixes' wander back to zero
        jump=0.0,
        bias_step=None,
        at_rest=False,
    )
    return _guessed(before, after, epoch)


def _guessed(before: Sighting, after: Sighting, epoch: Epoch) -> Sighting:
    """Its first guess is on the straight line between the two, or from the only one."""
    elapsed, span = epoch.time - before.epoch.time, after.epoch.time - before.epoch.time
    velocity = (after.position - before.position) / span if span else before.velocity
    position = before.position + velocity * elapsed
    return replace(
        before, epoch=epoch, position=position, velocity=velocity, trusted=False, level=False,
        heading_sigma=math.inf,
    )  # fmt: skip
