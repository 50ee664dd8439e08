"""Gazebo Classic 11 as a robot's physics: its installation, its server, and the bridge to it."""

from dps_ros.simulators.gazebo.server import Gazebo

__all__ = ["Gazebo"]
