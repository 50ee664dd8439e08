"""Dubins paths: the shortest paths between two poses with a least turning radius (Dubins, 1957)."""

import cmath
import itertools
import math
from collections.abc import Iterator

from dps_ros.robots.marine.torpedo.track import Piece, Pose, climbing, length_of

SIDES = (1, -1)
"""The signs of a turn to port and of a turn to starboard."""


def arc(side: int, radius: float, course: float, to: float) -> Piece:
    """The arc of `radius` (m) that turns to `side` from `course` to the course `to` (rad)."""
    angle = (side * (to - course) + 1e-7) % math.tau - 1e-7
    return Piece(radius * max(angle, 0.0), side / radius)


def ways(start: Pose, end: Pose, radius: float) -> list[list[Piece]]:
    """The Dubins paths from `start` to `end` with turns of `radius` (m), shortest first.

    Each is a turn, a line or another turn, and a turn, and changes depth evenly.
    """
    found = (climbing(way, end.z - start.z) for way in _level_paths(start, end, radius))
    return sorted(found, key=length_of)


def turn_towards(start: Pose, place: complex, radius: float) -> Piece:
    """The turn after which `place` lies straight ahead, by the shorter way there."""
    options = []
    for side in SIDES:
        away = place - start.centre(side * radius)
        if abs(away) >= radius:
            line = math.sqrt(abs(away) ** 2 - radius**2)
            turn = arc(
                side, radius, start.course, cmath.phase(away) + side * math.atan2(radius, line)
            )
            options.append((turn.length + line, turn))
    return min(options, default=(0, Piece(0)))[1]


def _level_paths(start: Pose, end: Pose, radius: float) -> Iterator[list[Piece]]:
    """Every turn-line-turn and turn-turn-turn path between two poses, seen from above."""
    for first, last in itertools.product(SIDES, repeat=2):
        first_centre, last_centre = start.centre(first * radius), end.centre(last * radius)
        gap, bearing = cmath.polar(last_centre - first_centre)
        offset = radius * abs(first - last)
        if gap >= offset:
            line = math.sqrt(gap**2 - offset**2)
            course = bearing + first * math.atan2(offset, line) if gap > 1e-9 else start.course
            yield [
                arc(first, radius, start.course, course),
                Piece(line),
                arc(last, radius, course, end.course),
            ]
        fits_middle_turn = first == last and gap <= 4 * radius
        if not fits_middle_turn:
            continue
        for way_round in SIDES:
            middle = first_centre + cmath.rect(
                2 * radius, bearing + way_round * math.acos(gap / (4 * radius))
            )
            into, out = (
                cmath.phase(middle - centre) + first * math.pi / 2
                for centre in (first_centre, last_centre)
            )
            yield [
                arc(first, radius, start.course, into),
                arc(-first, radius, into, out),
                arc(last, radius, out, end.course),
            ]
