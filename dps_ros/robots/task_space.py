"""Task space, in which the goal, controller and policy work: three dimensions and any heading.

For most robots task space is the axes themselves. For a manipulator it is the tool's position.
"""

import functools
import math
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import compiled, entry_point, kernel
from dps_ros.maths.frames import pose_of
from dps_ros.robots.axes import Axes

DIMENSIONS = 3


class TaskState(NamedTuple):
    """A position (m or rad), its rate, and a heading (rad), which is NaN if there is none."""

    position: Array
    velocity: Array
    heading: float


class Aim(NamedTuple):
    """The wanted orientation: a heading (rad), and for a tool its attitude."""

    heading: float
    attitude: Array = np.zeros(0)
    """One row of the reference's attitude table, or empty."""


@kernel
def first_three(data: Any, state: Array) -> Triple:
    """The position (m) of a robot whose first three coordinates are its position."""
    return state[0], state[1], state[2]


@kernel
def first_three_and_rates(data: Any, state: Array) -> tuple[Triple, Triple, float]:
    """The task state of a robot whose axes are its task space."""
    return first_three(data, state), first_three(data, state[len(state) // 2 :]), math.nan


@kernel
def as_it_is(data: Any, max_command: float, aim: Aim, state: Array, command: Array) -> None:
    """Leave a command unchanged, for a robot that takes the velocities of its axes."""


class TaskKernels(NamedTuple):
    """A task space's `@kernel` functions, from which the episode's loop is compiled."""

    tool: Callable[[Any, Array], Triple] = first_three
    """(data, state): where in space the part that has the goal is (m)."""
    task_state: Callable[[Any, Array], tuple[Triple, Triple, float]] = first_three_and_rates
    """(data, state): the fields of a `TaskState`."""
    to_command: Callable[[Any, float, Aim, Array, Array], None] = as_it_is
    """(data, max_command, aim, state, command): from a task velocity to what is sent."""


class TaskSpace:
    """The mapping from a robot's state to task space, and from a task velocity to a command."""

    kernels = TaskKernels()
    data: Any = None
    """The robot's settings, in the form that the kernels read."""
    is_axes = True
    """Whether a place gives the axes' values. Otherwise it is the tool's place."""
    lever = 1.0
    """The furthest that the tool moves along x, y or z when each axis moves by 1 (m)."""
    gain_weights: tuple[float, float] | None = None
    """What a linear policy's parameter of 1 stands for, on an error and on a velocity."""
    feature_weights: Mapping[str, float] = MappingProxyType({})
    """The same scale for any of a goal's features, by name, where `gain_weights` is set."""

    def __init__(self, axes: Axes) -> None:
        self.axes, self.names, self.unit = axes, axes.names, axes.unit

    def task_state(self, state: Array) -> TaskState:
        """A robot's state, as seen in task space."""
        position, velocity, heading = entry_point(self.kernels.task_state)(self.data, state)
        return TaskState(np.array(position), np.array(velocity), heading)

    def to_command(self, max_command: float, aim: Aim, state: Array, command: Array) -> None:
        """Turn the task velocity in the first entries of `command` into what the robot is sent."""
        entry_point(self.kernels.to_command)(self.data, max_command, aim, state, command)

    def from_command(self, state: Array, command: Array) -> Array:
        """The task velocity that a command asks for (`unit`/s)."""
        return self.axes.commanded_velocity(state, command)

    def merge_remote(self, max_command: float, state: Array, remote: Array, command: Array) -> None:
        """Put into `command` what a remote controller asks for besides a task velocity."""

    def entry(self, position: Array, velocity: Array) -> Array:
        """The axes' values on a reference, and also their rates for a robot that cannot stop."""
        return position

    def course(self, state: Array) -> float | None:
        """The direction in which a new goal must begin (rad), if the robot cannot choose one."""
        return None

    def tool_path(self, states: Array) -> Array:
        """The tool's position (m) for each row of states or of the axes' values, shape (n, 3)."""
        if self.axes.spatial:
            return states[:, :3]
        return _tool_path(self.kernels.tool)(self.data, np.ascontiguousarray(states))

    def places_of(self, positions: Array) -> Array:
        """The place in task space for each row of the axes' values."""
        return positions if self.is_axes else self.tool_path(positions)

    def tool_at(self, places: Array) -> Array:
        """The tool's position (m) for each row of places in task space, shape (n, 3)."""
        return self.tool_path(places) if self.is_axes else places

    def rotations_of(self, positions: Array) -> Array | None:
        """The tool's rotation matrix for each row of the axes' values, if that can be steered."""
        return None

    def pose(self, coordinates: Array) -> Array:
        """The 4 by 4 pose of the vehicle or the tool, for the first half of a state."""
        rows = coordinates[np.newaxis]
        turns = self.rotations_of(rows)
        return pose_of(np.eye(3) if turns is None else turns[0], self.tool_path(rows)[0])

    def misalignment(self, states: Array, radius: float, attitudes: Array) -> Array | None:
        """The distance that each state's error in orientation counts as, if any does (m)."""
        return None

    def widest_misalignment(self, radius: float) -> float:
        """The most that `misalignment` can be for a goal of this radius (m)."""
        return 0.0

    def diameter(self, fence: Array) -> float:
        """The furthest apart that two places of the tool can be (m)."""
        return float(np.linalg.norm(fence[1] - fence[0]))

    def unreachable(self, place: Array) -> str | None:
        """Why the robot can never be at a place in task space, or None."""
        return None

    def cannot_follow(self, velocities: Array, period: float) -> str | None:
        """Why the robot cannot follow these velocities, `period` seconds apart, or None."""
        return None

    def check_headings(self, headings: Array) -> None:
        """Raise `SettingError` unless the robot can follow `headings` (rad; NaN for none)."""
        if not np.isnan(headings).all():
            raise SettingError("heading", "this robot has no heading to steer")


@functools.cache
def _tool_path(tool: Callable[[Any, Array], Triple]) -> Callable[[Any, Array], Array]:
    def tool_path(data: Any, states: Array) -> Array:
        path = np.empty((len(states), 3))
        for step in range(len(states)):
            path[step, 0], path[step, 1], path[step, 2] = tool(data, states[step])
        return path

    return compiled(tool_path)
