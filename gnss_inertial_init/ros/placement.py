"""Where the sensors are on the body, as far as their messages' frames tell."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from gtsam import Pose3, Rot3

from .. import px4
from ..config import Config, HeadingConfig
from ..errors import InputError
from ..estimation.intake.journal import Journal
from ..estimation.intake.receivers import Receivers
from ..measurements import Fix, Heading, ImuSample, Measurement, Vector3
from .frames import FrameTree
from .inbox import Inbox
from .messages import decoded, read_frame

ARDUPILOT_FRAME = "base_link_ned"  # forward, right, down, despite its name
HELD = 1000  # measurements kept while a transform is awaited
MAX_SHIFT, MAX_TURN = 0.01, 0.005  # m and rad by which a sensor may move without a new start


class Placement:
    """Stands before the core. `begin` is called with the parameters that frames imply, and why."""

    def __init__(
        self,
        config: Config,
        inbox: Inbox,
        tree: FrameTree | None,
        begin: Callable[[Config, str], None],
        consume: Callable[[Measurement], None],
    ) -> None:
        self._config, self._begin, self._consume = config, begin, consume
        self._imu, self._heading = inbox.imu, inbox.heading
        self._tree = tree if config.input.use_tf else None
        self.journal = Journal()
        self.problem: str | None = None  # why the core is given nothing
        self.skipped = False  # whether some measurements never reached the core
        self._antennas_yaw = 0.0  # rad from the nose, as taken from PX4
        self._fix_frame: str | None = None
        self._poses: tuple[Pose3, Pose3] | None = None  # of the IMU and the antenna, in the body
        self._receivers = Receivers(self.journal)
        self._held: deque[Measurement] = deque(maxlen=HELD)
        self.add: Callable[[Measurement], None] = self._add_by_tf if self._tree else self._add_first
        if config.input.source == "px4":  # its messages name no frame
            unset = config.heading.baseline == HeadingConfig.baseline
            self.add = self._add_by_px4 if config.heading.source == "px4" and unset else consume

    def _add_by_px4(self, measurement: Measurement) -> None:
        """Takes the antennas' line from PX4's offset: its heading is the nose's only while level.

        That is done once. With another offset later, the heading is still right while level.
        """
        feed = self._heading
        if not (isinstance(measurement, ImuSample) or self._antennas_yaw) and feed and feed.newest:
            baseline = px4.baseline(decoded(feed.newest, feed.subscription.msg_type))
            self._antennas_yaw = math.atan2(baseline[1], baseline[0])
            if self._antennas_yaw:
                self._begin(
                    self._config.with_values({"heading.baseline": baseline}),
                    f"PX4's heading offset gives heading.baseline {_text(baseline)}",
                )
        if isinstance(measurement, Heading):
            measurement = replace(measurement, yaw=measurement.yaw + self._antennas_yaw)
        self._consume(measurement)

    def _add_first(self, measurement: Measurement) -> None:
        if isinstance(measurement, ImuSample):
            self.add, config = self._consume, self._config
            turned = any(config.imu.mounting_rpy_deg) or config.output.base_frame == ARDUPILOT_FRAME
            if not turned and read_frame(self._imu.newest) == ARDUPILOT_FRAME:
                self._begin(
                    config.with_values({"imu.mounting_rpy_deg": (180, 0, 0)}),
                    f"the IMU's frame is {ARDUPILOT_FRAME}, which is forward, right, down: "
                    "taking imu.mounting_rpy_deg as [180, 0, 0]",
                )
        self._consume(measurement)

    def _add_by_tf(self, measurement: Measurement) -> None:
        if isinstance(measurement, Fix):
            # The lever arm is one antenna's, so the receiver is chosen here and not in the core.
            frame, stamp_ns = measurement.receiver, measurement.stamp_ns or measurement.arrival_ns
            if not self._receivers.follows(frame, stamp_ns or 0, _has_position(measurement)):
                return
            if frame != self._fix_frame and (self._fix_frame is None or _has_position(measurement)):
                if self._fix_frame is not None:
                    self.skipped = True
                    self._held.clear()  # those fixes are another antenna's
                self._fix_frame = frame
                self.check()
            measurement = replace(measurement, receiver="")
        if self._poses and not self.problem:
            self._consume(measurement)
        else:
            self.skipped |= len(self._held) == HELD
            self._held.append(measurement)

    def check(self) -> None:
        """Looks the sensors up again."""
        if self._tree is None:
            return
        self._tree.drain()
        if self._imu.newest is None or self._fix_frame is None:
            return
        try:
            frames = read_frame(self._imu.newest), self._fix_frame
            imu, antenna = locate(self._config, self._tree.pose, self.journal, *frames)
            if not (self._poses and _same(self._poses, (imu, antenna))):
                values = placed(imu, antenna)
                text = ", ".join(f"{name} {_text(value)}" for name, value in values.items())
                cause = "a sensor has moved, so starting again; " if self._poses else ""
                self._begin(self._config.with_values(values), f"{cause}TF gives {text}")
                self._poses = imu, antenna
        except InputError as error:
            self.problem = f"input.use_tf: {error}"
            return
        self.problem = None
        while self._held:
            self._consume(self._held.popleft())


def locate(
    config: Config,
    lookup: Callable[[str, str], Pose3 | None],
    journal: Journal,
    imu_frame_id: str,
    fix_frame_id: str,
) -> tuple[Pose3, Pose3]:
    """The poses of the IMU and the antenna in the body frame.

    A sensor with no frame of its own stays where the parameters have it: MAVROS labels both
    streams base_link, which says nothing of where they were measured.
    """
    base, lever_arm = config.output.base_frame, config.gnss.lever_arm

    def named(frame_id: str, whose: str) -> str:
        if not (frame := frame_id.lstrip("/")):  # the slash is as ROS 1 wrote them
            journal.warn(f"no_frame {whose}", f"no frame_id on {whose}: taking it as {base}")
        return frame or base  # robot_localization does the same

    def found(frame: str, whose: str) -> Pose3:
        if (pose := Pose3() if frame == base else lookup(base, frame)) is None:
            raise InputError(f"no transform from {base} to {frame}, the frame of {whose}")
        return pose

    of_imu, of_fixes = named(imu_frame_id, "the IMU"), named(fix_frame_id, "the fixes")
    if of_imu == base:
        imu = Pose3(Rot3.RzRyRx(np.radians(config.imu.mounting_rpy_deg)), config.imu.position)
    else:
        imu = found(of_imu, "the IMU")
    if of_fixes == of_imu or (of_fixes == base and any(lever_arm)):
        journal.warn(
            "no_antenna_frame",
            f"the fixes' frame is {of_fixes}, which does not place the antenna: "
            f"keeping gnss.lever_arm {_text(lever_arm)}",
        )
        return imu, imu * Pose3(Rot3(), lever_arm)
    return imu, found(of_fixes, "the fixes")


def placed(imu: Pose3, antenna: Pose3) -> dict[str, Vector3]:
    """The parameters that put the two sensors at these poses in the body frame."""
    vectors = {
        "imu.mounting_rpy_deg": np.degrees(imu.rotation().rpy()),
        "imu.position": imu.translation(),
        "gnss.lever_arm": imu.transformTo(antenna.translation()),
    }
    return {name: tuple(vector.tolist()) for name, vector in vectors.items()}


def _same(old: tuple[Pose3, Pose3], new: tuple[Pose3, Pose3]) -> bool:
    shift = max(one.range(other) for one, other in zip(old, new, strict=True))
    turn = np.linalg.norm(old[0].rotation().logmap(new[0].rotation()))
    return bool(shift < MAX_SHIFT and turn < MAX_TURN)


def _has_position(fix: Fix) -> bool:
    return fix.status != -1 and abs(fix.latitude) + abs(fix.longitude) > 0  # not NaN, nor 0, 0


def _text(vector: Vector3) -> str:
    return f"[{', '.join(f'{round(part, 3) + 0.0:g}' for part in vector)}]"
