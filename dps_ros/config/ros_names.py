"""The names of ROS topics and namespaces, where rclpy is not at hand."""

import re

ROS_NAME = re.compile(r"(~/|/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


def last_part(name: str) -> str:
    """A name without its namespace."""
    return name.rpartition("/")[2]
