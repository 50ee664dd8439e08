"""The guidance of `dock`: line up before the target, close in a funnel, and else back off."""

import math
from enum import Enum, auto

import numpy as np

from dps_ros.estimation.target import Target
from dps_ros.execution.guidance.pursuit import Pursuit
from dps_ros.goals.base.goal import length_text
from dps_ros.goals.dock import DockSettings
from dps_ros.maths.arrays import Array
from dps_ros.maths.numerics import shortest_turn
from dps_ros.robots.task_space import TaskState

_TRANSIT_SPEED = 2.5
"""The speed for lining up and backing off, as a multiple of the closing speed."""
_STEADY_TIME = 3.0
"""How long the robot must hold before the funnel, as closely as docking needs (s)."""
_FUNNEL_MARGIN = 0.3
"""How far inside the funnel's wall the robot backs off, as a share of the radius."""
_LONGEST_SEATING = 5.0
"""The time that the robot gets to arrive, once its reference has (s)."""
_CORNER_TOLERANCE = 0.2
"""How near a corner of the way round the target counts as passed, as a share of `distance`."""


class _Phase(Enum):
    """The phases of one try at docking."""

    LINING_UP = auto()
    CLOSING = auto()
    BACKING_OFF = auto()


class Docking(Pursuit):
    """The guidance of a `dock` goal: line up, close in through a funnel, or back off and retry.

    Its places are in the target's axes, so the funnel lies along the target's negative x.
    """

    def __init__(self, settings: DockSettings, target: Target, heading_tolerance: float) -> None:
        """`heading_tolerance` is in radians."""
        super().__init__(settings, target)
        self.speed, self._heading_tolerance = _TRANSIT_SPEED * settings.speed, heading_tolerance
        self._tries, self._unready = 0, "the target was not seen"
        self._blind = 0.0
        self.begin_again()

    def begin_again(self) -> None:
        self._way: list[Array] | None = None
        """The corners that lead round the target to the funnel's mouth, once they are known."""
        self._distance: float = self.settings.distance
        self._enter(_Phase.LINING_UP)

    def places(self, ahead: Array, now: TaskState, elapsed: float) -> Array | None:
        self._blind = self._blind + elapsed if self._target.is_lost else 0.0
        if self._blind > self.settings.timeout:
            self.failure = f"the target is lost: {self._target.trouble}"
        if self._target.is_lost and self._phase is _Phase.LINING_UP:
            self._timer = 0.0
            return None
        places, turns = self._target.poses(ahead)
        here, axis = (now.position - places[0]) @ turns[0], turns[0, :, 0]
        heading_error = 0.0
        if not math.isnan(now.heading):
            self._face(turns[:, :, 0], ahead)
        if not math.isnan(self.heading):
            heading_error = abs(shortest_turn(now.heading - math.atan2(axis[1], axis[0])))
        self._distance = float(self._distances(np.array(elapsed)))
        if self._phase is _Phase.LINING_UP:
            self._line_up(here, heading_error, elapsed)
        elif self._phase is _Phase.CLOSING:
            self._close(here, heading_error, elapsed)
        elif self._distance == self.settings.distance:
            self._end_try()
        if self._way:
            return np.asarray(places + turns @ self._way[0])
        return np.asarray(places - self._distances(ahead)[:, np.newaxis] * turns[:, :, 0])

    def run_out(self, gap: float) -> bool:
        """Fail if the robot is still lining up. A try that has begun is seen through."""
        if self._phase is _Phase.LINING_UP:
            self.failure = f"it had not docked after {self.settings.duration:g} s: {self._unready}"
        return self._phase is _Phase.LINING_UP

    def _distances(self, ahead: Array) -> Array:
        """The reference's distances before the target, so many seconds `ahead` (m)."""
        rate = -self.settings.speed if self._phase is _Phase.CLOSING else self.speed
        return np.asarray(np.clip(self._distance + rate * ahead, 0, self.settings.distance))

    def _enter(self, phase: _Phase) -> None:
        self._phase, self._timer = phase, 0.0

    def _line_up(self, here: Array, heading_error: float, elapsed: float) -> None:
        settings = self.settings
        if self._way is None:
            self._way = self._way_round(here)
        if self._way and math.dist(here, self._way[0]) < _CORNER_TOLERANCE * settings.distance:
            del self._way[0]
        error = math.dist(here, (-settings.distance, 0, 0))
        if self._way or error > settings.radius:
            self._timer, self._unready = 0.0, f"it could not line up within {settings.radius:g} m"
        elif heading_error > self._heading_room / 2:
            self._timer, self._unready = 0.0, "it could not keep the target's heading"
        else:
            self._timer += elapsed
        if self._timer > _STEADY_TIME:
            self._enter(_Phase.CLOSING)

    def _way_round(self, here: Array) -> list[Array]:
        """The corners of a way to the funnel, since a straight one may lead through the target."""
        distance, (x, y, z) = self.settings.distance, here
        if x < -distance or (x < self.settings.radius and self._room(here) > 0):
            return []
        if x < 0:
            return [np.array([-distance, y, z])]
        wide = math.copysign(max(abs(y), distance), y)
        return [np.array([x, wide, z]), np.array([-distance, wide, z])]

    @property
    def _heading_room(self) -> float:
        """How far its heading may be off (rad). Like the funnel, that narrows to the target."""
        widening = self.settings.width_at(self._distance) / self.settings.radius
        return float(self._heading_tolerance * widening)

    def _room(self, here: Array) -> float:
        """How far the robot is inside the funnel (m)."""
        return float(self.settings.width_at(-here[0]) - math.hypot(here[1], here[2]))

    def _close(self, here: Array, heading_error: float, elapsed: float) -> None:
        radius, error = self.settings.radius, math.hypot(*here)
        self._timer = 0.0 if self._distance else self._timer + elapsed
        if self._target.is_lost:
            self._back_off(f"the target was lost: {self._target.trouble}")
        elif self._room(here) < _FUNNEL_MARGIN * radius:
            self._back_off("it was about to leave the funnel")
        elif heading_error > self._heading_room:
            self._back_off("its heading was too far off")
        elif (
            not self._distance
            and max(error / radius, heading_error / self._heading_room) < 1 - _FUNNEL_MARGIN
        ):
            off = f"{length_text(error)} and {math.degrees(heading_error):.0f}° off"
            self.has_arrived, self.remark = True, f"it docked at try {self._tries + 1}, {off}"
        elif self._timer > _LONGEST_SEATING:
            self._back_off(
                f"it stayed {length_text(error)} and {math.degrees(heading_error):.0f}° off"
            )

    def _back_off(self, cause: str) -> None:
        self._unready = cause
        self._enter(_Phase.BACKING_OFF)

    def _end_try(self) -> None:
        self._tries += 1
        self._enter(_Phase.LINING_UP)
        if self._tries >= self.settings.tries:
            self.failure = (
                f"it has backed off in each of its tries, the last time because {self._unready}"
            )
