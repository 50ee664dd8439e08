"""The base class of robots: mission keys and parts. Each caller takes only the part it needs."""

from collections.abc import Mapping, Sequence
from enum import Enum
from typing import Any, ClassVar

import numpy as np

from dps_ros.config.schema import NoSettings
from dps_ros.goals import Goal
from dps_ros.limits.base import Area, Limit
from dps_ros.limits.obstacle import Obstacle
from dps_ros.maths.arrays import Array
from dps_ros.robots.axes import Axes
from dps_ros.robots.dynamics import Dynamics, Sensing
from dps_ros.robots.handling import Handling
from dps_ros.robots.picture import Picture
from dps_ros.robots.task_space import TaskSpace

DEFAULT_FENCE_MARGIN = 10.0
"""How far a simulated robot's default fence lies beyond its mission's places (m or rad)."""


class Margins(Enum):
    """Clearances to use in place of those that the mission sets."""

    NONE = "only a contact is a violation"
    WIDE = "for a search, whose best policy would otherwise graze the limit"


class Robot:
    """A robot: its axes, dynamics, task space, handling and picture.

    A subclass's constructor builds the parts from the mission's values of `Settings`.
    """

    Settings: ClassVar[type[Any]] = NoSettings
    """The robot's keys under `task`: what is the same in the simulation and on the plant."""
    Conditions: ClassVar[type[Any]] = Sensing
    """The robot's keys under `simulation` and `plant`."""
    preset: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """The robot's own defaults for the keys of the other parts, by section."""
    goals: ClassVar[Mapping[type[Goal], type[Goal]]] = {}
    """The robot's replacements for the shipped goals that it cannot carry out as they are."""
    is_from_paper: ClassVar[bool] = False
    """Whether its missions have the paper's plain rewards and the paper's default gains."""
    states: ClassVar[tuple[str, ...]]
    """The modules in `ros/states` that can read its state; the first is the usual one."""
    interfaces: ClassVar[Mapping[str, str]]
    """The module in `ros/interfaces` for each `plant.command` that the robot can take."""
    wiring_keys: ClassVar[tuple[str, ...]] = ()
    """The keys under `plant` that it takes, of those that only some robots do."""
    costly: ClassVar[bool] = False
    """Whether its episodes are worth sending to other processes."""

    axes: Axes
    dynamics: Dynamics
    space: TaskSpace
    handling: Handling
    picture: Picture
    limits: Sequence[Limit] = ()
    """The limits that hold besides the fence."""
    obstacles: Sequence[Obstacle] = ()
    thrusters = 0
    """The number of thrusters."""
    frames = "", ""
    """What its description calls the world's frame and its own, if its states do not say."""

    def __init__(self, settings: Any) -> None:
        self.settings = settings

    @classmethod
    def variant(cls, keys: Mapping[str, Any]) -> "type[Robot]":
        """The class for a section `task` with these keys, which have yet to be checked."""
        return cls

    def prepare(
        self, start: Array, period: float, fence: Array | None, rates: Array
    ) -> Array | None:
        """Adapt the robot to its mission, and return the fence to use.

        Args:
            start: `task.start`.
            period: The control period (s).
            fence: `safety.fence`, as the lowest and the highest corner, or None.
            rates: Three rows, which limit the command's velocity, acceleration and jerk.
        """
        return fence

    def fence_around(self, places: Array, margin: float) -> Array:
        """The lowest and the highest corner of a fence that is `margin` beyond these places."""
        return np.array([places.min(axis=0) - margin, places.max(axis=0) + margin])

    def room_within(self, area: Area) -> list[Limit]:
        """The further limits that keep the robot's momentum from carrying it out of `area`."""
        return []

    def with_margins(self, margins: Margins) -> "Robot":
        """The same robot, with other margins in its own `limits`."""
        return self

    def default_conditions(self) -> dict[str, Any]:
        """The defaults of the conditions that follow from the settings."""
        return {}

    def default_ranges(self, conditions: Any) -> dict[str, Any]:
        """[low, high] for each condition that is uncertain unless the mission says otherwise."""
        return {}

    def check(self, conditions: Any, places: Array) -> None:
        """Raise `SettingError` if a task at `places` cannot be simulated under `conditions`."""
