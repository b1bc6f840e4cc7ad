"""The node, on a robot."""

import atexit
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import count

from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.conditions import IfCondition
from launch.events.process import ProcessExited
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchContext, LaunchDescription

PACKAGE = "gnss_inertial_init"
RESPAWN_DELAY = 1.0  # s
REFUSED = 2  # the node's exit status for a bad parameter or argument
# Each has a preset of its name. PX4's topics depend on px4_msgs, so the node names them.
STACK_TOPICS = {
    "default": {},
    "px4": {},
    "ardupilot": {"imu": "ap/imu/experimental/data", "fix": "ap/navsat"},
    "mavros": {"imu": "mavros/imu/data_raw", "fix": "mavros/global_position/raw/fix"},
}
ARGUMENTS = [
    ("imu_topic", "imu", "Raw rates and specific force; `imu` leaves it to the stack"),
    ("fix_topic", "fix", "The receiver's own fixes; `fix` leaves it to the stack"),
    ("heading_topic", "heading", "A second antenna's or a compass's heading; needs type or driver"),
    ("heading_type", "", "That type, as `heading.source`; empty leaves it to the file"),
    ("heading_driver", "", "Its driver, as `heading.driver`; empty leaves it to the file"),
    ("namespace", "", "Namespace of the node and of its relative topics"),
    ("params_file", "", "A parameter file or a preset's name; it wins over the stack's preset"),
    ("use_sim_time", "", "Take the time from /clock; empty leaves it to the file or the parent"),
    ("respawn", "false", "Start the node again if it ends, with the same origin"),
]


def clock_parameters(context: LaunchContext) -> list[dict[str, object]]:
    """Nothing unless asked for: it would override the parameter file and the parent's."""
    if context.launch_configurations["use_sim_time"]:
        value = ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)
        return [{"use_sim_time": value}]
    # SetUseSimTime sets it on launch's own node only, and passes it to no other.
    adapter = getattr(context.locals, "ros_adapter", None)
    simulated = adapter and adapter.ros_node.get_parameter("use_sim_time").value
    return [{"use_sim_time": True}] if simulated else []


def remappings(given: dict[str, str]) -> dict[str, str]:
    inputs = "imu", "fix", "heading"
    chosen = {name: to for name in inputs if (to := given[f"{name}_topic"]) != name}
    usual = STACK_TOPICS[given["stack"]]
    # ArduPilot can put its system ID into the names: either topic then tells where the other is.
    for topic in chosen.values():
        if vehicle := re.match(r"(.*/)?ap/v\d+/", topic):
            usual = {name: re.sub("^ap/", vehicle[0], to) for name, to in usual.items()}
            break
    return usual | chosen


def parameter_files(given: dict[str, str]) -> list[str]:
    """For `ros_arguments`: given among `parameters`, a missing file would be skipped in silence."""
    presets = os.path.join(FindPackageShare(PACKAGE).find(PACKAGE), "config")
    files = [os.path.join(presets, f"{given['stack']}.yaml")]
    if name := given["params_file"]:
        preset = os.path.join(presets, f"{name}.yaml")
        is_preset = name.isidentifier() and not os.path.isfile(name) and os.path.isfile(preset)
        files.append(preset if is_preset else os.path.expanduser(name))  # a shell leaves the ~
    return [word for file in files for word in ("--params-file", file)]


def new_origin_file() -> str:
    """This launch's alone, so that it can hold no origin of another day, site or vehicle."""
    folder = tempfile.mkdtemp(prefix=f"{PACKAGE}_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return os.path.join(folder, "origin.json")


def after_node(event: ProcessExited, _: LaunchContext, exits: Iterator[int]) -> None:
    """Only an exception gives launch a status other than 0. It also stops the respawning.

    Only the first start counts: by a later one, the launch's other nodes may be flying.
    """
    if next(exits) == 0 and event.returncode == REFUSED:
        raise RuntimeError(f"{PACKAGE} refused to start: its error is above")


def nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    respawn = IfCondition(LaunchConfiguration("respawn")).evaluate(context)
    named = {"heading.source": given["heading_type"], "heading.driver": given["heading_driver"]}
    heading = [{name: value} for name, value in named.items() if value]
    node = Node(
        package=PACKAGE,
        executable="initializer_node",
        namespace=given["namespace"],
        arguments=["--origin-file", new_origin_file()] if respawn else [],
        ros_arguments=parameter_files(given),
        parameters=clock_parameters(context) + heading,
        remappings=list(remappings(given).items()),
        respawn=respawn,
        respawn_delay=RESPAWN_DELAY,
        on_exit=partial(after_node, exits=count()),
        output="screen",
    )
    return [node]


def generate_launch_description() -> LaunchDescription:
    stack = DeclareLaunchArgument(
        "stack",
        default_value="default",
        choices=list(STACK_TOPICS),
        description="Sets the topics and a preset of parameters.",
    )
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in ARGUMENTS
    ]
    # The group keeps our defaults from what a parent includes next, under the same names.
    return LaunchDescription([GroupAction([stack, *declarations, OpaqueFunction(function=nodes)])])
