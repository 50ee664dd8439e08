"""A torpedo waits by circling, and comes home along a way that it can turn."""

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
from dps_ros.robots.marine.torpedo.agility import Agility
from dps_ros.robots.marine.torpedo.goals import SLACK
from dps_ros.robots.marine.torpedo.moves import Manoeuvres
from dps_ros.robots.marine.torpedo.planning import onto, round_about
from dps_ros.robots.marine.torpedo.probe import TorpedoProbe
from dps_ros.robots.marine.torpedo.space import course_of, forward_speed
from dps_ros.robots.marine.torpedo.track import Pose, Track
from dps_ros.robots.marine.torpedo.tracking import TorpedoTrackingMonitor
from dps_ros.robots.senses import Senses
from dps_ros.robots.task_space import TaskState

_ALIGNED = 0.35  # How far its course may be from a start's (rad).
# In radii: between a way's points, and between those that are checked.
_SPACING, _LOOKED_AT = 0.1, 0.5
_TRIES = 2  # The further circuits, if it misses the start.


class TorpedoHandling(Handling):
    """Its stop cuts the propeller, and it floats up."""

    starts_under_way, senses = True, Senses(sticks=(HEAVE,))

    def __init__(self, axes: Axes, agility: Agility) -> None:
        super().__init__(axes)
        self._agility, self.stop = agility, np.zeros(len(axes.commands))
        self.probe = functools.partial(TorpedoProbe, agility)
        self.obedience = functools.partial(TorpedoTrackingMonitor, agility)
        self.moves = functools.partial(Manoeuvres, agility)
        # Long enough to get under way, and to turn back to a point that it has been set off from.
        self.home_patience = (2 * agility.glide + math.pi * agility.radius) / agility.cruise
        self._waiting: tuple[Pose, int] | None = None
        self.clearances = 3 * agility.radius, 2 * agility.radius

    def leash(self, radius: float) -> float:
        """As far as it may be behind on a line at no cost."""
        return SLACK * self._agility.radius

    @property
    def idle(self) -> Array:
        return np.array([self._agility.cruise, 0, 0, 0])

    def ready_at(self, position: Array) -> Array:
        east, north, up = position[3:] if len(position) > 3 else self.idle[:3]
        return np.array([*position[:3], math.atan2(north, east), 0, 0, east, north, up, 0, 0, 0])

    def unready(self, state: Array, tolerance: float, entry: Array) -> str:
        if forward_speed(state) < self._agility.least / 2:
            return "it is not under way; with plant.reset: home it is driven to the start"
        off = abs(shortest_turn(math.atan2(state[7], state[6]) - _pose(entry).course))
        return f"its course is {math.degrees(off):.0f}° off the goal's" * (off > _ALIGNED)

    def waiting(self, place: TaskState, state: Array) -> TaskState:
        """On a circle that goes through `place` along its velocity."""
        pose, agility = _pose(np.append(place.position, place.velocity)), self._agility
        if self._waiting is None or self._waiting[0] != pose:
            self._waiting = (
                pose,
                min(dubins.SIDES, key=lambda side: self._faults(self._circle(pose, side))),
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

    def cannot_wait(self, entry: Array) -> str:
        if any(not any(self._faults(self._circle(_pose(entry), side))) for side in dubins.SIDES):
            return ""
        return "at its end it lacks the room to circle inside the fence"

    def can_go_on(self, place: TaskState, state: Array, tolerance: float) -> bool:
        """As it passes that place."""
        pose = _pose(entry := np.append(place.position, place.velocity))
        offset = (complex(state[0], state[1]) - pose.place) * cmath.exp(-1j * pose.course)
        is_abreast = (
            -tolerance / 3 < offset.real < tolerance and abs(offset.imag) < self._agility.radius / 2
        )
        return is_abreast and not self.unready(state, math.inf, entry)

    def station(self, here: Array, place: Array | None, state: Array) -> dict[str, Any]:
        """Around `place` if there is room, and else on the better of its two turning circles."""
        agility = self._agility
        pose = Pose.at(here, course_of(state, agility))._replace(z=min(here[2], 0.0))
        centres = [pose.centre(side * agility.radius) for side in dubins.SIDES]
        targets = [
            np.array([one.real, one.imag, pose.z if place is None else place[2]]) for one in centres
        ]

        def faults(target: Array) -> tuple[int, int]:
            start, join, side = round_about(pose, target, agility)
            return self._faults(Track(start, [*join, *self._circle(start, side).pieces]))

        target = min(targets if place is None else [place, *targets], key=faults)
        return {"target": target.tolist(), "radius": 2 * agility.radius}

    def way_back(self, state: Array, position: Array) -> list[Array]:
        return self.way_home(state, position) or [position]

    def way_home(self, state: Array, start: Array) -> list[Array] | None:
        """The shortest that keeps most room. It goes on round, for another try at the start."""
        agility, home = self._agility, _pose(start)
        here = Pose.at(state, course_of(state, agility))
        # A current spoils its turns, so it takes a long run-in where there is room for one.
        long = agility._replace(run_in=2 * agility.run_in)
        tight = agility._replace(radius=(agility.tightest + agility.radius) / 2)
        ways = [Track(here, way) for one in (long, agility, tight) for way in onto(here, home, one)]
        if self._faults(way := min(ways, key=self._faults))[0]:
            return None
        longer = agility._replace(run_in=4 * agility.run_in)
        circuits = (
            Track(home, way) for one in (longer, long, tight) for way in onto(home, home, one)
        )
        again = min(circuits, key=self._faults)
        speed, spacing = float(np.hypot(*start[3:5])), _SPACING * agility.radius
        return [*np.vstack([one.entries(spacing, speed) for one in (way, *[again] * _TRIES)])]

    def has_passed(self, point: Array, state: Array, tolerance: float) -> bool:
        return bool((state[:2] - point[:2]) @ point[3:5] > 0)

    def has_missed(self, last: Array, state: Array) -> bool:
        return bool(
            (state[:2] - last[:2]) @ last[3:5] > self._agility.run_in * math.hypot(*last[3:5]) / 4
        )

    def homing(self, point: Array, state: Array, max_command: float, follow: Follow) -> Array:
        """Abreast of where it is, so that it keeps its speed."""
        position, velocity = point[:3], point[3:]
        seconds = (state[:2] - position[:2]) @ velocity[:2] / (velocity[:2] @ velocity[:2])
        return follow(TaskState(position + seconds * velocity * [1, 1, 0], velocity, math.nan))

    def _circle(self, pose: Pose, side: int) -> Track:
        return Track.circle(pose, side * self._agility.radius)

    def _faults(self, track: Track) -> tuple[int, int]:
        """How many of its points are out of bounds, and how many lack their room."""
        entries = track.entries(_LOOKED_AT * self._agility.radius, self._agility.cruise)
        states, faults = list(map(self.ready_at, entries)), [0, 0]
        for limit in self.limits:
            violated = entry_point(limit.violated)  # It plans between two states, under way.
            broken = (violated(limit.data, one, tuple(one[:3].tolist())) for one in states)
            faults[not limit.binds_way_home] += sum(broken)
        return faults[0], faults[1]


def _pose(entry: Array) -> Pose:
    return Pose.at(entry, math.atan2(entry[4], entry[3]))
