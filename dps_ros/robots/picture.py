"""How a robot and its surroundings look, for the report and for RViz."""

from typing import Any, NamedTuple

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.maths.arrays import Array
from dps_ros.robots.task_space import TaskSpace


class Visual(NamedTuple):
    """One shape of a robot's picture, with its size (m), position (m) and rotation matrix."""

    shape: str
    """box, cylinder, sphere or mesh."""
    size: Array
    position: Array
    rotation: Array
    mesh: str
    colour: Array | None


class Water(NamedTuple):
    """The water around a robot, for pictures: its current (m/s) and its depths (m)."""

    current: Triple
    layer_depth: float
    seabed_depth: float | None


class Picture:
    """A robot's geometry for drawing. By default the robot is a point, at its tool."""

    def __init__(self, space: TaskSpace) -> None:
        self.tool_path = space.tool_path

    def outline(self, state: Array) -> Array:
        """A polyline that sketches the robot and ends at its tool, shape (n, 3), in m."""
        return self.tool_path(state[np.newaxis])

    def hulls(self, state: Array) -> list[Array]:
        """One array of points (m) for each of the robot's parts, whose convex hull is the part."""
        return []

    def visuals(self, state: Array) -> list[Visual]:
        """The visual shapes of the robot's description, posed at `state`."""
        return []

    def attitude(self, state: Array) -> Triple:
        """The tool's heading, roll and pitch (rad)."""
        return 0.0, 0.0, 0.0

    def water(self, conditions: Any) -> Water | None:
        """The water that the robot is in, if any."""
        return None
