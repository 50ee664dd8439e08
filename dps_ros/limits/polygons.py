"""Polygons, as seen from above, that the robot must keep inside or outside."""

import math
from collections.abc import Sequence

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.limits.base import Area
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel


@kernel
def _first_broken(edges: Array, x: float, y: float) -> int:
    """By the parity of the edges that a ray towards east crosses; -1 if none is broken."""
    inside = False
    for i in range(len(edges)):
        x0, y0, x1, y1 = edges[i, 0], edges[i, 1], edges[i, 2], edges[i, 3]
        if (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0):
            inside = not inside
        if i + 1 == len(edges) or edges[i + 1, 4] != edges[i, 4]:
            if inside != (edges[i, 5] > 0):
                return int(edges[i, 4])
            inside = False
    return -1


class Polygons(Area):
    """Each has a row for each corner (m), and says whether the robot belongs inside it."""

    def __init__(self, polygons: Sequence[tuple[Array, bool]]) -> None:
        self.polygons = polygons
        self.data = np.vstack(
            [
                np.hstack([corners, np.roll(corners, -1, axis=0), [[i, inside]] * len(corners)])
                for i, (corners, inside) in enumerate(polygons)
            ]
        )

    @staticmethod
    @kernel
    def violated(edges: Array, state: Array, tool: Triple) -> bool:
        return _first_broken(edges, tool[0], tool[1]) >= 0

    @staticmethod
    @kernel
    def gap(edges: Array, place: Triple) -> float:
        least = 0.0 if _first_broken(edges, place[0], place[1]) >= 0 else math.inf
        for i in range(len(edges)):
            x, y = place[0] - edges[i, 0], place[1] - edges[i, 1]
            east, north = edges[i, 2] - edges[i, 0], edges[i, 3] - edges[i, 1]
            share = min(max((x * east + y * north) / (east**2 + north**2 + 1e-12), 0.0), 1.0)
            least = min(least, math.hypot(x - share * east, y - share * north))
        return least

    def cause(self, state: Array, tool: Triple) -> str:
        index = _first_broken(self.data, *tool[:2])
        side = "outside" if self.polygons[index][1] else "inside"
        return f"is {side} safety.zones[{index}] at x = {tool[0]:.2f}, y = {tool[1]:.2f} m"
