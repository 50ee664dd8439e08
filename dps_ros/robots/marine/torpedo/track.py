"""A level way of lines and arcs, with a depth along it. Places from above are complex numbers."""

import cmath
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dps_ros.maths.arrays import Array, Mask


class Pose(NamedTuple):
    """A place (m), the direction of travel (rad) and a height (m)."""

    place: complex
    course: float
    z: float = 0.0

    @classmethod
    def at(cls, position: Array, course: float) -> "Pose":
        """From x, y and z."""
        return cls(complex(position[0], position[1]), course, float(position[2]))

    def centre(self, radius: float) -> complex:
        """That of its turn to port, or with a negative `radius` to starboard."""
        return self.place + radius * 1j * cmath.exp(1j * self.course)

    def after(self, piece: "Piece") -> "Pose":
        """At the end of that piece."""
        turn = piece.curvature * piece.length
        chord = 2 * math.sin(turn / 2) / piece.curvature if piece.curvature else piece.length
        place = self.place + cmath.rect(chord, self.course + turn / 2)
        return Pose(place, self.course + turn, self.z + piece.rise)


class Piece(NamedTuple):
    """A line or an arc."""

    length: float
    """As seen from above (m)."""
    curvature: float = 0.0
    """Positive to port (1/m)."""
    rise: float = 0.0
    counts: bool = False
    """Whether it is scored."""


def length_of(pieces: Iterable[Piece]) -> float:
    """As seen from above (m)."""
    return sum(piece.length for piece in pieces)


def climbing(pieces: list[Piece], rise: float) -> list[Piece]:
    """The same pieces, which together rise evenly by so much (m)."""
    slope = rise / (length_of(pieces) or 1.0)
    return [piece._replace(rise=slope * piece.length) for piece in pieces]


class Track:
    """The pieces from `start`. Beyond its end the last goes on, level."""

    def __init__(self, start: Pose, pieces: Iterable[Piece]) -> None:
        self.pieces = [piece for piece in pieces if piece.length > 1e-9] or [Piece(1e-9)]
        poses = [start]
        for piece in self.pieces:
            poses.append(poses[-1].after(piece))
        self.start = start
        self._places, self._courses, self._heights = map(np.array, zip(*poses, strict=True))
        lengths, self._curvatures, rises, self._counts = map(
            np.array, zip(*self.pieces, strict=True)
        )
        self._marks, self._slopes = np.append(0, np.cumsum(lengths)), rises / lengths
        self.length = float(self._marks[-1])

    @classmethod
    def circle(cls, start: Pose, radius: float) -> "Track":
        """One level turn to port, or with a negative `radius` to starboard."""
        return cls(start, [Piece(math.tau * abs(radius), 1 / radius)])

    def sample(self, ways: Array) -> tuple[Array, Array, Mask]:
        """For each way along it (m): the position, its rate for each metre, and if it counts."""
        rows = (np.searchsorted(self._marks, ways, side="right") - 1).clip(0, len(self.pieces) - 1)
        turns = self._curvatures[rows] * (along := ways - self._marks[rows])
        chords = along * np.sinc(turns / math.tau) * np.exp(1j * (self._courses[rows] + turns / 2))
        places, courses = self._places[rows] + chords, self._courses[rows] + turns
        heights = np.interp(ways, self._marks, self._heights)
        tangents = np.column_stack([np.cos(courses), np.sin(courses), self._slopes[rows]])
        return np.column_stack([places.real, places.imag, heights]), tangents, self._counts[rows]

    def entries(self, spacing: float, speed: float) -> Array:
        """Rows of a position and a velocity at `speed`, about `spacing` (m) apart to its end."""
        ways = np.linspace(0, self.length, math.ceil(self.length / spacing) + 1)[1:]
        positions, tangents, _ = self.sample(ways)
        return np.hstack([positions, speed * tangents])
