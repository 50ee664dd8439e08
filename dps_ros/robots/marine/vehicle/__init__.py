"""An underwater vehicle with six degrees of freedom, described by a data sheet."""

from dps_ros.robots.marine.vehicle.robot import Vehicle

__all__ = ["Vehicle"]
