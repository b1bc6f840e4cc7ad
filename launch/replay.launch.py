"""Plays a recording into the node, and ends with it."""

import argparse
import os
import shlex

from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from gnss_inertial_init.cli import options, play
from launch import LaunchContext, LaunchDescription

PACKAGE = "gnss_inertial_init"
ARGUMENTS = [
    ("recording", None, "A bag, an autopilot log, a EuRoC sequence or a folder of CSV files"),
    ("rate", "1.0", "Times real time"),
    ("params_file", "", "A parameter file, or the name of a preset such as paper"),
    ("namespace", "", "Namespace of both nodes"),
    ("stay", "false", "Keep the node running after the recording has ended"),
    ("play_options", "", "More options for `gnss-inertial-init play`, such as '--start 20'"),
]


def nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    words = [given["recording"], "--rate", given["rate"], "--clock"]
    words = [os.path.expanduser(word) for word in words + shlex.split(given["play_options"])]
    parser = argparse.ArgumentParser(prog="play_options")
    play.add_arguments(parser)
    implied = options.recording_from(parser.parse_args(words)).parameters
    common = {"package": PACKAGE, "namespace": given["namespace"], "output": "screen"}
    # As in `replay`, what the recording implies comes first and the user's file wins.
    file = os.path.expanduser(given["params_file"])
    played = ["--set", "input.source=sensor_msgs"]  # whatever the vehicle's own file says
    node = Node(
        executable="initializer_node",
        arguments=["--params", file, *played] if file else [],
        parameters=[{**implied, "use_sim_time": True}],
        on_exit=Shutdown(),
        **common,
    )
    player = Node(
        executable="gnss-inertial-init",
        arguments=["play", *words],
        on_exit=None if given["stay"].lower() == "true" else Shutdown(),
        **common,
    )
    return [node, player]


def generate_launch_description() -> LaunchDescription:
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in ARGUMENTS
    ]
    # The group keeps our defaults from what a parent includes next, under the same names.
    return LaunchDescription([GroupAction([*declarations, OpaqueFunction(function=nodes)])])
