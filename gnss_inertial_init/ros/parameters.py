"""Declares the ROS parameters from their definitions, and makes the Config from their values."""

from __future__ import annotations

from collections.abc import Mapping

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from ..config import Config
from ..parameters import Parameter, foreign_note, meant_for_us

_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.")


def given_values(node: Node) -> dict[str, object]:
    """What the user set for this node. rclpy would drop a misspelt name, and does not list them.

    A parent launch file or a `/**` section gives it the parameters of other nodes too.
    """
    overrides, known = node._parameter_overrides, Config().definitions()
    names = [name for name in overrides if not name.startswith(_ROS_OWN)]
    given = {name: overrides[name].value for name in names if meant_for_us(name, known)}
    if foreign := set(names) - set(given):
        node.get_logger().info(foreign_note(foreign))
    for name, value in given.items():
        # launch's SetParameter writes a list as Python prints a tuple, which ROS takes for text.
        if isinstance(value, str) and name in known and isinstance(known[name].default, tuple):
            given[name] = value.strip("[]() ").split(",")
    return given


def node_config(given: Mapping[str, object]) -> Config:
    """`input.imu_timeout` follows an `imu.max_gap` that is set, unless it is set itself."""
    config = Config().with_values(given)
    if "imu.max_gap" in given and "input.imu_timeout" not in given:
        return config.with_values({"input.imu_timeout": config.imu.max_gap})
    return config


def declare(node: Node, config: Config) -> None:
    """Typed, described and read-only: the estimator cannot change its model in flight."""
    values = config.values()
    for name, definition in config.definitions().items():
        value = values[name]
        typed = list(value) if isinstance(value, tuple) else value
        node.declare_parameter(name, typed, _descriptor(definition), ignore_override=True)


def _descriptor(definition: Parameter) -> ParameterDescriptor:
    unit = f" [{definition.unit}]" if definition.unit else ""
    descriptor = ParameterDescriptor(description=definition.help + unit, read_only=True)
    if definition.choices:
        descriptor.additional_constraints = f"one of {', '.join(definition.choices)}"
    elif definition.limits:
        low, high = map(float, definition.limits)
        if isinstance(definition.default, float):
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
        elif isinstance(definition.default, int):
            descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
        else:
            descriptor.additional_constraints = f"each from {low:g} to {high:g}"
    return descriptor
