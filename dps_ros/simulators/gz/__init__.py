"""Gazebo Harmonic as a robot's physics: its installation, its worlds, and its host."""

from dps_ros.simulators.gz.simulator import Gz

__all__ = ["Gz"]
