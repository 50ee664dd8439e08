"""Tracks of horizontal lines and arcs, with a depth along them.

A horizontal position is a complex number, x + iy.
"""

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
        """The pose at `position`, which begins with x, y and z (m), on `course` (rad)."""
        return cls(complex(position[0], position[1]), course, float(position[2]))

    def centre(self, radius: float) -> complex:
        """The centre of a turn to port from here, or with a negative `radius` to starboard."""
        return self.place + radius * 1j * cmath.exp(1j * self.course)

    def after(self, piece: "Piece") -> "Pose":
        """The pose at the end of `piece`, flown from this one."""
        turn = piece.curvature * piece.length
        chord = 2 * math.sin(turn / 2) / piece.curvature if piece.curvature else piece.length
        place = self.place + cmath.rect(chord, self.course + turn / 2)
        return Pose(place, self.course + turn, self.z + piece.rise)


class Piece(NamedTuple):
    """A line or an arc."""

    length: float
    """The horizontal length (m)."""
    curvature: float = 0.0
    """The curvature, positive to port (1/m)."""
    rise: float = 0.0
    """The height gained (m)."""
    counts: bool = False
    """Whether the piece is scored."""


def length_of(pieces: Iterable[Piece]) -> float:
    """The total horizontal length of `pieces` (m)."""
    return sum(piece.length for piece in pieces)


def climbing(pieces: list[Piece], rise: float) -> list[Piece]:
    """The same pieces, with one slope that gains `rise` (m) over them all."""
    slope = rise / (length_of(pieces) or 1.0)
    return [piece._replace(rise=slope * piece.length) for piece in pieces]


class Track:
    """A path of pieces flown from `start`. Beyond its end, the last piece goes on level."""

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
        """Sample the track at the horizontal distances `ways` along it, (n,) in metres.

        Returns:
            The positions (n, 3), their derivatives by that distance (n, 3), and whether each is
                scored.
        """
        rows = (np.searchsorted(self._marks, ways, side="right") - 1).clip(0, len(self.pieces) - 1)
        along = ways - self._marks[rows]
        turns = self._curvatures[rows] * along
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
