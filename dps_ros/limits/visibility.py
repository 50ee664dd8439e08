"""The shortest way round zones, on a reduced visibility graph (Lozano-Pérez and Wesley, 1979)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dps_ros.limits.base import Limit
from dps_ros.limits.fence import Fence
from dps_ros.limits.polygons import Polygons
from dps_ros.maths.arrays import Array

_MITRE = 2
"""Shapely's code for corners that stay corners."""
_MITRE_LIMIT = 1.5
"""A sharp corner is cut off at this many clearances."""
_SLACK = 1e-6
"""The tolerance for rounding in the geometry (m)."""


class FreeSpace:
    """A vehicle's free space, as seen from above: inside its fence, and clear of its zones."""

    def __init__(self, limits: Sequence[Limit]) -> None:
        from shapely.geometry import Polygon, box  # Slow to import, and only zones need it.

        (fence,) = (limit for limit in limits if isinstance(limit, Fence))
        self._area = box(*fence.corners[:, :2].ravel())
        for zones in (limit for limit in limits if isinstance(limit, Polygons)):
            for corners, keeps_inside in zones.polygons:
                zone = Polygon(corners).buffer(0)
                self._area = self._area & zone if keeps_inside else self._area - zone

    @classmethod
    def among(cls, limits: Sequence[Limit]) -> "FreeSpace | None":
        """The free space of `limits`; None with no zones, when every straight way is clear."""
        return cls(limits) if any(isinstance(limit, Polygons) for limit in limits) else None

    def contains(self, place: Array) -> bool:
        """Whether a place is free (m)."""
        from shapely.geometry import Point

        return bool(self._area.covers(Point(place[:2])))

    def is_crossed(self, start: Array, end: Array) -> bool:
        """Whether the straight line between two places (m) leaves the free space."""
        from shapely.geometry import MultiPoint

        return not self._area.covers(MultiPoint([start[:2], end[:2]]).convex_hull)

    def is_open(self, start: Array, end: Array) -> bool:
        """Whether the whole box between two places is free (m), as a way that bends needs."""
        from shapely.geometry import MultiPoint

        return bool(self._area.covers(MultiPoint([start[:2], end[:2]]).envelope))

    def way(self, start: Array, end: Array, clearances: Sequence[float]) -> Array | None:
        """The shortest path's corners after `start`, up to `end`: (corners, 3), in m.

        It keeps the first of `clearances` (m) that leaves a way.

        The height changes evenly along it. None if there is no way.
        """
        from shapely.geometry import MultiPoint

        ends, edge = MultiPoint([start[:2], end[:2]]), self._area.boundary
        room = min(clearances[0], edge.distance(ends) - _SLACK)
        if edge.distance(ends.convex_hull) >= room > 0 and self.contains(start):
            return end[np.newaxis]  # The straight way comes no nearer than its ends are.
        for clearance in clearances:
            corners = self._level_way(start[:2], end[:2], clearance)
            if corners is not None:
                covered = np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1) + _SLACK)
                heights = start[2] + (end[2] - start[2]) * covered / covered[-1]
                return np.column_stack([corners[1:], heights])
        return None

    def _level_way(self, start: Array, end: Array, clearance: float) -> Array | None:
        eroded = self._area.buffer(-clearance, join_style=_MITRE, mitre_limit=_MITRE_LIMIT)
        if eroded.is_empty:
            return None
        first, last = self._way_in(start, eroded), self._way_in(end, eroded)
        if first is None or last is None:
            return None
        way = _shortest_way(eroded, first, last)
        if way is None:
            return None
        way = np.vstack([start, way, end])
        is_new = np.linalg.norm(np.diff(way[:-1], axis=0), axis=1) > _SLACK
        is_new &= np.linalg.norm(way[1:-1] - end, axis=1) > _SLACK
        return np.vstack([start, way[1:-1][is_new], end])

    def _way_in(self, place: Array, eroded: Any) -> Array | None:
        """The nearest point of `eroded`, unless a zone lies between. `place` may be in one."""
        from shapely.geometry import Point
        from shapely.ops import nearest_points

        point = Point(place)
        nearest = np.array(nearest_points(eroded, point)[0].coords[0])
        return None if self._area.covers(point) and self.is_crossed(place, nearest) else nearest


def _shortest_way(area: Any, start: Array, end: Array) -> Array | None:
    """The shortest path's points from `start` to `end` in the Shapely `area`, by Dijkstra."""
    from scipy.sparse.csgraph import dijkstra
    from shapely.geometry import LineString
    from shapely.prepared import prep

    inside, corners = prep(area.buffer(_SLACK, join_style=_MITRE)), _reflex_corners(area)
    points = np.vstack([start, end, corners[:, 0]])
    directions = points[np.newaxis] - points[:, np.newaxis]
    # A shortest way only touches a corner, so both of that corner's edges lie on one side of it.
    touches = np.ones((len(points), len(points)), dtype=bool)
    before, after = (_cross(directions[2:], corners[:, [edge]]) for edge in (1, 2))
    touches[2:] = before * after >= -_SLACK
    lengths = np.zeros(touches.shape)
    for i, j in zip(*np.nonzero(np.triu(touches & touches.T, 1)), strict=True):
        length = np.linalg.norm(directions[i, j])
        if length < _SLACK or inside.covers(LineString([points[i], points[j]])):
            lengths[i, j] = length + _SLACK
    distances, towards_end = dijkstra(lengths, directed=False, indices=1, return_predecessors=True)
    if np.isinf(distances[0]):
        return None
    way = [0]
    while way[-1] != 1:
        way.append(towards_end[way[-1]])
    return np.asarray(points[way])


def _reflex_corners(area: Any) -> Array:
    """The corners that jut into `area`, each with the vectors to its neighbours: (n, 3, 2)."""
    from shapely.geometry.polygon import orient

    found = []
    for part in map(orient, getattr(area, "geoms", [area])):
        for ring in (part.exterior, *part.interiors):
            points = np.array(ring.coords)[:-1]
            before, after = (np.roll(points, side, axis=0) - points for side in (1, -1))
            found.append(np.stack([points, before, after], axis=1)[_cross(before, after) > 0])
    return np.concatenate(found)


def _cross(a: Array, b: Array) -> Array:
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])
