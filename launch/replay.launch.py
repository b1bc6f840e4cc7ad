"""Plays a recording into the node, and ends with it: with status 1 unless the node initialized."""

import argparse
import os
import shlex
from functools import partial

from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node

from gnss_inertial_init.cli import inputs, play
from gnss_inertial_init.cli.node import NOT_INITIALIZED
from gnss_inertial_init.headings import PLAYED
from launch import LaunchContext, LaunchDescription

PACKAGE = "gnss_inertial_init"
ARGUMENTS = [
    ("recording", None, "A bag, an autopilot log, a EuRoC sequence or a folder of CSV files"),
    ("rate", "1.0", "Times real time"),
    ("params_file", "", "A parameter file, or the name of a preset such as paper"),
    ("namespace", "", "Namespace of both nodes"),
    ("stay", "false", "Keep the node running after the recording has ended"),
    ("heading_topic", "", "The recording's topic, receiver or column whose heading to use"),
    ("play_options", "", "More options for `gnss-inertial-init play`, such as '--start 20'"),
]


def after_node(event: ProcessExited, context: LaunchContext) -> None:
    """launch's own status is 0 whatever its processes' are, unless an exception reaches it."""
    if event.returncode == NOT_INITIALIZED:
        raise RuntimeError("the node never initialized")
    if event.returncode or not context.is_shutdown:
        raise RuntimeError(f"the node ended early, with status {event.returncode}")


def after_player(event: ProcessExited, context: LaunchContext, stay: bool) -> list[Shutdown]:
    if event.returncode and not context.is_shutdown:
        raise RuntimeError(f"the player ended early, with status {event.returncode}")
    return [] if stay or context.is_shutdown else [Shutdown()]


def nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    words = [given["recording"], "--rate", given["rate"], "--clock"]
    words = [os.path.expanduser(word) for word in words + shlex.split(given["play_options"])]
    parser = argparse.ArgumentParser(prog="play_options")
    play.add_arguments(parser)
    file = os.path.expanduser(given["params_file"])
    params = ["--params", file] if file else []
    # These hold whatever the file says.
    played = {"input.source": "sensor_msgs", "heading.source": "none", "heading.driver": "none"}
    if given["heading_topic"]:
        words = ["--heading-source", given["heading_topic"], *words]
    if parser.parse_args(words).heading_source:  # the player converts it, by the user's file
        words, played = params + words, played | PLAYED
    implied = inputs.recording_from(parser.parse_args(words)).parameters
    common = {"package": PACKAGE, "namespace": given["namespace"], "output": "screen"}
    # As in `replay`, what the recording implies comes first and the user's file wins.
    node = Node(
        executable="initializer_node",
        arguments=["--must-initialize", *params, *(f"--set={n}={v}" for n, v in played.items())],
        parameters=[{**implied, "use_sim_time": True}],
        on_exit=after_node,
        **common,
    )
    player = Node(
        executable="gnss-inertial-init",
        arguments=["play", *words],
        on_exit=partial(after_player, stay=given["stay"].lower() == "true"),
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
