"""The shortest ways between two poses for a vehicle with a turning circle (Dubins, 1957)."""

import cmath
import itertools
import math
from collections.abc import Iterator

from dps_ros.robots.marine.torpedo.track import Piece, Pose, climbing, length_of

SIDES = (1, -1)
"""To port and to starboard."""


def arc(side: int, radius: float, course: float, to: float) -> Piece:
    """The turn to that side from one course to another (rad)."""
    angle = (side * (to - course) + 1e-7) % math.tau - 1e-7
    return Piece(radius * max(angle, 0.0), side / radius)


def ways(start: Pose, end: Pose, radius: float) -> list[list[Piece]]:
    """Each is a turn, a line or another turn, and a turn. The shortest comes first."""
    found = (climbing(way, end.z - start.z) for way in _ways(start, end, radius))
    return sorted(found, key=length_of)


def turn_towards(start: Pose, place: complex, radius: float) -> Piece:
    """The turn after which `place` lies straight ahead, by the shorter way there."""
    options = []
    for side in SIDES:
        if abs(away := place - start.centre(side * radius)) >= radius:
            line = math.sqrt(abs(away) ** 2 - radius**2)
            turn = arc(
                side, radius, start.course, cmath.phase(away) + side * math.atan2(radius, line)
            )
            options.append((turn.length + line, turn))
    return min(options, default=(0, Piece(0)))[1]


def _ways(start: Pose, end: Pose, radius: float) -> Iterator[list[Piece]]:
    for first, last in itertools.product(SIDES, repeat=2):
        one, other = start.centre(first * radius), end.centre(last * radius)
        gap, bearing = cmath.polar(other - one)
        if gap >= (offset := radius * abs(first - last)):
            line = math.sqrt(gap**2 - offset**2)
            course = bearing + first * math.atan2(offset, line) if gap > 1e-9 else start.course
            yield [
                arc(first, radius, start.course, course),
                Piece(line),
                arc(last, radius, course, end.course),
            ]
        for way_round in SIDES if first == last and gap <= 4 * radius else ():
            middle = one + cmath.rect(
                2 * radius, bearing + way_round * math.acos(gap / (4 * radius))
            )
            into, out = (
                cmath.phase(middle - centre) + first * math.pi / 2 for centre in (one, other)
            )
            yield [
                arc(first, radius, start.course, into),
                arc(-first, radius, into, out),
                arc(last, radius, out, end.course),
            ]
