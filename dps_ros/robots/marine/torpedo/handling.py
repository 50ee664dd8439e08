"""A torpedo's handling: it waits by circling, and comes home along a Dubins path."""

import cmath
import functools
import math
from typing import Any

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import entry_point
from dps_ros.maths.numerics import shortest_turn
from dps_ros.robots.axes import Axes
from dps_ros.robots.handling import Follow, Handling
from dps_ros.robots.marine.common import HEAVE
from dps_ros.robots.marine.torpedo import dubins
from dps_ros.robots.marine.torpedo.agility import ManoeuvringLimits
from dps_ros.robots.marine.torpedo.goals import SLACK
from dps_ros.robots.marine.torpedo.moves import Manoeuvres
from dps_ros.robots.marine.torpedo.planning import onto, round_about
from dps_ros.robots.marine.torpedo.probe import TorpedoProbe
from dps_ros.robots.marine.torpedo.space import course_of, forward_speed
from dps_ros.robots.marine.torpedo.track import Pose, Track
from dps_ros.robots.marine.torpedo.tracking import TorpedoTrackingMonitor
from dps_ros.robots.senses import HealthThresholds
from dps_ros.robots.task_space import TaskState

_COURSE_TOLERANCE = 0.35
"""How far the course may be from a goal's at its start (rad)."""
_WAYPOINT_SPACING = 0.1
"""The distance between the points of a path home, in turning radii."""
_CHECK_SPACING = 0.5
"""The distance between the points that are checked against the limits, in turning radii."""
_RETRY_CIRCUITS = 2
"""The further circuits of a path home, in case the torpedo misses the start."""


class TorpedoHandling(Handling):
    """The handling of a vehicle that cannot hover. A stop cuts the propeller, and it floats up."""

    starts_under_way = True
    senses = HealthThresholds(sticks=(HEAVE,))

    def __init__(self, axes: Axes, agility: ManoeuvringLimits) -> None:
        super().__init__(axes)
        self._agility, self.stop = agility, np.zeros(len(axes.commands))
        self.probe = functools.partial(TorpedoProbe, agility)
        self.tracking_monitor_for = functools.partial(TorpedoTrackingMonitor, agility)
        self.moves = functools.partial(Manoeuvres, agility)
        # Long enough to get under way, and to turn back to a point that it has been set off from.
        self.home_patience = (2 * agility.glide + math.pi * agility.radius) / agility.cruise
        self._waiting: tuple[Pose, int] | None = None
        self.clearances = 3 * agility.radius, 2 * agility.radius

    def leash(self, radius: float) -> float:
        """The along-track error on a line that costs nothing (m), whatever the goal's radius."""
        return SLACK * self._agility.radius

    @property
    def idle(self) -> Array:
        return np.array([self._agility.cruise, 0, 0, 0])

    def ready_at(self, position: Array) -> Array:
        east, north, up = position[3:] if len(position) > 3 else self.idle[:3]
        return np.array([*position[:3], math.atan2(north, east), 0, 0, east, north, up, 0, 0, 0])

    def unready(self, state: Array, tolerance: float, entry: Array) -> str | None:
        if forward_speed(state) < self._agility.least / 2:
            return "it is not under way; with plant.reset: home it is driven to the start"
        off = abs(shortest_turn(math.atan2(state[7], state[6]) - _pose(entry).course))
        if off > _COURSE_TOLERANCE:
            return f"its course is {math.degrees(off):.0f}° off the goal's"
        return None

    def waiting(self, place: TaskState, state: Array) -> TaskState:
        """The nearest point of a loiter circle that passes through `place` along its velocity."""
        pose, agility = _pose(np.append(place.position, place.velocity)), self._agility
        if self._waiting is None or self._waiting[0] != pose:
            self._waiting = (
                pose,
                min(dubins.SIDES, key=lambda side: self._violations(self._circle(pose, side))),
            )
        side = self._waiting[1]
        centre = pose.centre(side * agility.radius)
        angle = cmath.phase(complex(state[0], state[1]) - centre)
        point = centre + cmath.rect(agility.radius, angle)
        velocity = cmath.rect(agility.cruise, angle + side * math.pi / 2)
        return TaskState(
            np.array([point.real, point.imag, pose.z]),
            np.array([velocity.real, velocity.imag, 0]),
            math.nan,
        )

    def cannot_wait(self, entry: Array) -> str | None:
        if any(
            not any(self._violations(self._circle(_pose(entry), side))) for side in dubins.SIDES
        ):
            return None
        return "at its end it lacks the room to circle inside the fence"

    def can_go_on(self, place: TaskState, state: Array, tolerance: float) -> bool:
        """Whether the torpedo is passing `place`, under way and on its course."""
        entry = np.append(place.position, place.velocity)
        pose = _pose(entry)
        offset = (complex(state[0], state[1]) - pose.place) * cmath.exp(-1j * pose.course)
        is_abreast = (
            -tolerance / 3 < offset.real < tolerance and abs(offset.imag) < self._agility.radius / 2
        )
        return is_abreast and not self.unready(state, math.inf, entry)

    def station(self, here: Array, place: Array | None, state: Array) -> dict[str, Any]:
        """The keys of a hold round `place` if there is room, else on the better turning circle."""
        agility = self._agility
        pose = Pose.at(here, course_of(state, agility))._replace(z=min(here[2], 0.0))
        centres = [pose.centre(side * agility.radius) for side in dubins.SIDES]
        targets = [
            np.array([centre.real, centre.imag, pose.z if place is None else place[2]])
            for centre in centres
        ]

        def violations(target: Array) -> tuple[int, int]:
            start, join, side = round_about(pose, target, agility)
            return self._violations(Track(start, [*join, *self._circle(start, side).pieces]))

        target = min(targets if place is None else [place, *targets], key=violations)
        return {"target": target.tolist(), "radius": 2 * agility.radius}

    def way_back(self, state: Array, position: Array) -> list[Array]:
        return self.way_home(state, position) or [position]

    def way_home(self, state: Array, start: Array) -> list[Array] | None:
        """The shortest path home of those with the most room, or None if all break a limit.

        Each point is a position (m) and a velocity (m/s). The path goes on round in circuits, for
        further tries at the start.
        """
        agility, home = self._agility, _pose(start)
        here = Pose.at(state, course_of(state, agility))
        # A current spoils its turns, so it takes a long run-in where there is room for one.
        long = agility._replace(run_in=2 * agility.run_in)
        tight = agility._replace(radius=(agility.tightest + agility.radius) / 2)
        ways = [
            Track(here, way)
            for variant in (long, agility, tight)
            for way in onto(here, home, variant)
        ]
        way = min(ways, key=self._violations)
        out_of_bounds, _ = self._violations(way)
        if out_of_bounds:
            return None
        longer = agility._replace(run_in=4 * agility.run_in)
        circuits = (
            Track(home, way)
            for variant in (longer, long, tight)
            for way in onto(home, home, variant)
        )
        again = min(circuits, key=self._violations)
        speed, spacing = float(np.hypot(*start[3:5])), _WAYPOINT_SPACING * agility.radius
        return [
            *np.vstack(
                [track.entries(spacing, speed) for track in (way, *[again] * _RETRY_CIRCUITS)]
            )
        ]

    def has_passed(self, point: Array, state: Array, tolerance: float) -> bool:
        return bool((state[:2] - point[:2]) @ point[3:5] > 0)

    def has_missed(self, last: Array, state: Array) -> bool:
        return bool(
            (state[:2] - last[:2]) @ last[3:5] > self._agility.run_in * math.hypot(*last[3:5]) / 4
        )

    def homing(self, point: Array, state: Array, max_command: float, follow: Follow) -> Array:
        """The command to follow the line through `point`, aiming abreast so as to keep speed."""
        position, velocity = point[:3], point[3:]
        seconds = (state[:2] - position[:2]) @ velocity[:2] / (velocity[:2] @ velocity[:2])
        return follow(TaskState(position + seconds * velocity * [1, 1, 0], velocity, math.nan))

    def _circle(self, pose: Pose, side: int) -> Track:
        return Track.circle(pose, side * self._agility.radius)

    def _violations(self, track: Track) -> tuple[int, int]:
        """The counts of a track's points that are out of bounds, and that only lack spare room."""
        entries = track.entries(_CHECK_SPACING * self._agility.radius, self._agility.cruise)
        states = list(map(self.ready_at, entries))
        out_of_bounds = cramped = 0
        for limit in self.limits:
            violated = entry_point(limit.violated)  # It plans between two states, under way.
            broken = (violated(limit.data, state, tuple(state[:3].tolist())) for state in states)
            if limit.binds_way_home:
                out_of_bounds += sum(broken)
            else:
                cramped += sum(broken)
        return out_of_bounds, cramped


def _pose(entry: Array) -> Pose:
    """The pose of an entry, which is a position and a velocity: (6,)."""
    return Pose.at(entry, math.atan2(entry[4], entry[3]))
