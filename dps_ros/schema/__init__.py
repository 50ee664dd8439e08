"""Declare the keys of a goal, controller, task or method of your own."""

from dps_ros.config.schema import setting

__all__ = ["setting"]
