"""Where a robot is to be, from what is known of its target."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from dps_ros.estimation.target import Target
from dps_ros.goals.base.heading import LookAt, anticipated, bearings
from dps_ros.maths.arrays import Array
from dps_ros.robots.task_space import TaskState

_LEAST_LEVEL = 0.3
"""An axis that is steeper than this says nothing of a heading: its level part, out of 1."""


class Pursuit(ABC):
    """The guidance of a goal that goes by `dps/target`."""

    def __init__(self, settings: Any, target: Target) -> None:
        """`settings` are the goal's."""
        self.settings, self._target = settings, target
        self.speed: float = settings.speed
        """How fast the reference may close on the places that it gives (m/s)."""
        self.heading = np.nan
        """Which way to face now (rad); NaN if it does not say."""
        self.has_arrived = False
        """Whether the goal is met before its time is up."""
        self.failure: str | None = None
        self.remark: str | None = None
        """What to tell of a goal that is met."""

    @abstractmethod
    def places(self, ahead: Array, now: TaskState, elapsed: float) -> Array | None:
        """Where to be so many seconds `ahead` (m), or None to hold while the target is lost.

        The robot's state is `now`, and `elapsed` seconds have passed since the last call.
        """

    @abstractmethod
    def run_out(self, gap: float) -> bool:
        """The goal's time is up, with the reference `gap` from its place (m). True if it ends."""

    def begin_again(self) -> None:
        """The robot was halted, and may have drifted anywhere."""
        return

    def _face(self, directions: Array, ahead: Array) -> None:
        """Along the first two of `directions`, unless they are too steep."""
        east, north, up = directions[0]
        if np.hypot(east, north) > _LEAST_LEVEL * np.hypot(np.hypot(east, north), up):
            now, later = bearings(directions[:2])
            self.heading = float(anticipated(now, later, ahead[1] - ahead[0]))


class Following(Pursuit):
    """That of `follow`."""

    def places(self, ahead: Array, now: TaskState, elapsed: float) -> Array | None:
        if self._target.is_lost:
            return None
        places, turns = self._target.poses(ahead)
        wanted, heading = places + turns @ self.settings.offset, self.settings.heading
        if heading == "track":
            self._face(turns[:, :, 0], ahead)
        elif isinstance(heading, LookAt):
            self._face(heading.look_at - (now.position + wanted - wanted[0]), ahead)
        elif heading == "target" and np.linalg.norm(places[0] - now.position) > _LEAST_LEVEL:
            self._face(places - (now.position + wanted - wanted[0]), ahead)
        return np.asarray(wanted)

    def run_out(self, gap: float) -> bool:
        if gap > self.settings.radius:
            self.failure = f"it had not caught up with the target, by {gap:.2g} m"
        return True
