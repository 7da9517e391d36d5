"""Starts driftless-ros2, where Nav2's file of this name starts AMCL and map_server.

    ros2 launch ./localization_launch.py vehicle:=forklift-7
"""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node


def generate_launch_description() -> LaunchDescription:
    parameters = Path(__file__).with_name("driftless.yaml")
    # With no package, the program is looked for on the PATH.
    node = Node(
        executable="driftless-ros2",
        name="driftless",
        namespace=LaunchConfiguration("namespace"),
        parameters=[
            LaunchConfiguration("params_file"),
            {name: LaunchConfiguration(name) for name in ("vehicle", "use_sim_time")},
        ],
        # Nav2 keeps tf inside the namespace, and some of its tools wait for AMCL's topic.
        remappings=[("/tf", "tf"), ("/tf_static", "tf_static"), ("~/pose", "amcl_pose")],
        output="screen",
    )
    return LaunchDescription(
        [
            DeclareLaunchArgument("vehicle", description="This robot's name in the fleet"),
            DeclareLaunchArgument("namespace", default_value=""),
            DeclareLaunchArgument("params_file", default_value=str(parameters)),
            DeclareLaunchArgument("use_sim_time", default_value="false"),
            node,
        ]
    )
