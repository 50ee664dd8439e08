"""The goals that `online.adapt` gives an idle robot: its mission's own, again and again."""

import itertools
import math

import numpy as np

from dps_ros.control.reference import Reference
from dps_ros.errors import RunError
from dps_ros.execution.orders import OWN_GOAL
from dps_ros.goals.base.places import KEEP
from dps_ros.maths.arrays import Array
from dps_ros.maths.thinning import thinned
from dps_ros.serving.requests import Request

_RETRY = 10.0
"""The wait after a lap was rejected, as for a current or a lost range that may pass (s)."""
_MOST_WAYPOINTS = 200
"""The most waypoints in the rest of an interrupted lap."""


class Laps:
    """Requests the mission's own goal lap after lap.

    A robot that was stopped on its route first goes along the rest of it.
    """

    def __init__(self, reference: Reference) -> None:
        self._reference, self._numbers = reference, itertools.count(1)
        self._name: str | None = None
        self._has_run, self._due = False, -math.inf
        self._is_whole = self._is_approved = False
        """Whether the last one was a whole lap, and whether a whole lap has been driven."""

    def next(self, place: Array, last: tuple[object, str, str], now: float) -> Request | None:
        """Return the request for the next lap, or None while a retry is not yet due.

        Args:
            place: Where the robot is (m), shape (3,).
            last: The id, the state and the reason of the last goal that has ended.
            now: The time (s).

        Raises:
            RunError: The very first lap was rejected.
        """
        name, state, reason = last
        if self._name and name == self._name:
            self._name = None
            if state == "rejected" and not self._has_run:
                raise RunError(f"the mission's goal was rejected: {reason}")
            has_run = state in ("succeeded", "failed")
            self._has_run |= has_run
            self._is_approved |= has_run and self._is_whole
            self._due = now + _RETRY if state == "rejected" else now
        if now < self._due:
            return None
        self._name = f"episode-{next(self._numbers)}"
        rest = self._rest_from(place)
        self._is_whole = not rest
        return Request(self._name, rest or OWN_GOAL, is_approved=self._is_approved)

    def _rest_from(self, place: Array) -> tuple[dict[str, object], ...]:
        """The legs for the rest of the route, as the straight way back may cross anything."""
        reference, radius = self._reference, self._reference.goal.length_scale
        places, velocities, headings, _, altitudes, *_ = reference.tables
        # At an altitude the height is the seabed's to decide.
        axes = 2 if reference.follows_seabed else 3
        distances = np.linalg.norm((places - place)[:, :axes], axis=1)
        if not reference.moves or distances[0] <= max(radius, distances.min() + radius / 2):
            return ()
        nearest = int(distances.argmin())
        rest = places[nearest:][thinned(places[nearest:], None, _MOST_WAYPOINTS)[0]]
        leg = {
            "goal": "route",
            "waypoints": rest.tolist(),
            "speed": float(np.median(np.linalg.norm(velocities, axis=1))),
            "heading": _heading_of(headings),
        }
        altitude = float(altitudes[nearest])
        if math.isnan(altitude):
            return (leg,)
        return (leg | {"altitude": altitude if math.isfinite(altitude) else KEEP},)


def _heading_of(headings: Array) -> float | str:
    """The key of a route that has these headings (rad)."""
    if math.isnan(headings[0]):
        return "start"
    return "track" if np.ptp(headings) else float(headings[0])
