"""Polygons, as seen from above, that the robot must keep inside or outside."""

import copy
import math
from collections.abc import Sequence

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.limits.base import Area
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel

# The columns of an edge's row. The first four are its ends: x0, y0, x1 and y1 (m).
_POLYGON = 4
"""The column with the index of the edge's polygon."""
_KEEP_INSIDE = 5
"""The column that is 1 if the robot belongs inside the edge's polygon, and 0 if outside."""
_SLACK = 6
"""The column with how far the robot may be on the wrong side of the edge (m)."""


@kernel
def _is_crossed(edges: Array, i: int, x: float, y: float) -> bool:
    """Whether a ray from (x, y) towards east crosses edge `i`."""
    x0, y0, x1, y1 = edges[i, 0], edges[i, 1], edges[i, 2], edges[i, 3]
    return bool((y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))


@kernel
def _is_last(edges: Array, i: int) -> bool:
    return bool(i + 1 == len(edges) or edges[i + 1, _POLYGON] != edges[i, _POLYGON])


@kernel
def _distance(edges: Array, x: float, y: float) -> float:
    """The distance from (x, y) to the nearest of these edges (m)."""
    least = math.inf
    for i in range(len(edges)):
        dx, dy = x - edges[i, 0], y - edges[i, 1]
        east, north = edges[i, 2] - edges[i, 0], edges[i, 3] - edges[i, 1]
        share = min(max((dx * east + dy * north) / (east**2 + north**2 + 1e-12), 0.0), 1.0)
        least = min(least, math.hypot(dx - share * east, dy - share * north))
    return least


@kernel
def _first_broken(edges: Array, x: float, y: float) -> int:
    """The index of the first polygon that (x, y) violates, by the even-odd rule; -1 if none."""
    inside, first = False, 0
    for i in range(len(edges)):
        inside ^= _is_crossed(edges, i, x, y)
        if _is_last(edges, i):
            is_past = inside != (edges[i, _KEEP_INSIDE] > 0)
            if is_past and _distance(edges[first : i + 1], x, y) >= edges[i, _SLACK]:
                return int(edges[i, _POLYGON])
            inside, first = False, i + 1
    return -1


class Polygons(Area):
    """Keep-in and keep-out polygons, as seen from above."""

    def __init__(self, polygons: Sequence[tuple[Array, bool]], names: Sequence[str]) -> None:
        """Each polygon is its corners, (corners, 2) in m, and whether the robot belongs inside.

        `names` are the polygons' keys in the mission.
        """
        self.polygons, self._names = [*polygons], names
        self.data = np.vstack(
            [
                np.hstack([corners, np.roll(corners, -1, axis=0), [[i, inside, 0]] * len(corners)])
                for i, (corners, inside) in enumerate(polygons)
            ]
        )

    def move(self, corners: Sequence[Array]) -> None:
        """Give each polygon as many new `corners` as it has. Whatever shares its data follows."""
        self.polygons[:] = zip(corners, (inside for _, inside in self.polygons), strict=True)
        self.data[:, :_POLYGON] = np.vstack(
            [np.hstack([ring, np.roll(ring, -1, axis=0)]) for ring in corners]
        )

    @staticmethod
    @kernel
    def violated(edges: Array, state: Array, tool: Triple) -> bool:
        return _first_broken(edges, tool[0], tool[1]) >= 0

    @staticmethod
    @kernel
    def gap(edges: Array, place: Triple) -> float:
        least, inside, first = math.inf, False, 0
        for i in range(len(edges)):
            inside ^= _is_crossed(edges, i, place[0], place[1])
            if _is_last(edges, i):
                distance = _distance(edges[first : i + 1], place[0], place[1])
                is_past = inside != (edges[i, _KEEP_INSIDE] > 0)
                least = min(least, edges[i, _SLACK] + (-distance if is_past else distance))
                inside, first = False, i + 1
        return max(least, 0.0)

    def admitting(self, state: Array, room: Array) -> "Polygons":
        """A copy in which each violated polygon is moved back to the edge of the robot's `room`."""
        relaxed, (x, y) = copy.copy(self), state[:2].tolist()
        relaxed.data = self.data.copy()
        broken = _first_broken(relaxed.data, x, y)
        while broken >= 0:
            rows = relaxed.data[:, _POLYGON] == broken
            relaxed.data[rows, _SLACK] = _distance(relaxed.data[rows], x, y) + room[1, 0] - x
            broken = _first_broken(relaxed.data, x, y)
        return relaxed

    def cause(self, state: Array, tool: Triple) -> str:
        index = _first_broken(self.data, *tool[:2])
        side = "outside" if self.polygons[index][1] else "inside"
        return f"is {side} {self._names[index]} at x = {tool[0]:.2f}, y = {tool[1]:.2f} m"
