"""Base controllers, which drive a robot before any learning, and the base class for your own."""

from dps_ros.controllers.base import Controller, Kinematics

__all__ = ["Controller", "Kinematics"]
