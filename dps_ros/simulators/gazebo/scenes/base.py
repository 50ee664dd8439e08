"""What the scenes share: their templates, the goal and the sea."""

import itertools
import math
import string
from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from dps_ros.control.goal_task import GoalTask
from dps_ros.maths.arrays import Array
from dps_ros.process.host import shipped

_ROUTE_SEGMENTS = 100
"""The most points of the reference that its drawn line passes through."""


class Xml(str):
    """Text that is put into a template as it is."""

    __slots__ = ()


@dataclass(frozen=True)
class Scene:
    """A Gazebo Classic world for one robot: a template, its values, and the plugin's settings."""

    template: str
    values: dict[str, Any]
    steps_per_command: int
    settings: dict[str, Any]
    """What the plugin needs at a reset, besides the body."""
    write_files: Callable[[Path], None] | None = None
    """Writes into the world's folder what the world includes."""


def fill(template: str, **values: Any) -> Xml:
    """A file of `worlds/`, with these values in it."""
    text = string.Template((shipped("worlds") / template).read_text(encoding="utf-8"))
    return Xml(text.substitute({name: _as_xml(value) for name, value in values.items()}))


def _as_xml(value: Any) -> str:
    if isinstance(value, Xml):
        return value
    return escape(" ".join(map(str, np.ravel(value).tolist())))


def rod(name: str, start: Array, end: Array, radius: float, colour: str) -> str:
    """The SDF of a visual cylinder between two points (m), which collides with nothing."""
    x, y, z = end - start
    pose = [*(start + end) / 2, 0, math.atan2(math.hypot(x, y), z), math.atan2(y, x)]
    length = max(math.hypot(x, y, z), 1e-6)
    return fill("rod.sdf", name=name, pose=pose, radius=radius, length=length, colour=colour)


def goal_values(task: GoalTask) -> dict[str, Any]:
    """The template values that draw the goal.

    A fixed reference is a ball; a moving one is a line, with a small ball at its end.
    """
    path, radius = task.reference.tool_path, task.reference.goal.length_scale
    points = path[np.unique(np.linspace(0, len(path) - 1, _ROUTE_SEGMENTS).astype(int))] - path[-1]
    rods = [
        rod(f"route_{i}", *ends, radius / 50, "0.2 0.9 0.4 1")
        for i, ends in enumerate(itertools.pairwise(points))
    ]
    return {
        "target": path[-1],
        "radius": radius / 10 if rods else radius,
        "route": Xml("".join(rods)),
    }


def sea_values(task: GoalTask, sea: Any, floor: float) -> dict[str, Any]:
    """The values of `sea.world` other than the robot's. `floor` is the seabed's height (m)."""
    x, y, _ = task.reference.tool_path.mean(axis=0)
    return goal_values(task) | {
        "start": [*task.reference.start, 0, 0, sea.heading],
        "seabed": [x, y, floor],
        "layer": [x, y, -sea.layer_depth, 0, 0, math.atan2(sea.current[1], sea.current[0])],
        "surface": [x, y, 0],
        "camera": [x - 1, y - 14, -1.1, 0, 0.13, math.pi / 2],
    }
