"""The robots by the names that a mission gives them."""

from dps_ros.config.registry import Registry
from dps_ros.robots import arms, marine

ROBOTS = Registry("name", "dps_ros.robots", dict(sorted((arms.ROBOTS | marine.ROBOTS).items())))
