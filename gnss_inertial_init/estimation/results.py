"""What the initializer reports."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from ..geodesy import Array
from ..measurements import Quaternion, Vector3
from .heading.source import Standing
from .supervision.supervisor import State

Stage = Literal["waiting", "baseline", "absolute", "tracking", "stopped"]


@dataclass(frozen=True, eq=False)
class Estimate:
    """The state at one instant. The body frame is the IMU's, turned by the mounting parameter."""

    stamp_ns: int  # on the IMU's clock
    orientation_xyzw: Quaternion  # body to ENU
    position_enu: Vector3  # of the body's origin, which is the IMU unless `imu.position` is set
    velocity_enu: Vector3
    velocity_body: Vector3
    angular_velocity: Vector3  # in the body frame, less the bias
    gyro_bias: Vector3  # in the body frame, as are the next two
    accel_bias: Vector3
    gravity_body: Vector3  # points down
    heading_sigma_deg: float
    fix_delay: float  # s; what `gnss.delay` should be
    fix_delay_sigma: float
    # 15x15: position, rotation and velocity along the ENU axes, then gyro and accelerometer bias.
    # The first 6x6 block is ROS's pose covariance.
    covariance: Array
    twist_covariance: Array  # 6x6: `velocity_body`, then `angular_velocity`
    mounting_xyzw: Quaternion = (0.0, 0.0, 0.0, 1.0)  # the IMU's axes to the body's
    imu_position: Vector3 = (0.0, 0.0, 0.0)  # in the body frame
    gyro_noise: float = 0.0  # rad/s/sqrt(Hz), with the vibration present
    accel_noise: float = 0.0  # m/s^2/sqrt(Hz), on the noisiest axis


@dataclass(frozen=True)
class Status:
    """Whether the state can be trusted and, if not, why."""

    initialized: bool = False
    stage: Stage = "waiting"
    reason: str = ""  # in words: what it waits for
    epochs: int = 0  # fixes used since the last start
    trigger_index: int | None = None  # k*, in epochs; None until the trigger has fired
    switch_index: int | None = None  # the epoch at which absolute residuals took over
    rho_change: float | None = None
    heading_sigma_deg: float | None = None
    fix_delay: float | None = None  # s
    gnss_white: float | None = None  # m, horizontal
    gnss_wander: float | None = None  # m/sqrt(s), horizontal
    at_rest: bool = False
    imu_rate: float = 0.0  # Hz, by the stamps
    fix_rate: float = 0.0
    resets: int = 0  # times that `initialized` went back to false, or a reset was asked for
    origin: Vector3 | None = None  # latitude, longitude, altitude
    dropped: dict[str, int] = field(default_factory=dict)  # messages not used, by cause
    warnings: tuple[str, ...] = ()  # one for each kind of trouble, oldest first; never shrinks
    # What keeps it from initializing until mended: stuck, frozen, imu_rate, units, gyro_in_degrees,
    # mirrored, gyro_axes, axes (one of those two) or clock_offset. `reason` has the cure.
    fault: str | None = None
    state: State = "collecting"  # the supervisor's; `initialized` means tracking or coasting
    reduced_chi2: float | None = None  # of the latest solve
    cause: str | None = None  # the check that holds it back, or that has just ended the estimate
    heading_confirmed: bool = False  # by motion; else an initialized heading rests on its source
    # What `heading.offset_deg` should be, if motion shows that a constant explains the readings.
    # For a heading given by hand, how far counter-clockwise of the truth that was.
    heading_offset_deg: float | None = None
    heading_offset_sigma_deg: float | None = None
    heading_standing: Standing | None = None  # of a streamed source
    heading_unused: str | None = None  # in words: why a heading source is not in use
    restart_reason: str | None = None  # why it last started again, for as long as `reason` says so
    rho_change_at_trigger: float | None = None
