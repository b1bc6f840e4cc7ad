"""Compares each heading source with the motion and with the other, and applies the best."""

from __future__ import annotations

import math
from dataclasses import replace

from ...config import Config
from ...measurements import Heading, compass_to_yaw
from ..detection.motion import Activity
from ..graph.heading_search import NEAR
from ..intake.imu_intake import ImuIntake
from ..intake.journal import Journal
from ..state.snapshot import Snapshot
from ..supervision.estimate import AS_SHARE, LULL, MANOEUVRING
from ..supervision.supervisor import MOTION, SOURCE, Finding, Findings, judge
from . import messages
from .aiding import aided, weight
from .angle import UNTESTED, Angle
from .by_hand import ByHand
from .gyro_frame import MAX_AGE, GyroFrame
from .source import Source
from .stream import Stream

MAX_YAW = 2 * math.tau  # rad; more is an angle in degrees
# In a hover, noise gives a search a sigma of 30 degrees at any error. So a search tests a source
# only in a manoeuvre and from this sigma on, and its sigma counts so many times.
TESTABLE, OPTIMISM = math.radians(15), 1.4
MOST_TURN = 2.0  # times `gate.heading_sigma_deg` by which a source may turn a published heading
MOST_CREPT = math.radians(10)  # by which gyro and source may drift apart before the search resumes


class HeadingAudit:
    """It outlives restarts, so a new estimate does not take up a source that was found wrong."""

    def __init__(self, config: Config, journal: Journal) -> None:
        self._config, self._journal = config, journal
        self._gate = math.radians(config.gate.heading_sigma_deg)
        self.stream: Stream | None = None
        self.hand: ByHand | None = None
        self._frame: GyroFrame | None = None
        self._manoeuvred = -math.inf
        self._unused: dict[Source, str] = {}  # why
        self._innovation: Angle | None = None  # the heading in use less the motion's
        self._best: Source | None = None  # the one in use
        self._agreed = False  # it has been in use with nothing against it
        # The gyro frame's heading by that source after the last manoeuvre, and its change since.
        self._anchor: float | None = None
        self._crept = 0.0
        # Of the last solve: its heading and the source's share of that, and whether one was in use.
        self._solved: tuple[tuple[float, float], bool] | None = None
        if (degrees := config.heading.initial_deg) >= 0:
            sigma = math.radians(config.heading.manual_sigma_deg)
            self.hand = ByHand(config, Heading(0, compass_to_yaw(degrees), sigma))

    @property
    def sources(self) -> list[Source]:
        return [source for source in (self.stream, self.hand) if source]

    @property
    def unused(self) -> str | None:
        """In words, why a source is not in use."""
        whys = self._unused if self._frame else {self.stream: self.stream and self.stream.problem}
        texts = (f"{each.name} is not used: {why}" for each, why in whys.items() if each and why)
        return "; ".join(texts) or None

    def add(self, heading: Heading, imu: ImuIntake) -> None:
        stream = None
        if not heading.manual:
            stream = self.stream = self.stream or Stream(self._config, self._journal)
        if not (abs(heading.yaw) <= MAX_YAW and 0 < heading.sigma < math.pi):  # NaN fails too
            text = f"dropping headings with a yaw of {heading.yaw:g}, sigma {heading.sigma:g} rad"
            self._journal.drop("heading_invalid", text)
            if stream:
                stream.problem = text
            return
        stamp_ns = self._journal.stamp("heading", heading.stamp_ns, heading.arrival_ns)
        if stream:
            stream.queue(replace(heading, stamp_ns=stamp_ns), imu)
        else:
            self.hand = ByHand(self._config, replace(heading, stamp_ns=stamp_ns))

    def tick(self, imu: ImuIntake) -> None:
        """On the IMU's clock, so that an outage of the fixes does not interrupt the audit."""
        if self.hand:
            self.hand.watch(imu.buffer)
        if self._frame and (time := imu.buffer.newest - MAX_AGE) > self._frame.time:
            self._frame.advance(time)
            if self.stream:
                self.stream.read(self._frame, imu, moving=False)

    def update(self, snapshot: Snapshot, imu: ImuIntake, initialized: bool) -> Findings:
        """For every epoch."""
        time, config = snapshot.epoch.time, self._config
        if not (sources := self.sources):
            return {SOURCE: Finding("pass", time, statistic=0.0)}
        frame = self._frame = self._frame or GyroFrame(snapshot, imu.buffer)
        motion = Angle(frame.follow(snapshot), snapshot.solution.heading_sigma)
        if snapshot.acceleration > MANOEUVRING:
            self._manoeuvred = time
        if self.stream:
            self.stream.read(frame, imu, snapshot.activity is Activity.MOVING)
        if self.hand:
            self.hand.read(frame, imu, snapshot)
        own = {source: heading for source in sources if (heading := source.heading(frame))}
        sigmas = {source: self._judged(source, own, motion, snapshot, frame) for source in own}

        may_use = initialized or snapshot.aligned or not config.heading.require_motion
        unfit = {each: messages.why_unfit(each, own.get(each), config, may_use) for each in sources}
        best = min((s for s in sources if not unfit[s]), key=sigmas.__getitem__, default=None)
        self._innovation = Angle(own[best].minus(motion).value, sigmas[best]) if best else None
        for source in sources:
            messages.warn(source, unfit[source], config, self._journal)
        self._unused = {s: unfit[s] or "the other is more exact" for s in sources if s is not best}

        found = {SOURCE: self._turned(snapshot, motion, initialized)}
        if best is not self._best or time - self._manoeuvred < LULL:
            self._anchor, self._crept = None, 0.0
        self._agreed = bool(best and (not best.doubted or (self._agreed and best is self._best)))
        self._best = best
        if best:
            found[MOTION] = self._own_heading(snapshot, best, own[best].value)
            if best.doubted and found[SOURCE].verdict == "pass":
                found[SOURCE] = Finding("suspect", time, f"checking {best.name}")
        return found

    def applied(self, snapshot: Snapshot) -> Snapshot:
        """For the latest snapshot, or another of its window."""
        return aided(snapshot, self._innovation) if self._innovation else snapshot

    def sigma(self, snapshot: Snapshot) -> float:
        """The heading's sigma of `applied`, for a fraction of its cost."""
        motion, used = snapshot.solution.heading_sigma, self._innovation
        return math.sqrt(weight(motion, used)) * used.sigma if used else motion

    def interrupt(self, same_timeline: bool) -> None:
        """For when the estimate is given up."""
        self._frame = self._frame if same_timeline else None
        self._innovation = self._solved = self._best = None
        for source in self.sources:
            source.interrupt(self._frame, same_timeline)

    def reset(self) -> None:
        """The operator's, which ends every conflict."""
        self._unused = {}
        for source in self.sources:
            source.reset()

    def _judged(
        self,
        source: Source,
        own: dict[Source, Angle],
        motion: Angle,
        snapshot: Snapshot,
        frame: GyroFrame,
    ) -> float:
        """Revises the source's standing, and returns the sigma that the comparisons leave it."""
        heading, manoeuvring = own[source], snapshot.epoch.time - self._manoeuvred < LULL
        with_motion = with_other = UNTESTED
        if snapshot.aligned:
            with_motion = heading.minus(Angle(motion.value, math.hypot(motion.sigma, self._crept)))
        elif manoeuvring and motion.sigma < TESTABLE:
            with_motion = heading.minus(Angle(motion.value, OPTIMISM * motion.sigma))
        for other in own:
            if other is not source and other.standing != "rejected":
                with_other = heading.minus(own[other])
        # Between manoeuvres the motion's heading is only carried by the gyro, and ends no conflict.
        fresh = manoeuvring or source.standing == "unverified"
        exact = snapshot.aligned and fresh and motion.sigma <= self._gate
        source.judge(frame, with_motion, with_other, motion if exact else None)
        sigma = max(heading.sigma, source.least_sigma)
        return math.hypot(sigma, with_motion.unexplained, with_other.unexplained)

    def _own_heading(self, snapshot: Snapshot, best: Source, heading: float) -> Finding:
        """Passes once motion has shown the heading, and fails where the graph should forget it.

        In a hover it drifts with the gyro, by more than its sigma shows. At rest it only assumes
        that the vehicle does not turn, so it cannot overrule a source that says otherwise.
        """
        self._anchor = heading if self._anchor is None else self._anchor
        self._crept = abs(math.remainder(heading - self._anchor, math.tau))
        sigma, time = snapshot.attitude_sigma, snapshot.epoch.time
        turns = snapshot.at_rest and best.doubted and self._agreed
        if turns or self._crept > MOST_CREPT or (snapshot.aligned and sigma > NEAR):
            self._anchor = None
            return Finding("fail", time)
        return Finding("pass" if math.hypot(sigma, self._crept) <= self._gate else "suspect", time)

    def _turned(self, snapshot: Snapshot, motion: Angle, initialized: bool) -> Finding:
        """Fails until the next solve if a source turns the heading, or no longer supports it."""
        used = self._innovation
        share = weight(motion.sigma, used) * used.value if used else 0.0
        now = motion.value + share, share
        last, was_aided = self._solved or (now, False)
        if snapshot.solved:
            self._solved = now, bool(used)
        # A turn that the motion alone has made is no fault of the source.
        turn = min(abs(math.remainder(a - b, math.tau)) for a, b in zip(now, last, strict=True))
        message = f"a heading source has turned the heading by {math.degrees(turn):.0f} deg"
        excess = turn / (MOST_TURN * self._gate) if was_aided or (used and initialized) else 0.0
        if was_aided and not used:
            excess = max(excess, motion.sigma / (self._config.gate.withdrawal_ratio * self._gate))
            message = "the heading rested on that"
        return judge(excess, AS_SHARE, snapshot.epoch.time, message)
