"""How a robot and its surroundings look, for the report and for RViz."""

from typing import Any, NamedTuple

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.maths.arrays import Array
from dps_ros.robots.task_space import TaskSpace


class Visual(NamedTuple):
    """A part of a robot's own picture."""

    shape: str
    """box, cylinder, sphere or mesh."""
    size: Array
    position: Array
    rotation: Array
    mesh: str
    colour: Array | None


class Water(NamedTuple):
    """A robot's surroundings, for pictures."""

    current: Triple
    layer_depth: float
    seabed_depth: float | None


class Picture:
    """By default a robot is a point, at its tool."""

    def __init__(self, space: TaskSpace) -> None:
        self.tool_path = space.tool_path

    def outline(self, state: Array) -> Array:
        """Points that sketch the robot, ending at its tool (m)."""
        return self.tool_path(state[np.newaxis])

    def hulls(self, state: Array) -> list[Array]:
        """For each of its parts, points whose hull that is (m)."""
        return []

    def visuals(self, state: Array) -> list[Visual]:
        """The parts of the picture that its description gives it."""
        return []

    def attitude(self, state: Array) -> Triple:
        """The tool's heading, roll and pitch (rad)."""
        return 0.0, 0.0, 0.0

    def water(self, conditions: Any) -> Water | None:
        """The water that it is in, if any."""
        return None
