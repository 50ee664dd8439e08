"""Follow straight legs between waypoints at a steady speed."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from dps_ros.config.schema import REQUIRED, Triple, setting
from dps_ros.errors import SettingError
from dps_ros.goals.base.goal import Features, Following, Workspace, features_setting
from dps_ros.goals.base.heading import LookAt, heading_setting, headings_of
from dps_ros.maths.arrays import Array

RouteHeading = float | Literal["start", "track", "free"] | LookAt

_SAME_POINT = 1e-9
"""The distance within which two points count as one (m)."""
_STEEP = 0.1
"""A leg has no bearing worth turning to if it moves level by under this share of its climb."""
_NO_BEARING = 0.02
"""A stretch that is shorter than this has no bearing worth turning to (m)."""


@dataclass(frozen=True)
class Lawnmower:
    """A survey pattern of parallel lines, which are run back and forth."""

    length: float = setting(REQUIRED, "The length of each line (m).", above=0)
    spacing: float = setting(REQUIRED, "To the next line: to the left, or if negative right (m).")
    lines: int = setting(REQUIRED, "How many lines.", at_least=1, at_most=1000)
    direction: float = setting(0.0, "That of the first line (rad, from east towards north).")

    def corners(self, origin: Array) -> Array:
        """The ends of the lines in order, level with `origin`, where the first begins."""
        cos, sin = math.cos(self.direction), math.sin(self.direction)
        count = np.arange(1, 2 * self.lines)
        along, across = self.length * ((count + 1) // 2 % 2), self.spacing * (count // 2)
        return np.asarray(
            origin + np.outer(along, [cos, sin, 0]) + np.outer(across, [-sin, cos, 0])
        )


@dataclass(frozen=True)
class RouteSettings:
    """The keys of `route`."""

    waypoints: tuple[Triple, ...] = setting((), "The points to pass, after the start (m, ENU).")
    lawnmower: Lawnmower | None = setting(
        None, "A survey pattern that begins at the last waypoint, or with none at the start."
    )
    closed: bool = setting(False, "End with a leg back to the start, so that laps can follow.")
    speed: float = setting(
        0.25, "The speed along the route (m/s, or rad/s for an arm).", at_least=1e-6
    )
    heading: RouteHeading = heading_setting(more="along the `track`, ")
    radius: float = setting(1.0, "It succeeds if the error always stays below this (m).", above=0)
    duration: float | None = setting(
        None, "The length of an episode (s). By default the route's.", above=0, at_most=86400
    )
    features: Features = features_setting("constant", "reference_velocity", "preview")


class Route(Following):
    """Waypoint following, scored by minus the RMS distance from a point moving along the legs."""

    Settings: ClassVar[type[Any]] = RouteSettings
    reference_key = "waypoints"

    def __init__(self, settings: RouteSettings, workspace: Workspace) -> None:
        super().__init__(settings, workspace)
        points = self._corners()
        lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
        legs = lengths > _SAME_POINT
        if not legs.any():
            raise SettingError(
                "waypoints", "a route needs a point besides the start, or a lawnmower"
            )
        self._points = points[np.append(True, legs)]
        self._arrivals = np.append(0, np.cumsum(lengths[legs])) / settings.speed
        lap = float(self._arrivals[-1])
        self.duration = settings.duration or lap
        self.duration_key = "duration" if settings.duration else "speed"
        self._closed = math.dist(points[0], points[-1]) <= _SAME_POINT
        self.repeats = self._closed and abs(math.remainder(self.duration, lap)) < 1e-3 * lap

    def reference(self, times: Array) -> Array:
        times = self._within_lap(times)
        return np.transpose([np.interp(times, self._arrivals, axis) for axis in self._points.T])

    def heading(self, times: Array) -> Array | float | None:
        given = self._heading
        if given != "track":
            return headings_of(given, self.reference, times)
        ends, bearings = self._bearings
        if not len(ends):
            return None
        # On a steep leg it already faces the way that it will go next.
        legs = np.searchsorted(ends, self._within_lap(times), side="right")
        return np.asarray(bearings[legs.clip(max=len(ends) - 1)])

    @cached_property
    def _bearings(self) -> tuple[Array, Array]:
        """The end time (s) and the bearing (rad) of each stretch that has a bearing.

        Points that are close together count as one stretch.
        """
        points, rows = self._points.tolist(), [0]
        for row, point in enumerate(points):
            if math.dist(point, points[rows[-1]]) > _NO_BEARING:
                rows.append(row)
        east, north, up = np.diff(self._points[rows], axis=0).T
        is_level = np.hypot(east, north) > _STEEP * abs(up)
        return self._arrivals[rows[1:]][is_level], np.arctan2(north, east)[is_level]

    @property
    def first_corner(self) -> Array:
        """The end of the route's first straight leg (m)."""
        return np.asarray(self._points[1])

    def _corners(self) -> Array:
        """The route's points from the start on, a row each (m)."""
        points = np.array([self.start, *self.settings.waypoints])
        if self.settings.lawnmower:
            points = np.vstack([points, self.settings.lawnmower.corners(points[-1])])
        return np.vstack([points, self.start]) if self.settings.closed else points

    @property
    def _heading(self) -> RouteHeading:
        heading: RouteHeading = self.settings.heading
        return heading

    def _within_lap(self, times: Array) -> Array:
        return times % self._arrivals[-1] if self._closed else times
