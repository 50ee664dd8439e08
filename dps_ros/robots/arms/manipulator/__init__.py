"""Any arm, from its URDF."""

from dps_ros.robots.arms.manipulator.robot import Manipulator

__all__ = ["Manipulator"]
