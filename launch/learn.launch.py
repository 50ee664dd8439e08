"""Learn any mission: `ros2 launch dps_ros learn.launch.py mission:=FILE`."""

from launch import LaunchDescription

from dps_ros.ros.launching.ros_launch import learning_description


def generate_launch_description() -> LaunchDescription:
    return learning_description()
