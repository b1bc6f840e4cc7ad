"""The node, on a robot."""

from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription

PACKAGE = "gnss_inertial_init"


def generate_launch_description() -> LaunchDescription:
    default_file = PathJoinSubstitution([FindPackageShare(PACKAGE), "config", "default.yaml"])
    arguments = [
        ("imu_topic", "imu", "sensor_msgs/Imu: raw rates and specific force"),
        ("fix_topic", "fix", "sensor_msgs/NavSatFix: the receiver's own fixes"),
        ("namespace", "", "Namespace of the node and of its relative topics"),
        ("params_file", default_file, "ROS 2 parameter file"),
        ("use_sim_time", "false", "Take the time from /clock"),
    ]
    use_sim_time = ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)
    node = Node(
        package=PACKAGE,
        executable="initializer_node",
        namespace=LaunchConfiguration("namespace"),
        # Given among `parameters`, launch would skip a missing file and fly on the defaults.
        ros_arguments=["--params-file", LaunchConfiguration("params_file")],
        parameters=[{"use_sim_time": use_sim_time}],
        remappings=[(name, LaunchConfiguration(f"{name}_topic")) for name in ("imu", "fix")],
        output="screen",
    )
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in arguments
    ]
    return LaunchDescription([*declarations, node])
