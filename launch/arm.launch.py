"""The arm learns to carry its payload. List the arguments with `ros2 launch --show-args`."""

from launch import LaunchDescription

from dps_ros.ros.launching.ros_launch import learning_description


def generate_launch_description() -> LaunchDescription:
    return learning_description("arm")
