"""The node, on a robot."""

import os

from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchContext, LaunchDescription

PACKAGE = "gnss_inertial_init"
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
    ("namespace", "", "Namespace of the node and of its relative topics"),
    ("params_file", "", "ROS 2 parameter file; it wins over the stack's preset"),
    ("use_sim_time", "", "Take the time from /clock; empty leaves it to the file or the parent"),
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


def nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    topics = {name: given[f"{name}_topic"] for name in ("imu", "fix")}
    remappings = STACK_TOPICS[given["stack"]] | {n: to for n, to in topics.items() if to != n}
    # Given among `parameters`, launch would skip a missing file and fly on the defaults.
    preset = PathJoinSubstitution([FindPackageShare(PACKAGE), "config", f"{given['stack']}.yaml"])
    files = ["--params-file", preset]
    if given["params_file"]:  # a shell leaves the ~ in params_file:=~/vehicle.yaml
        files += ["--params-file", os.path.expanduser(given["params_file"])]
    node = Node(
        package=PACKAGE,
        executable="initializer_node",
        namespace=given["namespace"],
        ros_arguments=files,
        parameters=clock_parameters(context),
        remappings=list(remappings.items()),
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
