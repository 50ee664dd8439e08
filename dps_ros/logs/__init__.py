"""Read a robot's state and commands from its logs, and write them as a bag, without ROS."""

from dps_ros.logs.files import is_bag
from dps_ros.logs.log import Log, Series
from dps_ros.logs.reading import read_arm_log, read_vehicle_log
from dps_ros.logs.writing import write_arm_log, write_vehicle_log

__all__ = [
    "Log",
    "Series",
    "is_bag",
    "read_arm_log",
    "read_vehicle_log",
    "write_arm_log",
    "write_vehicle_log",
]
