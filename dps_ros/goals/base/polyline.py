"""Arcs and blends as fine polylines, and the time that a polyline takes within limits on speed."""

import math

import numpy as np

from dps_ros.maths.arrays import Array

_CHORD_ANGLE = math.radians(1)
"""The largest angle between two chords of an arc (rad)."""
_TINY = 1e-9
"""The length (m), angle (rad) or speed (m/s) that counts as zero, and guards a division."""
_CORNER_SECONDS = 0.05
"""The time that a sharp corner's change of velocity counts as taking (s)."""


def arc_around(start: Array, centre: Array, axis: Array, angle: float) -> Array:
    """The points after `start` of a turn by `angle` (rad) about `axis` through `centre`."""
    axis, arm = axis / np.linalg.norm(axis), start - centre
    flat = arm - (arm @ axis) * axis
    angles = np.linspace(0, angle, math.ceil(abs(angle) / _CHORD_ANGLE) + 1)[1:, np.newaxis]
    return np.asarray(start + (np.cos(angles) - 1) * flat + np.sin(angles) * np.cross(axis, flat))


def arc_through(start: Array, via: Array, end: Array) -> Array | None:
    """The points after `start` of the arc through the three; None if they are in a line."""
    to_via, to_end = via - start, end - start
    normal = np.cross(to_via, to_end)
    if np.linalg.norm(normal) <= 1e-6 * np.linalg.norm(to_via) * np.linalg.norm(to_end):
        return None
    offset = np.cross((to_via @ to_via) * to_end - (to_end @ to_end) * to_via, normal) / (
        2 * normal @ normal
    )
    first, last = -offset, to_end - offset
    sine = np.cross(first, last) @ normal / np.linalg.norm(normal)
    return arc_around(start, start + offset, normal, math.atan2(sine, first @ last) % math.tau)


def blended(points: Array, marks: Array, radii: Array) -> tuple[Array, Array]:
    """A polyline with its corners rounded by circular arcs, and the marks of its points.

    Args:
        points: The polyline, (points, 3), in m.
        marks: Each point's distance along the path (m), which is interpolated over the arcs.
        radii: How far before and after each corner its arc begins and ends (m).
    """
    rows = np.column_stack([points, marks])
    parts, lengths = [rows[:1]], np.linalg.norm(np.diff(points, axis=0), axis=1)
    for i, turn in enumerate(_turns(points), 1):
        reach = min(radii[i], lengths[i - 1] / 2, lengths[i] / 2)
        if reach < _TINY or not _CHORD_ANGLE < turn < math.pi - _CHORD_ANGLE:
            parts.append(rows[i : i + 1])
            continue
        before = rows[i] + (rows[i - 1] - rows[i]) * reach / lengths[i - 1]
        after = rows[i] + (rows[i + 1] - rows[i]) * reach / lengths[i]
        # A rational Bézier curve with this weight is a circle's arc.
        t = np.linspace(0, 1, math.ceil(turn / _CHORD_ANGLE) + 1)[:, np.newaxis]
        weights = (1 - t) ** 2, 2 * math.cos(turn / 2) * t * (1 - t), t**2
        parts.append(
            (weights[0] * before + weights[1] * rows[i] + weights[2] * after) / sum(weights)
        )
    rows = np.vstack([*parts, rows[-1:]])
    rows = rows[np.append(True, np.diff(rows[:, -1]) > _TINY)]
    return rows[:, :-1], rows[:, -1]


class SpeedProfile:
    """The quickest trapezoidal speed profile along a polyline, from rest to rest.

    Args:
        points: The polyline, (points, 3), in m.
        lengths: The lengths of its legs (m).
        speed: The top speed (m/s).
        acceleration: The limit along the path, and across it at a corner (m/s²).
    """

    def __init__(self, points: Array, lengths: Array, speed: float, acceleration: float) -> None:
        turns, around = _turns(points) + _TINY, (lengths[:-1] + lengths[1:]) / 2
        corners = np.minimum(np.sqrt(around / turns / acceleration), _CORNER_SECONDS / turns)
        squares = np.concatenate([[0], np.minimum(acceleration * corners, speed) ** 2, [0]])
        ends = np.append(0, np.cumsum(lengths))
        climb = 2 * acceleration * ends  # The square of the speed changes by at most as much.
        squares = np.minimum.accumulate(squares - climb) + climb
        squares = (np.minimum.accumulate((squares + climb)[::-1])[::-1] - climb).clip(0)
        # Each leg speeds up, cruises and slows down, and any of the three may take no time.
        tops = np.minimum((squares[:-1] + squares[1:]) / 2 + acceleration * lengths, speed**2)
        rise, fall = ((tops - end) / (2 * acceleration) for end in (squares[:-1], squares[1:]))
        self._places = np.append(
            np.column_stack([ends[:-1], ends[:-1] + rise, ends[1:] - fall]), ends[-1]
        )
        self._speeds = np.sqrt(np.append(np.column_stack([squares[:-1], tops, tops]), 0))
        seconds = 2 * np.diff(self._places).clip(0) / (self._speeds[:-1] + self._speeds[1:] + _TINY)
        self._times = np.append(0, np.cumsum(seconds))
        self.duration = float(self._times[-1])

    def covered(self, times: Array) -> Array:
        """The distance along the polyline at each time (m)."""
        times = times.clip(0, self.duration)
        row = np.searchsorted(self._times, times, side="right") - 1
        mean = (self._speeds[row] + np.interp(times, self._times, self._speeds)) / 2
        return np.asarray(self._places[row] + mean * (times - self._times[row]))


def _turns(points: Array) -> Array:
    """The angle at each point but the ends; a half turn beside a leg of no length."""
    legs = np.diff(points, axis=0)
    lengths = np.linalg.norm(legs, axis=1)
    both = lengths[:-1] * lengths[1:]
    cosines = np.where(both > _TINY**2, (legs[:-1] * legs[1:]).sum(axis=1) / (both + _TINY**3), -1)
    still = (lengths[:-1] < _TINY) & (lengths[1:] < _TINY)
    return np.asarray(np.arccos(np.where(still, 1, cosines).clip(-1, 1)))
