"""Guidance to a moving target: where the robot is to be, from the target's estimate."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from dps_ros.estimation.target import Target
from dps_ros.goals.base.heading import LookAt, anticipated, bearings
from dps_ros.maths.arrays import Array
from dps_ros.robots.task_space import TaskState

_LEAST_LEVEL = 0.3
"""The least horizontal part of a unit direction from which a heading is taken."""
_LEAST_RANGE = 0.3
"""The least distance from its target at which the robot turns to face it (m)."""


class Pursuit(ABC):
    """The guidance of a goal that goes by `dps/target`."""

    def __init__(self, settings: Any, target: Target) -> None:
        """`settings` are the goal's."""
        self.settings, self._target = settings, target
        self.speed: float = settings.speed
        """How fast the reference may close on the places that it gives (m/s)."""
        self.heading = np.nan
        """Which way to face now (rad); NaN to leave the heading as planned."""
        self.has_arrived = False
        """Whether the goal is met before its time is up."""
        self.failure: str | None = None
        self.remark: str | None = None
        """A remark for the operator on a goal that is met."""

    @abstractmethod
    def places(self, ahead: Array, now: TaskState, elapsed: float) -> Array | None:
        """Return where to be at the times `ahead` (s), or None to hold while the target is lost.

        The places have shape (len(ahead), 3), in metres. The robot's state is `now`, and `elapsed`
        seconds have passed since the last call.
        """

    @abstractmethod
    def run_out(self, gap: float) -> bool:
        """Say whether the goal ends, now that its time is up with the reference `gap` off (m)."""

    def begin_again(self) -> None:
        """Start over, since the robot was halted and may have drifted anywhere."""
        return

    def _face(self, directions: Array, ahead: Array) -> None:
        """Set `heading` from the first two of `directions`, unless they are too steep."""
        east, north, up = directions[0]
        if np.hypot(east, north) > _LEAST_LEVEL * np.hypot(np.hypot(east, north), up):
            now, later = bearings(directions[:2])
            self.heading = float(anticipated(now, later, ahead[1] - ahead[0]))


class Following(Pursuit):
    """The guidance of a `follow` goal: keep an offset from the target, in the target's axes."""

    def places(self, ahead: Array, now: TaskState, elapsed: float) -> Array | None:
        if self._target.is_lost:
            return None
        places, turns = self._target.poses(ahead)
        wanted, heading = places + turns @ self.settings.offset, self.settings.heading
        if heading == "track":
            self._face(turns[:, :, 0], ahead)
        elif isinstance(heading, LookAt):
            self._face(heading.look_at - (now.position + wanted - wanted[0]), ahead)
        elif heading == "target" and np.linalg.norm(places[0] - now.position) > _LEAST_RANGE:
            self._face(places - (now.position + wanted - wanted[0]), ahead)
        return np.asarray(wanted)

    def run_out(self, gap: float) -> bool:
        if gap > self.settings.radius:
            self.failure = f"it had not caught up with the target, by {gap:.2g} m"
        return True
