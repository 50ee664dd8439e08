"""The interface of a robot's dynamic model, for simulation and system identification.

A body is the vector of all the model's variables, and begins with the state. The conditions are the
model's parameters and disturbances, as a mission gives them.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array, Mask
from dps_ros.maths.compiled import entry_point, kernel
from dps_ros.robots.axes import Axes


@dataclass(frozen=True)
class Sensing:
    """The conditions that every robot has."""

    sensor_noise: float = setting(
        0.0, "Standard deviation of each position reading; half of it on velocities.", at_least=0
    )
    sensor_delay: float = setting(0.0, "The age of each reading (s).", at_least=0, at_most=5)


@kernel
def as_recorded(errors: Array, command: Array) -> None:
    """Leave a recorded command unchanged, since it suits the model as it is."""


@kernel
def as_placed(body: Array) -> None:
    """Leave a body unchanged, since none of its other variables repeats the state."""


@kernel
def no_seabed(record: Any, state: Array) -> float:
    """Return NaN as the seabed's height, for a model that has no seabed."""
    return math.nan


class DynamicsKernels(NamedTuple):
    """A model's `@kernel` functions, from which the simulation loops are compiled."""

    advance: Callable[[Any, Any, Array, Array, float], None]
    """(data, record, body, command, seconds): move the body on."""
    replay: Callable[[Array, Array], None] = as_recorded
    """(errors, command): fit a recorded command to a model whose state is off by `errors`."""
    place: Callable[[Array], None] = as_placed
    """(body): make the rest of a body agree with its state, which has been set from outside."""
    seabed: Callable[[Any, Array], float] = no_seabed
    """(record, state): the height of the seabed under that state (m), or NaN."""


class Dynamics(ABC):
    """A robot's dynamic model: initial state, integration, sensor noise and uncertainty."""

    kernels: DynamicsKernels
    data: Any = None
    """The robot's settings, in the form that the kernels read."""
    surroundings: tuple[str, ...] = ()
    """The conditions that may change at any time while the robot works."""

    breakable: tuple[str, ...] = ()
    """The conditions whose entries fall towards 0 when a part of the robot fails."""
    extras: tuple[str, ...] = ()
    """The conditions that most robots lack. One that is believed to be 0 is fitted on evidence."""

    def __init__(self, axes: Axes) -> None:
        self.axes = axes

    @abstractmethod
    def record(self, conditions: Any) -> Any:
        """The conditions in a form that the kernels can read."""

    @abstractmethod
    def body_at(self, conditions: Any, pose: Array) -> Array:
        """The body that is ready to set off from `pose`: an `entry`, or a measured state."""

    def first_body(self, conditions: Any, start: Array, rng: np.random.Generator) -> Array:
        """The body that an episode begins with, and anything random that it carries."""
        return self.body_at(conditions, start)

    def advance(self, record: Any, body: Array, command: Array, seconds: float) -> None:
        """Integrate `body` in place for `seconds` under a constant `command`."""
        entry_point(self.kernels.advance)(self.data, record, body, command, seconds)

    def noise(self, conditions: Any, rng: np.random.Generator, rows: int) -> Array:
        """Gaussian sensor noise for `rows` states, of shape (rows, 2 * axes.coordinates)."""
        size = self.axes.count
        noise = np.zeros((rows, 2, self.axes.coordinates))
        if spread := conditions.sensor_noise:
            noise[:, :, :size] = rng.standard_normal((rows, 2, size)) * [[spread], [spread / 2]]
        return noise.reshape(rows, -1)

    def uncertainty(self, conditions: Any, extent: Array) -> dict[str, Any]:
        """The standard deviation of each condition to fit, for a task that spans `extent`."""
        return {"sensor_delay": 0.2}

    def loop_uncertainty(self, conditions: Any) -> dict[str, Any]:
        """The part of `uncertainty` that belongs to the robot's own velocity loop."""
        return {}

    def top_accelerations(self, conditions: Any) -> tuple[float, ...]:
        """The acceleration limit of the robot's own loop on each task axis (m/s² or rad/s²)."""
        return (math.inf,)

    def cheapest_crab(self, conditions: Any) -> float:
        """The angle from the oncoming water to the heading that needs the least power (rad)."""
        return 0.0

    def unmodelled(self, states: Array) -> Mask:
        """The entries of measured states that the model makes no claim to explain."""
        return np.zeros(states.shape, dtype=bool)

    def coarse(self, conditions: Any) -> "Dynamics":
        """The same model with less work, as far as `conditions` allow, for a quick search."""
        return self

    def under_thrusts(self) -> "Dynamics":
        """The same body, commanded by its thrusters' forces (N), or by its propeller and fins."""
        raise InputError("this robot's model has no thrusters, so it needs velocity commands")

    def sited(self, conditions: Any, start: Array) -> Any:
        """The conditions, with any place that they leave open put near `start`."""
        return conditions

    def variability(self, conditions: Any) -> float | None:
        """The relative spread of the one disturbance that differs between episodes, if any does."""
        return None

    def disturbed(self, conditions: Any, scale: float) -> Any:
        """The conditions with the disturbance of `variability` multiplied by `scale`."""
        return conditions

    def starting_like(self, conditions: Any, state: Array) -> Any:
        """The conditions, with what `task.start` leaves open taken from a measured start."""
        return conditions
