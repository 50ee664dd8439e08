"""An AUV with one propeller and fins, which can neither stop nor move sideways."""

from dps_ros.robots.marine.torpedo.robot import Torpedo

__all__ = ["Torpedo"]
