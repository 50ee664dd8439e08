"""The shipped goals as a torpedo flies them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.errors import SettingError
from dps_ros.goals import Goal, Motion
from dps_ros.goals.base.goal import (
    Features,
    Following,
    TargetSettings,
    Workspace,
    features_setting,
    length_text,
)
from dps_ros.goals.carry import Carry
from dps_ros.goals.hold import Hold
from dps_ros.goals.legs import Legs, LegsSettings
from dps_ros.goals.reach import Reach
from dps_ros.goals.route import Route, RouteSettings
from dps_ros.maths.arrays import Array
from dps_ros.robots.marine.torpedo.agility import ManoeuvringLimits
from dps_ros.robots.marine.torpedo.planning import Line, along, lines_through, round_about
from dps_ros.robots.marine.torpedo.track import Piece, Pose, Track, length_of

_LEAST_HOLD_RADIUS = 1.3
"""The least radius of a hold, in turning radii."""
_DEFAULT_HOLD_RADIUS = 1.5
"""The least radius given to a hold among legs that sets none, in turning radii."""
SLACK = 1 / 3
"""The along-track error on a line that costs nothing, in turning radii."""
_MOST_LOOPS = 6
"""The most loops that turns may add for each turning circle's length of route, and for its ends."""
_FEATURES = ("constant", "reference_velocity", "preview")
"""The default features of a torpedo's `hold`, `reach` and `carry`."""
_SAME_PLACE = 1e-6
"""The distance within which two positions count as one (m)."""


def _speed_setting() -> Any:
    return setting(None, "Over the ground (m/s). By default its cruise speed.", above=0)


@dataclass(frozen=True)
class FlownRouteSettings(RouteSettings):
    """The keys of `route`."""

    speed: float | None = _speed_setting()  # type: ignore[assignment]


@dataclass(frozen=True)
class FlownLegsSettings(LegsSettings):
    """The keys of `legs`."""

    speed: float | None = _speed_setting()  # type: ignore[assignment]


@dataclass(frozen=True)
class CirclingSettings(TargetSettings):
    """The keys of `hold`."""

    heading: float | Literal["start", "track", "free"] = setting(
        "start", "It heads the way that it goes."
    )  # type: ignore[assignment]
    speed: float | None = _speed_setting()
    features: Features = features_setting(*_FEATURES)


@dataclass(frozen=True)
class PassingSettings(CirclingSettings):
    """The keys of `reach` and `carry`."""

    duration: float | None = setting(None, "The most that it may take (s).", above=0, at_most=86400)  # type: ignore[assignment]


class Flown(Following):
    """A goal flown along a track, scored by minus the RMS distance from its scored pieces."""

    _track: Track
    _closed = False

    def __init__(self, settings: Any, workspace: Workspace) -> None:
        super().__init__(settings, workspace)
        self._agility: ManoeuvringLimits = workspace.robot
        least, top = self._agility.least, self._agility.top
        self._speed: float = settings.speed or self._agility.cruise
        if not least <= self._speed <= top:
            raise SettingError(
                "speed", f"must be from {least:.3g} to {top:.3g} m/s for this torpedo"
            )

    def reference(self, times: Array) -> Array:
        return self._track.sample(self._distances(times))[0]

    def heading(self, times: Array) -> float | None:
        """None, to head along the track. A heading given as an angle yields 0, to be refused."""
        return None if isinstance(self.settings.heading, str) else 0.0

    def scored_lines(self, times: Array) -> Array:
        _, tangents, counts = self._track.sample(self._distances(times))
        directions = tangents * (counts / np.linalg.norm(tangents, axis=1))[:, np.newaxis]
        return np.column_stack([directions, self._agility.radius * np.where(counts, SLACK, 1)])

    def _distances(self, times: Array) -> Array:
        distances = self._speed * times
        return distances % self._track.length if self._closed else distances

    def _fly(self, lines: list[Line], *, closed: bool = False) -> None:
        """Plan the track along `lines` and set the duration. Refuse a track that is too steep."""
        self._track = along(lines, self.start, self.workspace.course, self._agility, closed=closed)
        self._closed, self.duration = closed, self._track.length / self._speed
        slope = max(abs(piece.rise) / piece.length for piece in self._track.pieces)
        if slope > 1.001 * self._agility.steepest:
            raise SettingError(self.reference_key, self._agility.too_steep(slope))


class FlownRoute(Flown):
    """The goal `route` for a torpedo: scored lines, joined by flyable turns, each with a run-in."""

    Settings = FlownRouteSettings
    reference_key = "waypoints"

    def __init__(self, settings: FlownRouteSettings, workspace: Workspace) -> None:
        super().__init__(settings, workspace)
        points = np.array([self.start, *settings.waypoints])
        # The way to a lawnmower's first corner is only a turn.
        lines = lines_through(points[:-1] if settings.lawnmower else points, self._agility)
        if settings.lawnmower:
            corners = np.vstack([points[-1], settings.lawnmower.corners(points[-1])])
            lines += [Line(start, end, whole=True) for start, end in corners.reshape(-1, 2, 3)]
        if not lines:
            raise SettingError(
                "waypoints", "a route needs a point besides the start, or a lawnmower"
            )
        if min(line.length for line in lines) < _SAME_PLACE:
            raise SettingError("waypoints", self._agility.too_steep(math.inf))
        returns = workspace.course is None and math.dist(lines[-1].end, self.start) < _SAME_PLACE
        self._fly(lines, closed=settings.closed or returns)
        way, circle = sum(line.length for line in lines), math.tau * self._agility.radius
        loops = (self._track.length - way) / circle
        if not settings.lawnmower and loops > _MOST_LOOPS * (1 + way / circle):
            cause = f"it bends more tightly than the torpedo's {self._agility.radius:.3g} m"
            raise SettingError("waypoints", f"{cause}, and would take {loops:.0f} loops")
        lap, self.duration = self.duration, settings.duration or self.duration
        self.duration_key = "duration" if settings.duration else "speed"
        self.repeats = self._closed and abs(math.remainder(self.duration, lap)) < 1e-3 * lap


class Passing(Flown):
    """The goals `reach` and `carry` for a torpedo, scored by minus the closest approach."""

    Settings = PassingSettings
    reference_key = "target"
    averages = False

    def __init__(self, settings: PassingSettings, workspace: Workspace) -> None:
        super().__init__(settings, workspace)
        self._target = np.array(settings.target)
        line = Line(self.start, self._target)
        if line.length < _SAME_PLACE:
            cause = (
                "is where it starts"
                if self.start[2] == self._target[2]
                else self._agility.too_steep(math.inf)
            )
            raise SettingError("target", cause)
        self._fly([line])
        if settings.duration and self.duration > settings.duration:
            raise SettingError(
                "target",
                f"is out of reach in {settings.duration:g} s, and takes {self.duration:.0f} s",
            )
        beyond = Piece(SLACK * self._agility.radius, counts=True)  # In case it is behind.
        self._track = Track(self._track.start, [*self._track.pieces, beyond])
        self.duration = self._track.length / self._speed

    def score(self, motion: Motion) -> Array:
        return np.array(-self._miss_distance(motion))

    def score_text(self, motion: Motion) -> str:
        return f"{length_text(self._miss_distance(motion))} away at the nearest"

    def succeeded(self, motion: Motion) -> bool:
        return self._miss_distance(motion) < self.length_scale

    def _miss_distance(self, motion: Motion) -> float:
        """The closest approach (m), also between the steps, which are far apart at this speed."""
        offsets, steps = self._target - motion.path[:-1], np.diff(motion.path, axis=0)
        shares = (offsets * steps).sum(axis=1) / (np.square(steps).sum(axis=1) + 1e-12)
        return float(
            np.linalg.norm(offsets - shares.clip(0, 1)[:, np.newaxis] * steps, axis=1).min()
        )


class Circling(Flown):
    """The goal `hold` for a torpedo: join a turning circle round the target, and loiter on it."""

    Settings = CirclingSettings
    reference_key = "target"

    def __init__(self, settings: CirclingSettings, workspace: Workspace) -> None:
        super().__init__(settings, workspace)
        self._target, radius = np.array(settings.target), self._agility.radius
        least = math.ceil(_LEAST_HOLD_RADIUS * radius)
        if settings.radius < least:
            cause = f"a torpedo cannot stand still; it circles at {radius:.3g} m"
            raise SettingError("radius", f"{cause}, so a hold needs a radius of {least} m or more")
        course = workspace.course
        if course is None:  # As if it were on the circle already.
            course = Line(self._target, self.start).pose.course + math.pi / 2
        start, join, side = round_about(Pose.at(self.start, course), self._target, self._agility)
        self._track = Track(
            start, [*join, Piece(self._speed * settings.duration, side / radius, counts=True)]
        )
        self.duration = length_of(join) / self._speed + settings.duration

    def succeeded(self, motion: Motion) -> bool:
        path = motion.path[
            np.searchsorted(motion.times, motion.times[-1] - self.settings.duration / 2) :
        ]
        return bool(np.linalg.norm(path - self._target, axis=1).max() < self.length_scale)

    def shortfall(self, motion: Motion) -> str:
        return f"its circle left the radius of {length_text(self.length_scale)} around its target"


class FlownLegs(Legs):
    """The goal `legs` for a torpedo, by default at its cruise speed.

    A hold that gives no radius gets room for its circle.
    """

    Settings = FlownLegsSettings

    def __init__(self, settings: FlownLegsSettings, workspace: Workspace) -> None:
        room = {"radius": max(settings.radius, _DEFAULT_HOLD_RADIUS * workspace.robot.radius)}
        legs = tuple(
            room | leg if str(leg.get("goal")).strip().lower() == "hold" else leg
            for leg in settings.legs
        )
        super().__init__(replace(settings, legs=legs), workspace)


GOALS: Mapping[type[Goal], type[Goal]] = {
    Route: FlownRoute,
    Reach: Passing,
    Carry: Passing,
    Hold: Circling,
    Legs: FlownLegs,
}
"""The torpedo's version of each shipped goal."""
