"""Every parameter, defined once."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

from .errors import InputError
from .measurements import Vector3
from .node_config import InputConfig, OutputConfig
from .parameters import Parameter, Value, parameter, read_parameter_file, signed_order

ZERO, ONES = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)


@dataclass(frozen=True)
class ImuConfig:
    mounting_rpy_deg: Vector3 = parameter(
        ZERO, "Roll, pitch and yaw of the IMU in the body frame. It rotates the output, and tells "
        "the estimator which way is upright", "deg", (-360, 360),
    )  # fmt: skip
    gyro_scale: float = parameter(
        1.0, "Factor that converts the gyro's readings to rad/s", "", (1e-6, 1e6)
    )
    accel_scale: float = parameter(
        1.0, "Factor that converts the accelerometer's readings to m/s^2", "", (1e-6, 1e6)
    )
    gyro_noise: float = parameter(
        2e-4, "Minimum noise density of the gyro. Vibration raises it", "rad/s/sqrt(Hz)", (1e-6, 1)
    )
    accel_noise: float = parameter(
        4e-3, "Minimum noise density of the accelerometer. Vibration raises it", "m/s^2/sqrt(Hz)",
        (1e-4, 10),
    )  # fmt: skip
    gyro_bias_sigma: float = parameter(
        0.06, "Sigma of the bias of the worst gyro that is expected", "rad/s", (1e-6, 1)
    )
    accel_bias_sigma: float = parameter(
        0.15, "Sigma of the accelerometer's bias", "m/s^2", (1e-5, 5)
    )
    gyro_bias_walk: float = parameter(
        5e-5, "Random walk of the gyro's bias", "rad/s/sqrt(s)", (0, 0.1)
    )
    accel_bias_walk: float = parameter(
        3e-3, "Random walk of the accelerometer's bias", "m/s^2/sqrt(s)", (0, 1)
    )
    max_gap: float = parameter(
        2.0, "Longest gap in the IMU's samples that does not restart the estimate", "s", (0.01, 5)
    )
    position: Vector3 = parameter(
        ZERO, "Position of the IMU in the body frame. It affects only the output", "m", (-100, 100)
    )
    gyro_axes: str = parameter(
        "x,y,z", "Which of the gyro's readings to use as x, y and z, such as y,x,-z",
        form=signed_order,
    )  # fmt: skip
    accel_axes: str = parameter(
        "x,y,z", "Which of the accelerometer's readings to use as x, y and z", form=signed_order
    )
    gyro_axis_scale: Vector3 = parameter(
        ONES, "Additional scale factor for each axis of the gyro", "", (0.01, 100)
    )
    accel_axis_scale: Vector3 = parameter(
        ONES, "Additional scale factor for each axis of the accelerometer", "", (0.01, 100)
    )
    gyro_scale_sigma: float = parameter(
        0.02, "Sigma of the gyro's scale error, as a fraction. With 0, it is not estimated", "",
        (0, 0.2),
    )  # fmt: skip
    gyro_bias: Vector3 = parameter(ZERO, "Expected gyro bias, in the IMU's axes", "rad/s", (-1, 1))
    gyro_bias_repeatability: float = parameter(
        0.0, "Sigma of imu.gyro_bias from flight to flight. With 0, imu.gyro_bias is ignored",
        "rad/s", (0, 1),
    )  # fmt: skip
    accel_bias: Vector3 = parameter(
        ZERO, "Expected accelerometer bias, in the IMU's axes", "m/s^2", (-5, 5)
    )
    accel_bias_repeatability: float = parameter(
        0.0, "Sigma of imu.accel_bias from flight to flight. With 0, imu.accel_bias is ignored",
        "m/s^2", (0, 5),
    )  # fmt: skip


@dataclass(frozen=True)
class GnssConfig:
    lever_arm: Vector3 = parameter(
        ZERO, "Vector from the IMU to the antenna, in the IMU's axes", "m", (-100, 100)
    )
    lever_arm_sigma: float = parameter(
        0.03, "Sigma of the lever arm. With 0, it is not estimated", "m", (0, 10)
    )
    origin: Vector3 = parameter(
        ZERO, "Latitude, longitude and altitude of the ENU origin. With all zeros, the origin is "
        "taken from the first fixes", "deg, deg, m", (-20_000, 20_000),
    )  # fmt: skip
    sigma: float = parameter(
        1.0, "Horizontal position error to assume if a fix reports none", "m", (1e-3, 1e3)
    )
    delay: float = parameter(
        0.0, "A fix's stamp minus the IMU's time at which it was measured. Use 18 if the fixes "
        "are stamped in GPS time and the IMU in UTC", "s", (-4e9, 4e9),
    )  # fmt: skip
    delay_sigma: float = parameter(
        0.2, "Sigma of the delay. With 0, it is not estimated", "s", (0, 0.5)
    )
    min_interval: float = parameter(
        0.17, "Minimum time between the fixes that are used. Those in between are dropped", "s",
        (0.01, 2),
    )  # fmt: skip
    max_outage: float = parameter(
        10.0, "Longest time without a usable fix that does not restart the estimate", "s", (1, 120)
    )
    white: float = parameter(
        0.0, "Expected white error of a fix, as a starting point for learning it. 0 means unknown",
        "m", (0, 10),
    )  # fmt: skip
    wander: float = parameter(
        0.0, "Expected random walk of the fixes' error, as a starting point for learning it. 0 "
        "means unknown", "m/sqrt(s)", (0, 10),
    )  # fmt: skip
    negate: str = parameter(
        "none", "A coordinate that the driver gives with the wrong sign",
        choices=("none", "latitude", "longitude"),
    )  # fmt: skip


@dataclass(frozen=True)
class HeadingConfig:
    baseline: Vector3 = parameter(
        (1.0, 0.0, 0.0), "Direction whose heading the source gives, such as the line between two "
        "antennas, in the body frame", "", (-100, 100),
    )  # fmt: skip
    offset_deg: float = parameter(
        0.0, "Further rotation of heading.baseline, counter-clockwise about the body's z axis",
        "deg", (-360, 360),
    )  # fmt: skip
    delay: float = parameter(
        0.0, "A heading's stamp minus the IMU's time at which it was measured", "s", (-4e9, 4e9)
    )
    initial_deg: float = parameter(
        -1.0, "Heading of the nose at start-up, clockwise from true north. It holds until the "
        "vehicle moves. A negative value means none", "deg", (-1, 360),
    )  # fmt: skip
    manual_sigma_deg: float = parameter(2.0, "Sigma of a heading given by hand", "deg", (0.01, 90))
    require_motion: bool = parameter(False, "Declare only once motion has confirmed the heading")
    verified: bool = parameter(
        False, "The source has been checked on this vehicle, so the node may declare on it before "
        "any motion",
    )  # fmt: skip
    source: str = parameter(
        "none", "Type of the node's `heading` topic: imu is Imu, pose is "
        "PoseWithCovarianceStamped, quaternion is QuaternionStamped, and degrees is Float64. px4 "
        "uses the heading in PX4's GNSS message",
        choices=("none", "imu", "pose", "quaternion", "degrees", "px4"),
    )  # fmt: skip
    convention: str = parameter(
        "auto", "How the source counts its angle: enu is counter-clockwise from east, ned is "
        "clockwise from north, and nwu is counter-clockwise from north. auto means enu for imu "
        "and pose, and ned for degrees", choices=("auto", "enu", "ned", "nwu"),
    )  # fmt: skip
    declination_deg: float = parameter(
        0.0, "For a magnetic source: how far magnetic north is east of true north", "deg",
        (-180, 180),
    )  # fmt: skip
    sigma_deg: float = parameter(
        15.0, "Sigma of a source that does not state one", "deg", (0.01, 90)
    )
    min_sigma_deg: float = parameter(
        1.0, "Minimum sigma of a source that states one. It covers errors in the mounting", "deg",
        (0, 90),
    )  # fmt: skip
    override_sigma: bool = parameter(
        False, "Use heading.sigma_deg even if the source states a sigma"
    )
    driver: str = parameter(
        "none", "A driver whose headings are known to need correcting. Unless heading.source is "
        "set, this also selects the message type",
        choices=("none", "ublox_2.3", "novatel_oem7", "septentrio_ins", "ardupilot"),
    )  # fmt: skip


@dataclass(frozen=True)
class GateConfig:
    heading_sigma_deg: float = parameter(
        5.0, "The sigmas of heading and tilt must be below this for the node to declare", "deg",
        (0.1, 45),
    )  # fmt: skip
    persistence: float = parameter(
        0.2, "How long every check must have passed before the node declares", "s", (0, 60)
    )
    declare_at_trigger: bool = parameter(
        False, "Declare at k* without checking the estimate, as the paper does. Unsafe in flight"
    )
    withdrawal_ratio: float = parameter(
        1.3, "The node withdraws when the sigma exceeds this multiple of gate.heading_sigma_deg",
        "", (1, 10),
    )  # fmt: skip


@dataclass(frozen=True)
class MethodConfig:
    residuals: str = parameter(
        "two_stage", "two_stage uses baselines and then absolute residuals. The others use one "
        "kind throughout", choices=("two_stage", "absolute", "baseline"),
    )  # fmt: skip
    trigger_threshold: float = parameter(
        0.01, "k* is the first epoch at which the relative change of rho is below this", "",
        (1e-9, 1),
    )  # fmt: skip
    switch_epoch: int = parameter(
        0, "Epoch at which to switch to absolute residuals. With 0, the estimator chooses", "",
        (0, 1e6),
    )  # fmt: skip
    window: int = parameter(
        21, "Number of epochs kept in the graph while searching for the heading", "", (6, 2000)
    )
    short_window: int = parameter(
        6, "Minimum number of epochs in a solve while tracking or at rest", "", (6, 2000)
    )
    seed: bool = parameter(True, "Start from the closed-form attitude instead of the identity")
    heading_search: bool = parameter(True, "Search the whole circle for the heading")
    learn_gnss_noise: bool = parameter(
        True, "Learn the white and wandering error of the fixes. If false, the error is taken to "
        "be white, with the reported sigma",
    )  # fmt: skip
    follow_vibration: bool = parameter(
        True, "Raise the IMU's noise according to the measured vibration"
    )
    learn_gyro_grade: bool = parameter(
        True, "Narrow the prior on the gyro's bias if the gyro proves to be good"
    )
    use_rest: bool = parameter(True, "Detect standstill, and use it to find the gyro's bias")
    robust: bool = parameter(True, "Reduce the weight of outlying fixes")
    paper_terms: bool = parameter(
        False, "Add the paper's free gravity direction and its gravity and angular-rate residuals"
    )
    learn_drift: bool = parameter(True, "Detect and follow biases that drift or step")
    solve_interval: float = parameter(
        0.6, "Time between solves while no fix can change `initialized`. It is up to three times "
        "as long once the estimate has settled, and 0 gives every fix a state and a solve",
        "s", (0, 1),
    )  # fmt: skip


@dataclass(frozen=True)
class Config:
    """All parameters. Each is also known by its dotted name, such as `gnss.lever_arm`."""

    imu: ImuConfig = field(default_factory=ImuConfig)
    gnss: GnssConfig = field(default_factory=GnssConfig)
    gate: GateConfig = field(default_factory=GateConfig)
    method: MethodConfig = field(default_factory=MethodConfig)
    output: OutputConfig = field(default_factory=OutputConfig)
    input: InputConfig = field(default_factory=InputConfig)
    heading: HeadingConfig = field(default_factory=HeadingConfig)

    def __post_init__(self) -> None:
        for name, definition in self.definitions().items():
            definition.checked(name, self._value(name))
        latitude, longitude, _ = self.gnss.origin
        if abs(latitude) > 90 or abs(longitude) > 180:
            raise InputError(f"parameter gnss.origin is off the globe: {latitude:g}, {longitude:g}")
        if not any(self.heading.baseline):
            raise InputError("parameter heading.baseline must not be zero: it is a direction")

    @classmethod
    def from_file(cls, path: Path | str) -> Config:
        return cls().with_values(read_parameter_file(path, cls().definitions()))

    def with_values(self, values: Mapping[str, object]) -> Config:
        """A copy with these dotted names changed. Raises InputError for a bad name or value."""
        definitions = self.definitions()
        groups = {group.name: getattr(self, group.name) for group in fields(self)}
        for name, value in values.items():
            if name not in definitions:
                close = difflib.get_close_matches(name, definitions, n=1)
                hint = f"; did you mean {close[0]}?" if close else ""
                raise InputError(f"unknown parameter {name}{hint}")
            group, member = name.split(".")
            checked = definitions[name].checked(name, value)
            groups[group] = replace(groups[group], **{member: checked})
        return Config(**groups)

    def values(self) -> dict[str, Value]:
        return {name: self._value(name) for name in self.definitions()}

    def definitions(self) -> dict[str, Parameter]:
        return {
            f"{group.name}.{member.name}": member.metadata["parameter"]
            for group in fields(self)
            for member in fields(getattr(self, group.name))
        }

    def _value(self, name: str) -> Value:
        group, member = name.split(".")
        value: Value = getattr(getattr(self, group), member)
        return value
