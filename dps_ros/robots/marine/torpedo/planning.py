"""Join straight lines into a track that a torpedo can fly."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.maths.numerics import shortest_turn
from dps_ros.robots.marine.torpedo import dubins
from dps_ros.robots.marine.torpedo.agility import ManoeuvringLimits
from dps_ros.robots.marine.torpedo.track import Piece, Pose, Track, climbing, length_of

_SAME_PLACE = 1e-6
"""The distance within which two positions count as one (m)."""
_LINE_COURSE_TOLERANCE = 0.3
"""How far a start may be off its line's course and need no turn (rad)."""
_SHARPEST_CUT = 1.8
"""The sharpest corner that is cut by an arc (rad). A sharper one is flown round on the outside."""
_COLLINEAR_TOLERANCE = 0.003
"""How far points may be from a line and count as on it, in turning radii."""
_JOIN_POINTS = 24
"""The number of points round a circle at which joining it is tried."""
_ON_CIRCLE_DISTANCE = 0.3
"""The distance within which a torpedo is already on a circle, in turning radii."""
_ON_CIRCLE_COURSE = 0.6
"""The course error within which a torpedo is already on a circle (rad)."""


class Line(NamedTuple):
    """A straight line between two positions (m). A `whole` one is flown from end to end."""

    start: Array
    end: Array
    whole: bool = False

    @property
    def pose(self) -> Pose:
        """The pose at the line's start."""
        east, north, _ = self.end - self.start
        return Pose.at(self.start, math.atan2(north, east))

    @property
    def last_pose(self) -> Pose:
        """The pose at the line's end."""
        return Pose.at(self.end, self.pose.course)

    @property
    def length(self) -> float:
        """The horizontal length (m)."""
        return math.dist(self.start[:2], self.end[:2])

    def piece(self, length: float) -> Piece:
        """A scored piece with the line's slope and this horizontal `length` (m)."""
        return Piece(
            length, 0.0, (self.end[2] - self.start[2]) * length / (self.length or 1.0), True
        )


def lines_through(points: Array, agility: ManoeuvringLimits) -> list[Line]:
    """The lines that join `points`, (n, 3) in metres. Collinear points make one line."""
    lines, first = [], 0
    for last in range(1, len(points)):
        if last + 1 == len(points) or not _are_collinear(
            points[first : last + 2], _COLLINEAR_TOLERANCE * agility.radius
        ):
            lines.append(Line(points[first], points[last]))
            first = last
    return [line for line in lines if math.dist(line.start, line.end) > _SAME_PLACE]


def along(
    lines: list[Line],
    start: Array,
    course: float | None,
    agility: ManoeuvringLimits,
    *,
    closed: bool,
) -> Track:
    """The track that flies `lines` in order, joined by arcs or by Dubins paths.

    Args:
        lines: The lines to fly, at least one.
        start: The position at which the track begins (m).
        course: The course at `start` (rad), or None to choose one that suits the first line.
        agility: The torpedo's manoeuvring limits.
        closed: Whether the track returns to its first pose.
    """
    lines, first = list(lines), _first_pose(lines[0], start, course, agility)
    if not lines[0].whole:
        pieces, lines[0] = _heading_for(first, lines[0].end, agility.radius)
    elif _is_at(first, lines[0].pose):
        pieces, first = [], lines[0].pose
    else:
        pieces = onto(first, lines[0].pose, agility)[0]
    flown = 0.0
    while len(lines) > 1:
        line = lines.pop(0)
        cut, corner = _corner(line, lines[0], line.length - flown, agility.radius)
        pieces.append(line.piece(line.length - flown - cut))
        if (
            not (corner or lines[0].whole)
            and len(lines) > 1
            and lines[0].length < 2 * agility.radius
        ):
            del lines[0]  # It is too short to be flown, but the turn passes both its ends.
        pieces += [corner] if corner else onto(line.last_pose, lines[0].pose, agility)[0]
        flown = cut
    pieces.append(lines[0].piece(lines[0].length - flown))
    return Track(first, pieces + (onto(lines[0].last_pose, first, agility)[0] if closed else []))


def onto(start: Pose, line: Pose, agility: ManoeuvringLimits) -> list[list[Piece]]:
    """The paths from `start` to the pose `line` that end with a level run-in, shortest first.

    A start that is already lined up gets one straight piece.
    """
    offset = (line.place - start.place) * cmath.exp(-1j * line.course)
    is_aligned = abs(offset.imag) + abs(shortest_turn(line.course - start.course)) < 1e-3
    if is_aligned and abs(line.z - start.z) + 1e-3 < agility.steepest * offset.real:
        return [[Piece(offset.real, 0.0, line.z - start.z)]]
    run_in = Piece(agility.run_in)
    ways = dubins.ways(start, line.after(Piece(-agility.run_in)), agility.radius)
    return [[*with_spiral(way, agility), run_in] for way in ways]


def with_spiral(way: list[Piece], agility: ManoeuvringLimits) -> list[Piece]:
    """The path `way`, with whole circles added to its last turn until it is not too steep."""
    rise = sum(piece.rise for piece in way)
    circle = math.tau * agility.radius
    laps = max(math.ceil((abs(rise) / agility.steepest - length_of(way)) / circle), 0)
    return climbing([*way[:-1], way[-1]._replace(length=way[-1].length + laps * circle)], rise)


def round_about(
    start: Pose, centre: Array, agility: ManoeuvringLimits
) -> tuple[Pose, list[Piece], int]:
    """The shortest path onto the turning circle round `centre` (m).

    Returns:
        The path's first pose, its pieces (none if `start` is on the circle already), and the side
            to which the circle turns.
    """
    middle, radius = complex(*centre[:2]), agility.radius

    def on_circle(angle: float, side: int) -> Pose:
        return Pose(middle + cmath.rect(radius, angle), angle + side * math.pi / 2, centre[2])

    for side in dubins.SIDES:
        near = on_circle(cmath.phase(start.place - middle), side)
        off = math.hypot(abs(near.place - start.place), near.z - start.z) / radius
        if (
            off < _ON_CIRCLE_DISTANCE
            and abs(shortest_turn(near.course - start.course)) < _ON_CIRCLE_COURSE
        ):
            return near, [], side
    joins = (
        (with_spiral(dubins.ways(start, on_circle(angle, side), radius)[0], agility), side)
        for angle in np.arange(_JOIN_POINTS) * math.tau / _JOIN_POINTS
        for side in dubins.SIDES
    )
    return start, *min(joins, key=lambda join: length_of(join[0]))


def _are_collinear(points: Array, tolerance: float) -> bool:
    offsets = points - points[0]
    direction = offsets[-1] / (np.linalg.norm(offsets[-1]) or 1.0)
    ways = offsets @ direction
    aside = np.linalg.norm(offsets - np.outer(ways, direction), axis=1)
    return bool(aside.max() <= tolerance and np.diff(ways).min() >= 0)


def _first_pose(line: Line, start: Array, course: float | None, agility: ManoeuvringLimits) -> Pose:
    if course is not None:
        return Pose.at(start, course)
    offset = (line.pose.place - complex(*start[:2])) * cmath.exp(-1j * line.pose.course)
    if abs(offset.imag) < _SAME_PLACE and offset.real > -_SAME_PLACE:
        return Pose.at(start, line.pose.course)
    run_in = line.pose.after(Piece(-agility.run_in))
    return Pose.at(start, cmath.phase(run_in.place - complex(*start[:2])))


def _is_at(pose: Pose, goal: Pose) -> bool:
    gap = abs(pose.place - goal.place) + abs(pose.z - goal.z)
    return (
        gap < _SAME_PLACE and abs(shortest_turn(pose.course - goal.course)) < _LINE_COURSE_TOLERANCE
    )


def _heading_for(start: Pose, end: Array, radius: float) -> tuple[list[Piece], Line]:
    """The turn towards `end` and the line from there, which share the change in depth."""
    turn = dubins.turn_towards(start, complex(*end[:2]), radius)
    line = Piece(abs(start.after(turn).place - complex(*end[:2])))
    turn, _ = climbing([turn, line], end[2] - start.z)
    place, _, z = start.after(turn)
    return [turn], Line(np.array([place.real, place.imag, z]), end)


def _corner(line: Line, following: Line, left: float, radius: float) -> tuple[float, Piece | None]:
    """How much an arc cuts off both lines (m), and that arc; None if there is no room for one."""
    turn = shortest_turn(following.pose.course - line.pose.course)
    cut = radius * math.tan(min(abs(turn), _SHARPEST_CUT) / 2)
    meet = np.allclose(line.end, following.start, 0, _SAME_PLACE) and not (
        line.whole or following.whole
    )
    if not meet or abs(turn) > _SHARPEST_CUT or cut > min(left, following.length / 2) + _SAME_PLACE:
        return 0.0, None
    rise = line.piece(cut).rise + following.piece(cut).rise
    return cut, Piece(radius * abs(turn), math.copysign(1 / radius, turn), rise)
