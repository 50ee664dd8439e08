"""The interface that a robot implements to run in Gazebo Harmonic."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar
from xml.etree.ElementTree import Element

import numpy as np

from dps_ros.control.goal_task import GoalTask
from dps_ros.maths.arrays import Array
from dps_ros.simulators.gz.scenes.shapes import fixture, rod, visual

_ROUTE_SEGMENTS = 100
"""The most points of the reference that its drawn line passes through."""
_GREEN = (0.2, 0.9, 0.4)


class Scene(ABC):
    """A robot for one episode: its SDF model, and the software between a command and Gazebo."""

    longest_tick: ClassVar[float]
    """The longest time between two runs of the robot's software, such as its autopilot (s)."""
    longest_step: float
    """The longest step of Gazebo's physics (s)."""
    background: ClassVar[Sequence[float]] = (0.85, 0.88, 0.92)
    model: Element
    """The robot, where it starts."""
    wiring: list[str]
    """The host's lines for what it publishes and reads."""
    readings: int
    """How many numbers the host reads back at each tick."""
    camera: Sequence[float]
    """The window's first view: a position (m), then roll, pitch and yaw (rad)."""

    def __init__(self, task: GoalTask, conditions: Any, body: Array) -> None:
        self._task, self._conditions, self._body = task, conditions, body.copy()
        self.notes: list[str] = []
        """Notes for the user on how the robot has been put into their world."""

    @classmethod
    def fixed_conditions(cls, task: GoalTask) -> dict[str, tuple[Any, str]]:
        """The conditions that Gazebo overrides, each with its value and the reason."""
        return {}

    @classmethod
    def check(cls, task: GoalTask, conditions: Any) -> None:
        """Raise `SettingError` for conditions that Gazebo cannot simulate for this robot."""
        return

    @abstractmethod
    def furnish(self, world: Element, *, is_ours: bool) -> None:
        """Add what the robot needs around it, and what a world of ours would otherwise lack."""

    @abstractmethod
    def inputs(self, command: Array, seconds: float) -> Array:
        """The values to publish for the next `seconds` under `command`, in `wiring`'s order."""

    @abstractmethod
    def observe(self, readings: Array) -> None:
        """Take the state from what Gazebo has computed."""

    def run_up(self) -> Iterator[Array]:
        """The commands that bring a robot to its start, if it cannot simply be put there."""
        return iter(())

    def replaces(self, model: Element) -> bool:
        """Whether a model in the user's world must give way to the robot, whatever its name."""
        return False

    @property
    def state(self) -> Array:
        """The robot's true state."""
        return self._body[: 2 * self._task.robot.axes.coordinates].copy()

    @cached_property
    def goal(self) -> Element:
        """The goal's marker: a ball for a fixed reference, or a line that ends in a small ball."""
        path, radius = self._task.reference.tool_path, self._task.reference.goal.length_scale
        points = path[np.unique(np.linspace(0, len(path) - 1, _ROUTE_SEGMENTS).astype(int))]
        rods = [rod(*ends, radius / 50, _GREEN) for ends in itertools.pairwise(points)]
        ball = {"sphere": {"radius": radius / 10 if rods else radius}}
        return fixture("dps_goal", visual(ball, path[-1], _GREEN, transparency=0.6), *rods)
