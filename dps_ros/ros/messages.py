"""Conversions of the names, stamps and poses of ROS messages."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import matrix_from_xyzw, pose_of


def type_name(message_type: Any) -> str:
    """A type's name as the ROS graph gives it, such as `nav_msgs/msg/Odometry`."""
    return f"{'/'.join(message_type.__module__.split('.')[:2])}/{message_type.__name__}"


def by_name(types: Iterable[Any]) -> dict[str, Any]:
    """Message or service types, keyed by their `type_name`."""
    return {type_name(kind): kind for kind in types}


def stamp_of(message: Any) -> int:
    """The stamp of a message, in nanoseconds."""
    return int(message.header.stamp.sec * 10**9 + message.header.stamp.nanosec)


def seconds_of(duration: Any) -> float:
    """A `Duration`, in seconds."""
    return float(duration.sec + duration.nanosec / 1e9)


def matrix_of(pose: Any) -> Array:
    """A `Pose` as a 4 by 4 matrix. A quaternion of zeros, as a marker's point has, is no turn."""
    p, q = pose.position, pose.orientation
    with np.errstate(all="ignore"):
        turn = np.array([q.x, q.y, q.z, q.w] if q.x or q.y or q.z or q.w else [0.0, 0, 0, 1])
        return pose_of(matrix_from_xyzw(*(turn / np.linalg.norm(turn)).tolist()), [p.x, p.y, p.z])
