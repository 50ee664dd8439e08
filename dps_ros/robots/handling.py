"""How a live robot is stopped, kept waiting, brought home and checked. Each family has its own."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dps_ros.limits.base import Limit
from dps_ros.maths.arrays import Array
from dps_ros.robots.axes import Axes
from dps_ros.robots.moves import Moves
from dps_ros.robots.probing.probe import Probe
from dps_ros.robots.probing.rig import Reading, Rig
from dps_ros.robots.probing.tracking import TrackingMonitor
from dps_ros.robots.senses import HealthThresholds
from dps_ros.robots.task_space import TaskState

Follow = Callable[[TaskState], Array]
"""The controller's command towards a set-point, for the robot's present state."""


class Handling(ABC):
    """A robot family's procedures and limits, as the executor uses them.

    An `entry` is the result of `TaskSpace.entry`: the axes' values at which a reference begins,
    with their rates for a robot that cannot stop.
    """

    stop: Array
    """The command that leaves the robot safe, if no other follows."""
    probe: Callable[[Rig, Reading, Array], Probe]
    """The family's motion probe, made from the rig, a first reading and the goal's headings."""
    tracking_monitor_for: Callable[[Rig], TrackingMonitor]
    """The family's tracking monitor."""
    moves: Callable[..., Moves] = Moves
    """The family's generator of moves for `dps identify`."""
    limits: Sequence[Limit] = ()
    """The limits of the robot's task."""
    starts_under_way = False
    """Whether the robot must be driven to a start, and be kept going between two episodes."""
    holds_itself = False
    """Whether the robot stays in place once halted, so that it is not driven between goals."""
    is_regulated = False
    """Whether the robot responds on each task axis separately, so that a regulator can steer it."""
    senses = HealthThresholds()
    clearances: tuple[float, ...] = ()
    """The clearances to try for a route round zones: the first that leaves a route is used (m)."""
    pattern_seconds = 170.0
    """The longest pattern that `dps identify` drives (s)."""
    home_patience = 6.0
    """How long the return to the start may make no progress (s)."""
    stop_time: float | None = None
    """The stopping time that the robot's own limits allow for, if they do (s)."""
    screens_trials = False
    """Whether a trial that collides in the simulation is kept from a simulated plant too."""
    usual_ramps: tuple[float, float] | None = None
    """The limits on a real robot's acceleration and jerk, where the mission gives none."""
    waypoint_tolerance: float | None = None
    """The acceptance distance of a waypoint home (m or rad). By default twice the start's."""

    def __init__(self, axes: Axes) -> None:
        self.axes = axes

    @property
    def idle(self) -> Array:
        """The command under which the robot is ready for an episode."""
        return self.stop

    def leash(self, radius: float) -> float:
        """How far a reference may get ahead of the robot on a goal of this `radius` (m)."""
        return math.inf

    def patience_under(self, conditions: Any) -> float:
        """`home_patience` for a robot that is believed to have these conditions (s)."""
        return self.home_patience

    @abstractmethod
    def ready_at(self, position: Array) -> Array:
        """A state in which the robot could begin an episode at `position`, an `entry`."""

    @abstractmethod
    def unready(self, state: Array, tolerance: float, entry: Array) -> str | None:
        """Why the velocity is over `tolerance` (m/s or rad/s) from that of `entry`, or None."""

    @abstractmethod
    def waiting(self, place: TaskState, state: Array) -> TaskState:
        """The set-point that keeps a robot in `state` waiting at, or around, `place`."""

    def cannot_wait(self, entry: Array) -> str | None:
        """Why the robot could not wait after a goal that ends with this `entry`, or None."""
        return None

    def can_go_on(self, place: TaskState, state: Array, tolerance: float) -> bool:
        """Whether a robot that has been `waiting` can set off from `place` now."""
        return True

    def station(self, here: Array, place: Array | None, state: Array) -> dict[str, Any]:
        """The keys of a `hold` for a robot that is `here`, at `place` if one is wanted."""
        return {"target": (here if place is None else place).tolist()}

    @abstractmethod
    def way_back(self, state: Array, position: Array) -> list[Array]:
        """The waypoints back to the `entry` `position`, which the robot has only just left."""

    def way_home(self, state: Array, start: Array) -> list[Array] | None:
        """The waypoints to the `entry` `start`; None if no route is clear."""
        return self.way_back(state, start)

    def has_passed(self, point: Array, state: Array, tolerance: float) -> bool:
        """Whether the robot has reached a waypoint. `tolerance` is the start's (m or rad)."""
        near = self.waypoint_tolerance or 2 * tolerance
        return bool(np.abs(self.axes.position(state) - point).max() < near)

    def has_missed(self, last: Array, state: Array) -> bool:
        """Whether the robot has overshot the `last` waypoint, and cannot simply turn back."""
        return False

    @abstractmethod
    def homing(self, point: Array, state: Array, max_command: float, follow: Follow) -> Array:
        """The command towards a waypoint of `way_home` or `way_back`."""


class Standing(Handling):
    """The handling of robots that stand still on a zero command and can set off any way."""

    def __init__(self, axes: Axes) -> None:
        super().__init__(axes)
        self.stop = np.zeros(len(axes.commands))

    def ready_at(self, position: Array) -> Array:
        return np.append(position, np.zeros(2 * self.axes.coordinates - len(position)))

    def unready(self, state: Array, tolerance: float, entry: Array) -> str | None:
        speed = np.abs(self.axes.velocity(state)).max()
        if speed <= tolerance:
            return None
        return f"it moves at {speed:.2f} {self.axes.unit}/s, above safety.rest_tolerance"

    def waiting(self, place: TaskState, state: Array) -> TaskState:
        return place._replace(velocity=np.zeros_like(place.velocity))

    def way_back(self, state: Array, position: Array) -> list[Array]:
        return [position]

    def homing(self, point: Array, state: Array, max_command: float, follow: Follow) -> Array:
        return follow(TaskState(point, np.zeros_like(point), np.nan))
