"""Run a saved policy, with no learner: `ros2 launch dps_ros deploy.launch.py policy:=FILE`."""

from launch import LaunchDescription

from dps_ros.ros.launching.ros_launch import deployment_description


def generate_launch_description() -> LaunchDescription:
    return deployment_description()
