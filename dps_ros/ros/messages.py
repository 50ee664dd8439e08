"""What all messages have in common."""

from collections.abc import Iterable
from typing import Any


def type_name(message_type: Any) -> str:
    """A type's name as the ROS graph gives it, such as `nav_msgs/msg/Odometry`."""
    return f"{'/'.join(message_type.__module__.split('.')[:2])}/{message_type.__name__}"


def by_name(types: Iterable[Any]) -> dict[str, Any]:
    """Message or service types, by that name."""
    return {type_name(one): one for one in types}


def stamp_of(message: Any) -> int:
    """The stamp of a message, in nanoseconds."""
    return int(message.header.stamp.sec * 10**9 + message.header.stamp.nanosec)
