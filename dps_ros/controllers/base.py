"""The interface of a base controller."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dps_ros.config.registry import Registry
from dps_ros.config.schema import NoSettings, Triple
from dps_ros.maths.arrays import Array

Control = Callable[[Array, Array, Triple, Triple, Triple, float], Triple]
"""A controller's kernel: (gains, integral, p_ref - p, v - v_ref, v_ref, dt) gives the command.

It updates the integral in place.
"""


class Kinematics(NamedTuple):
    """A vehicle's x, y and z in the ENU world frame, or an arm's joints, and their rates."""

    position: Array
    """One value for each axis (m) or joint (rad)."""
    velocity: Array
    """The rate of each axis (m/s) or joint (rad/s)."""


class Controller(ABC):
    """A feedback law from the reference and the measured state to a velocity, once a `period`."""

    Settings: ClassVar[type[Any]] = NoSettings
    """A frozen dataclass of the keys under `controller`."""
    label: ClassVar[str] = "controller"
    """The controller's name in reports and messages."""
    remote: ClassVar[bool] = False
    """Whether another node gives the commands in a live episode, and `command` only models it."""
    kernel: Control
    """The law as a function that the simulation can compile, if `kernel_gains` is set."""
    kernel_gains: Array | None = None
    """The kernel's gains, (4, axes): the rows kp, kd, ki and the limit. None with no kernel."""
    tuned_gains: int = 0
    """How many of `kernel_gains`, counted row by row, the search tunes."""
    kernel_integral: Array = np.zeros(3)
    """The kernel's integral term on each axis (m/s or rad/s)."""

    def __init__(self, settings: Any, period: float) -> None:
        self.settings: Any = settings
        """The mission's values of `Settings`."""
        self.period: float = period
        """The time between two commands (s)."""

    def reset(self) -> None:
        """Clear the controller's memory, before the robot sets off."""
        return

    @abstractmethod
    def command(self, reference: Kinematics, state: Kinematics) -> ArrayLike:
        """The velocity for each axis, to which the learned correction is added."""

    def retune(self, factors: Array) -> None:
        """Multiply the first of `kernel_gains` by `factors`, until the next call."""
        return


CONTROLLERS = Registry.of_package("name", "dps_ros.controllers", extensible=Controller)
