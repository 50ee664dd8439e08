"""Trace lines, arcs and blended corners, at a speed that ramps, with an orientation on the way."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dps_ros.config import schema
from dps_ros.config.schema import REQUIRED, Triple, setting
from dps_ros.errors import SettingError
from dps_ros.goals.base.goal import Features, Following, Workspace, features_setting
from dps_ros.goals.base.heading import Heading, heading_setting, headings_of
from dps_ros.goals.base.places import check_orientation
from dps_ros.goals.base.polyline import SpeedProfile, arc_around, arc_through, blended
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import rotation_of

LEVER = 0.1
"""The distance that a tool's turn of 1 rad counts as (m)."""
_RAMP_SECONDS = 0.5
"""The time to reach the top speed, if no acceleration is given (s)."""
_SAME_POINT = 1e-6
"""The distance within which two points count as one (m)."""


@dataclass(frozen=True)
class PathPoint:
    """The end of a line or an arc."""

    position: Triple | None = setting(None, "Where it ends (m).")
    via: Triple | None = setting(None, "With `position`, a point on an arc that leads there (m).")
    centre: Triple | None = setting(None, "In place of `position`, the centre of an arc (m).")
    axis: Triple = setting((0.0, 0.0, 1.0), "That arc turns anticlockwise about this direction.")
    angle: float = setting(math.tau, "How far it turns (rad).", at_least=-100, at_most=100)
    orientation: tuple[float, ...] | None = setting(
        None, "A tool's there: roll, pitch and yaw (rad), or a quaternion's x, y, z and w."
    )
    blend: float | None = setting(None, "This corner's own `blend` (m).", at_least=0)
    time: float | None = setting(
        None, "When to be there (s). If all points have one, they replace `speed`.", at_least=0
    )

    def __post_init__(self) -> None:
        if (self.position is None) == (self.centre is None) or (self.via and self.centre):
            raise SettingError(
                "position", "expected a position, perhaps with via; or else a centre"
            )
        if not (any(self.axis) and self.angle):
            raise SettingError("angle" if any(self.axis) else "axis", "must not be 0")
        if self.orientation is not None:
            check_orientation(self.orientation)


@dataclass(frozen=True)
class PathSettings:
    """The keys of `path`."""

    points: tuple[Triple | PathPoint, ...] = setting(
        REQUIRED, "After the start, each a place (m) or a point's keys; or a CSV file of poses."
    )
    closed: bool = setting(False, "End with a line back to the start, so that laps can follow.")
    blend: float = setting(0.0, "Each corner is rounded from this far before it (m).", at_least=0)
    speed: float = setting(0.25, "The top speed along the path (m/s).", at_least=1e-6)
    acceleration: float | None = setting(
        None,
        "The limit along the path, and across it in a curve (m/s²). By default the speed is "
        "reached in half a second.",
        at_least=1e-6,
    )
    heading: Heading = heading_setting()
    radius: float = setting(1.0, "It succeeds if the error always stays below this (m).", above=0)
    duration: float | None = setting(
        None, "The length of an episode (s). By default the path's.", above=0, at_most=86400
    )
    features: Features = features_setting("constant", "reference_velocity", "preview")


class Path(Following):
    """A path from rest to rest, scored by minus the RMS distance from a point moving along it."""

    Settings = PathSettings
    reference_key = "points"

    def __init__(self, settings: PathSettings, workspace: Workspace) -> None:
        super().__init__(settings, workspace)
        given = [
            point if isinstance(point, PathPoint) else PathPoint(point) for point in settings.points
        ]
        self._places, self._marks, self._radii = [self.start], [0.0], [0.0]
        self._ends, self._rotations = [0.0], [workspace.rotation]
        self._has_orientations = any(point.orientation for point in given)
        for index, point in enumerate(given):
            with schema.section(f"points[{index}]"):
                self._add(point)
        self._point_times = _times(given)
        if given and given[0].time == 0 and self._ends[1] > settings.radius:
            raise SettingError("points[0]", f"is {self._ends[1]:.3g} m from the start, at time 0")
        if settings.closed:
            if self._point_times is not None:
                raise SettingError("closed", "needs a speed; give the last point and its time")
            self._add(PathPoint(tuple(self.start.tolist())), workspace.rotation)
        if len(self._places) < 2:
            raise SettingError("points", "a path needs a point besides the start")
        self._points, self._along = blended(
            *map(np.array, (self._places, self._marks, self._radii))
        )
        lengths = np.linalg.norm(np.diff(self._points, axis=0), axis=1)
        lengths = np.maximum(lengths, self._turn_lengths(self._along))
        self._covered = np.append(0, np.cumsum(lengths))
        self._timing = SpeedProfile(
            self._points,
            lengths,
            settings.speed,
            settings.acceleration or settings.speed / _RAMP_SECONDS,
        )
        lap = self._timing.duration if self._point_times is None else float(self._point_times[-1])
        self.duration = settings.duration or lap
        self.duration_key = "duration" if settings.duration else "speed"
        self.repeats = (
            math.dist(self._points[0], self._points[-1]) < _SAME_POINT and self.duration >= lap
        )

    def reference(self, times: Array) -> Array:
        marks = self._marks_at(times)
        return np.transpose([np.interp(marks, self._along, axis) for axis in self._points.T])

    def heading(self, times: Array) -> Array | float | None:
        return headings_of(self.settings.heading, self.reference, times)

    def rotations(self, times: Array) -> Array | None:
        return (
            np.asarray(self._slerp(self._marks_at(times)).as_matrix())
            if self._has_orientations
            else None
        )

    def _marks_at(self, times: Array) -> Array:
        """The distance along the unblended path at each time (m)."""
        if self._point_times is not None:
            return np.interp(times, self._point_times, self._ends)
        return np.interp(self._timing.covered(times), self._covered, self._along)

    def _slerp(self, marks: Array) -> Any:
        from scipy.spatial.transform import Rotation, Slerp

        ends, rows = np.unique(self._ends, return_index=True)
        return Slerp(ends, Rotation.from_matrix(np.array(self._rotations)[rows]))(
            marks.clip(0, ends[-1])
        )

    def _turn_lengths(self, marks: Array) -> Array:
        if not self._has_orientations:
            return np.zeros(len(marks) - 1)
        turns = self._slerp(marks)
        return np.asarray(LEVER * (turns[1:] * turns[:-1].inv()).magnitude())

    def _add(self, point: PathPoint, rotation: Array | None = None) -> None:
        last, before = self._places[-1], self._rotations[-1]
        if point.orientation:
            if before is None:
                raise SettingError("orientation", "is for a manipulator's tool")
            rotation = rotation_of(point.orientation)
        if rotation is None:
            rotation = before
        turn = 0.0
        if self._has_orientations and before is not None and rotation is not None:
            turn = math.acos(min(max((np.trace(before.T @ rotation) - 1) / 2, -1), 1))
        places = _way(last, point)
        way = np.cumsum(np.linalg.norm(np.diff([last, *places], axis=0), axis=1))
        length = max(way[-1], LEVER * turn)
        if length > _SAME_POINT:
            shares = way / way[-1] if way[-1] else np.ones(1)
            self._places += list(places)
            self._marks += (self._marks[-1] + length * shares).tolist()
            blend = self.settings.blend if point.blend is None else point.blend
            self._radii += [0.0] * (len(places) - 1) + [blend]
        self._ends.append(self._marks[-1])
        self._rotations.append(rotation)


def _way(last: Array, point: PathPoint) -> Array:
    """The places after `last` that lead to the point."""
    if point.centre:
        places = arc_around(last, np.array(point.centre), np.array(point.axis), point.angle)
        if np.ptp([last, *places], axis=0).max() < _SAME_POINT:
            raise SettingError("centre", "gives no arc, since its axis runs through the last point")
        return places
    if not point.via:
        return np.array([point.position])
    arc = arc_through(last, np.array(point.via), np.array(point.position))
    if arc is None:
        raise SettingError(
            "via", "is in a line with the arc's ends; give a whole circle by its centre"
        )
    return arc


def _times(points: list[PathPoint]) -> Array | None:
    given = [point.time for point in points if point.time is not None]
    if not given:
        return None
    if len(given) < len(points) or (np.diff(given) <= 0).any() or not given[-1]:
        raise SettingError(
            "points", "either none has a time, or each has a later one than the last"
        )
    return np.append(0.0, given)
