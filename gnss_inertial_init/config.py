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
        ZERO, "Roll, pitch and yaw of the IMU in the body frame; turns the output only", "deg",
        (-360, 360),
    )  # fmt: skip
    gyro_scale: float = parameter(1.0, "Factor that turns rates into rad/s", "", (1e-6, 1e6))
    accel_scale: float = parameter(1.0, "Factor that turns readings into m/s^2", "", (1e-6, 1e6))
    gyro_noise: float = parameter(2e-4, "Least gyro noise density", "rad/s/sqrt(Hz)", (1e-6, 1))
    accel_noise: float = parameter(
        4e-3, "Least accelerometer noise density", "m/s^2/sqrt(Hz)", (1e-4, 10)
    )
    gyro_bias_sigma: float = parameter(
        0.06, "Spread of the worst gyro bias expected", "rad/s", (1e-6, 1)
    )
    accel_bias_sigma: float = parameter(
        0.15, "Spread of the accelerometer bias", "m/s^2", (1e-5, 5)
    )
    gyro_bias_walk: float = parameter(5e-5, "Gyro bias drift", "rad/s/sqrt(s)", (0, 0.1))
    accel_bias_walk: float = parameter(3e-3, "Accelerometer bias drift", "m/s^2/sqrt(s)", (0, 1))
    max_gap: float = parameter(2.0, "Longest IMU silence without a restart", "s", (0.01, 5))
    position: Vector3 = parameter(
        ZERO, "Where the IMU is in the body frame; moves the output only", "m", (-100, 100)
    )
    gyro_axes: str = parameter(
        "x,y,z", "Which of the gyro's readings are x, y and z, such as y,x,-z", form=signed_order
    )
    accel_axes: str = parameter("x,y,z", "The same for the accelerometer", form=signed_order)
    gyro_axis_scale: Vector3 = parameter(ONES, "Further factor on each gyro axis", "", (0.01, 100))
    accel_axis_scale: Vector3 = parameter(ONES, "The same for the accelerometer", "", (0.01, 100))
    gyro_scale_sigma: float = parameter(
        0.02, "How far off the gyro's scale may be, as a share; 0 fixes it", "", (0, 0.2)
    )
    gyro_bias: Vector3 = parameter(ZERO, "Expected gyro bias, in the IMU's axes", "rad/s", (-1, 1))
    gyro_bias_repeatability: float = parameter(
        0.0, "Sigma of that from flight to flight; 0 expects nothing", "rad/s", (0, 1)
    )
    accel_bias: Vector3 = parameter(ZERO, "Expected accelerometer bias", "m/s^2", (-5, 5))
    accel_bias_repeatability: float = parameter(
        0.0, "Sigma of that from flight to flight; 0 expects nothing", "m/s^2", (0, 5)
    )


@dataclass(frozen=True)
class GnssConfig:
    lever_arm: Vector3 = parameter(
        ZERO, "From the IMU to the antenna, in the IMU's axes", "m", (-100, 100)
    )
    lever_arm_sigma: float = parameter(0.03, "How far off the lever arm may be", "m", (0, 10))
    origin: Vector3 = parameter(
        ZERO, "Latitude, longitude and altitude of the ENU origin; zeros take it from the fixes",
        "deg, deg, m", (-20_000, 20_000),
    )  # fmt: skip
    sigma: float = parameter(1.0, "Position error where a fix reports none", "m", (1e-3, 1e3))
    delay: float = parameter(
        0.0, "Fix stamp minus the IMU time of that position; 18 for stamps in GPS time", "s",
        (-4e9, 4e9),
    )  # fmt: skip
    delay_sigma: float = parameter(0.2, "How far off the delay may be; 0 fixes it", "s", (0, 0.5))
    min_interval: float = parameter(
        0.17, "Faster fixes are thinned to this spacing", "s", (0.01, 2)
    )
    max_outage: float = parameter(
        10.0, "Longest time without a usable fix while initialized", "s", (1, 120)
    )
    white: float = parameter(0.0, "Expected white error of a fix; 0 expects nothing", "m", (0, 10))
    wander: float = parameter(
        0.0, "Expected wander of the fixes' error; 0 expects nothing", "m/sqrt(s)", (0, 10)
    )
    negate: str = parameter(
        "none", "A coordinate that the driver gives with the wrong sign",
        choices=("none", "latitude", "longitude"),
    )  # fmt: skip


@dataclass(frozen=True)
class HeadingConfig:
    baseline: Vector3 = parameter(
        (1.0, 0.0, 0.0), "The direction whose heading the source gives, in the body frame", "",
        (-100, 100),
    )  # fmt: skip
    offset_deg: float = parameter(
        0.0, "By how much that is turned further about the body's z axis", "deg", (-360, 360)
    )
    delay: float = parameter(0.0, "The source's stamp minus the IMU's time", "s", (-4e9, 4e9))
    initial_deg: float = parameter(
        -1.0, "The nose's heading on the ground, clockwise from true north; negative for none",
        "deg", (-1, 360),
    )  # fmt: skip
    manual_sigma_deg: float = parameter(2.0, "Error of a heading given by hand", "deg", (0.01, 90))
    require_motion: bool = parameter(False, "Declare only once motion has confirmed the heading")
    verified: bool = parameter(
        False, "The source has been checked on this vehicle, so it may declare before any motion"
    )
    source: str = parameter(
        "none", "What the node's `heading` topic carries: Imu, PoseWithCovarianceStamped, "
        "QuaternionStamped or Float64. px4 takes the heading in PX4's GNSS message",
        choices=("none", "imu", "pose", "quaternion", "degrees", "px4"),
    )  # fmt: skip
    convention: str = parameter(
        "auto", "enu counts counter-clockwise from east, ned clockwise from north, nwu "
        "counter-clockwise from north. auto is enu for imu and pose, and ned for degrees",
        choices=("auto", "enu", "ned", "nwu"),
    )  # fmt: skip
    declination_deg: float = parameter(
        0.0, "For a magnetic source: how far magnetic north is east of true north", "deg",
        (-180, 180),
    )  # fmt: skip
    sigma_deg: float = parameter(15.0, "Error of a source that states none", "deg", (0.01, 90))
    min_sigma_deg: float = parameter(
        1.0, "Least error of a source that states one; covers its mounting", "deg", (0, 90)
    )
    override_sigma: bool = parameter(False, "Use heading.sigma_deg even if the source states one")
    driver: str = parameter(
        "none", "A driver whose headings need correcting. Unless heading.source is set, it also "
        "gives the message type",
        choices=("none", "ublox_2.3", "novatel_oem7", "septentrio_ins", "ardupilot"),
    )  # fmt: skip


@dataclass(frozen=True)
class GateConfig:
    heading_sigma_deg: float = parameter(
        5.0, "Heading sigma below which it may declare", "deg", (0.1, 45)
    )
    persistence: float = parameter(0.2, "How long every check must hold", "s", (0, 60))
    declare_at_trigger: bool = parameter(False, "Declare at k*, unchecked, as the paper does")
    withdrawal_ratio: float = parameter(
        1.3, "Sigma at which it withdraws, as a multiple of gate.heading_sigma_deg", "", (1, 10)
    )


@dataclass(frozen=True)
class MethodConfig:
    residuals: str = parameter(
        "two_stage", "Baselines and then absolute residuals, or one kind throughout",
        choices=("two_stage", "absolute", "baseline"),
    )  # fmt: skip
    trigger_threshold: float = parameter(0.01, "Change of rho that marks k*", "", (1e-9, 1))
    switch_epoch: int = parameter(0, "Switch at this epoch; 0 leaves it to k*", "", (0, 1e6))
    window: int = parameter(21, "Epochs kept in the graph while finding the heading", "", (6, 2000))
    short_window: int = parameter(
        6, "Least epochs in a solve while tracking or at rest", "", (6, 2000)
    )
    seed: bool = parameter(True, "Start from the closed-form attitude, not from identity")
    heading_search: bool = parameter(True, "Solve for heading over the whole circle")
    learn_gnss_noise: bool = parameter(
        True, "Learn white and wandering GNSS error; else it is white, as reported"
    )
    follow_vibration: bool = parameter(True, "Raise IMU noise with the vibration present")
    learn_gyro_grade: bool = parameter(True, "Narrow the gyro bias prior if the gyro proves good")
    use_rest: bool = parameter(True, "Detect standstill and use it")
    robust: bool = parameter(True, "Resist outlying fixes")
    paper_terms: bool = parameter(
        False, "Add the paper's free gravity direction and its gravity and angular-rate residuals"
    )
    learn_drift: bool = parameter(True, "Follow biases that drift or step")
    solve_interval: float = parameter(
        0.6, "Time between solves while no fix can change `initialized`; longer when all is calm",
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
