"""The interface of a `RobotTask` as live control sees it.

`RobotTask.simulate` runs a `LiveEpisode`, so that class and its parts cannot import `RobotTask`.
"""

from typing import Any, Protocol

from dps_ros.control.control_law import CommandLimits
from dps_ros.control.ramp import Ramp
from dps_ros.control.settings import RobotSafety, RobotTaskSettings
from dps_ros.controllers import Controller
from dps_ros.maths.arrays import Array
from dps_ros.robots.axes import Axes
from dps_ros.robots.robot import Robot

Bounds = Any
"""A `RobotTask` that is passed on for its limits, to code that needs the whole class."""


class TaskView(Protocol):
    """The members of `RobotTask` that a live episode, its regulator and its supervisor use."""

    settings: RobotTaskSettings
    safety: RobotSafety
    robot: Robot
    axes: Axes
    controller: Controller
    command_limits: CommandLimits
    period: float
    braking: tuple[float, ...]

    def ramp(self) -> Ramp:
        """A new rate limiter, for a robot that has been sent its stop command."""

    def violation(self, state: Array) -> str | None:
        """A description of the first limit that `state` violates; None if there is none."""

    def with_own_controller(self) -> "TaskView":
        """A copy of the task with a new instance of the base controller."""
