"""The measured motion of an episode, with the error measures that goals score."""

import copy
import math
from collections.abc import Sequence

import numpy as np

from dps_ros.limits.obstacle import Obstacle
from dps_ros.maths.arrays import Array, Mask
from dps_ros.maths.compiled import compiled
from dps_ros.maths.numerics import clip
from dps_ros.maths.vectors import add, dot, triple_at

_WELL_OUTSIDE = 1.5
"""The distance beyond which a robot has clearly left its target (radii)."""
_FINAL_SHARE = 0.25
"""The share of an episode, at its end, over which a swing is measured."""


class Motion:
    """An episode's measurements and commands, a row a step. `commands` has one row fewer."""

    def __init__(
        self,
        times: Array,
        states: Array,
        commands: Array,
        path: Array,
        reference: Array,
        obstacles: Sequence[Obstacle],
        misalignment: Array | None = None,
        began: float = 0.0,
    ) -> None:
        self.times: Array = times
        """Seconds since the start. A step for which no state arrived takes no time."""
        self.states: Array = states
        """The robot's coordinates, then their rates."""
        self.commands: Array = commands
        """The velocities that were sent, as in a trace's `command`."""
        self.path: Array = path
        """The position in space of the vehicle, or of the arm's tool (m)."""
        self.offsets: Array = path - reference
        self.distances: Array = np.sqrt(np.einsum("ij,ij->i", self.offsets, self.offsets))
        """The distance of `path` from the reference (m), counting any wanted orientation."""
        if misalignment is not None:
            self.distances = np.hypot(self.distances, misalignment)
        self.began: float = began
        """The goal's own time at the first row (s). It is 0 unless this is only a part of it."""
        self.progress: Array = began + times
        """The goal's own time in each row (s), which stands while a route waits for the robot."""
        self._obstacles = obstacles
        self._counts: Mask | None = None

    def beside(self, lines: Array) -> "Motion":
        """A copy with cross-track errors. A row of `lines` has a unit direction and a slack.

        The robot may be ahead or behind by the slack (m). With a slack and no direction, it may be
        that far off in any direction, and the row's time does not count towards an average.
        """
        motion = copy.copy(self)
        motion.offsets, motion.distances, motion._counts = _beside(self.offsets, lines)
        return motion

    def with_distances(self, distances: Array) -> "Motion":
        """A copy with these `distances` from the reference, one a row (m)."""
        motion = copy.copy(self)
        motion.distances = distances
        return motion

    def part(self, first: int, last: int) -> "Motion":
        """The part of the motion from the row `first` to the row `last`, both included."""
        part, rows = copy.copy(self), slice(first, last + 1)
        part.began, part.progress = self.progress[first], self.progress[rows]
        part.times = self.times[rows] - self.times[first]
        part.states, part.path, part.distances = (
            self.states[rows],
            self.path[rows],
            self.distances[rows],
        )
        part.offsets = self.offsets[rows]
        part._counts = None if self._counts is None else self._counts[rows]
        part.commands = self.commands[first:last]
        return part

    def seconds_within(self, radius: float) -> Array:
        """The time that each step spends within `radius` of the reference (s)."""
        return _seconds_within(self.times, self.distances, radius)

    def swing(self, radius: float) -> float:
        """The amplitude of a final oscillation around the reference (m); 0 if there is none.

        The robot oscillates if it has not settled, and has twice gone from within `radius` to well
        outside, or three times from one side to the other.
        """
        return _swing(self.distances, self.offsets, radius)

    def rms_shares(self) -> Array:
        """Each step's share of the root-mean-square distance; they add up to it."""
        steps, seconds = np.diff(self.times), self.times[-1]
        if self._counts is not None:
            seconds = steps @ self._counts[1:] or seconds
        squares = steps * self.distances[1:] ** 2 / (seconds or 1.0)
        return np.asarray(squares / (np.sqrt(squares.sum()) or 1.0))

    def gaps(self) -> Array:
        """The tool's margin in each row from violating the nearest obstacle, floors aside (m)."""
        gaps = np.full(len(self.path), np.inf)
        for obstacle in self._obstacles:
            if obstacle.bounded:
                gaps = np.minimum(gaps, obstacle.gaps(self.path))
        return gaps


@compiled
def _beside(offsets: Array, lines: Array) -> tuple[Array, Array, Mask]:
    left, distances = np.empty(offsets.shape), np.empty(len(offsets))
    counts = np.empty(len(offsets), np.bool_)
    for row in range(len(offsets)):
        offset, direction = triple_at(offsets[row], 0), triple_at(lines[row], 0)
        slack, on_a_line = lines[row, 3], dot(direction, direction) > 0
        if on_a_line:
            offset = add(offset, direction, -clip(dot(offset, direction), slack))
        elif slack:
            offset = add(offset, offset, -slack / max(math.sqrt(dot(offset, offset)), slack))
        left[row, 0], left[row, 1], left[row, 2] = offset
        distances[row], counts[row] = math.sqrt(dot(offset, offset)), on_a_line or not slack
    return left, distances, counts


@compiled
def _seconds_within(times: Array, distances: Array, radius: float) -> Array:
    """The time within `radius` in each step (s), with the crossings interpolated linearly."""
    seconds = np.zeros(len(times) - 1)
    for step in range(len(seconds)):
        near = min(distances[step], distances[step + 1])
        far = max(distances[step], distances[step + 1])
        if near < radius:
            share = 1.0 if far <= radius else (radius - near) / (far - near)
            seconds[step] = share * (times[step + 1] - times[step])
    return seconds


@compiled
def _swing(distances: Array, offsets: Array, radius: float) -> float:
    departures, inside, sides, crossings = 0, False, np.zeros(3), np.zeros(3)
    for step, distance in enumerate(distances):
        if distance < radius:
            inside = True
        elif inside and distance > _WELL_OUTSIDE * radius:
            departures, inside = departures + 1, False
        for i in range(3):
            if departures > 0 and abs(offsets[step, i]) > radius:
                if sides[i] * offsets[step, i] < 0:
                    crossings[i] += 1
                sides[i] = offsets[step, i]
    widest = float(distances[-1 - int(len(distances) * _FINAL_SHARE) :].max())
    swings = departures > 1 or crossings.max() > 2
    return widest if swings and widest > _WELL_OUTSIDE * radius else 0.0
