"""Wait for goals: `ros2 launch dps_ros serve.launch.py source:=DIR`."""

from launch import LaunchDescription

from dps_ros.ros.launching.ros_launch import serving_description


def generate_launch_description() -> LaunchDescription:
    return serving_description()
