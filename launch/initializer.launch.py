"""The node, on a robot."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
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
    ("use_sim_time", "false", "Take the time from /clock"),
]


def nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    topics = {name: given[f"{name}_topic"] for name in ("imu", "fix")}
    remappings = STACK_TOPICS[given["stack"]] | {n: to for n, to in topics.items() if to != n}
    # Given among `parameters`, launch would skip a missing file and fly on the defaults.
    preset = PathJoinSubstitution([FindPackageShare(PACKAGE), "config", f"{given['stack']}.yaml"])
    files = ["--params-file", preset]
    files += ["--params-file", given["params_file"]] if given["params_file"] else []
    use_sim_time = ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)
    node = Node(
        package=PACKAGE,
        executable="initializer_node",
        namespace=given["namespace"],
        ros_arguments=files,
        parameters=[{"use_sim_time": use_sim_time}],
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
    return LaunchDescription([stack, *declarations, OpaqueFunction(function=nodes)])
