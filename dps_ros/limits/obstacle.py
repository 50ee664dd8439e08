"""Convex obstacles, which the tool must keep away from."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dps_ros.config.schema import Triple
from dps_ros.limits.base import Limit
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel


class Solid(NamedTuple):
    """An obstacle's exact shape."""

    kind: str
    """The primitive: box, cylinder, sphere or mesh."""
    size: Array
    """The extent along the solid's own axes (m); for a mesh, its scale."""
    position: Array
    rotation: Array
    mesh: str = ""
    """The file of a mesh."""


class Obstacle:
    """A convex obstacle, from which the tool must keep a `clearance` (m).

    `corners` are the lowest and the highest of its bounding box (m). Infinite ones make a floor or
    a ceiling.
    """

    def __init__(self, name: str, corners: ArrayLike, clearance: float = 0.0) -> None:
        self.name, self.clearance = name, clearance
        self.corners = low, high = np.array(corners, dtype=float)
        self.bounded = bool(np.isfinite(self.corners).all())
        self.points = np.array(list(itertools.product(*self.corners.T)))
        """The points whose convex hull is the obstacle, (points, 3), in m."""
        self.faces = np.zeros((0, 4))
        """Each face's outward normal and offset, (faces, 4); empty if it fills its box."""
        self.solid = Solid("box", high - low, (low + high) / 2, np.eye(3)) if self.bounded else None

    @classmethod
    def around(cls, name: str, solid: Solid, points: Array) -> "Obstacle":
        """The obstacle of a `solid`, as the convex hull of `points` in the solid's own frame."""
        from scipy.spatial import ConvexHull

        points = points @ solid.rotation.T + solid.position
        obstacle = cls(name, [points.min(axis=0), points.max(axis=0)])
        obstacle.points, obstacle.solid = points, solid
        obstacle.faces = np.unique(ConvexHull(points).equations.round(9), axis=0)
        return obstacle

    def gaps(self, path: Array) -> Array:
        """The margin of each point of `path` from a violation (m); too low beside a turned edge."""
        gaps = np.linalg.norm(path - np.clip(path, self.corners[0], self.corners[1]), axis=1)
        if len(self.faces):
            gaps = np.maximum(gaps, (path @ self.faces[:, :3].T + self.faces[:, 3]).max(axis=1))
        return np.asarray(gaps - self.clearance)


class Obstacles(Limit):
    """The limit that the tool, which messages call `tool_name`, keeps each obstacle's clearance."""

    def __init__(self, obstacles: Sequence[Obstacle], tool_name: str) -> None:
        self._names, self._tool_name = [obstacle.name for obstacle in obstacles], tool_name
        ends = np.cumsum([len(obstacle.faces) for obstacle in obstacles])
        rows = [
            [*obstacle.corners.ravel(), obstacle.clearance, end - len(obstacle.faces), end]
            for obstacle, end in zip(obstacles, ends, strict=True)
        ]
        faces = np.vstack([np.zeros((0, 4)), *(obstacle.faces for obstacle in obstacles)])
        self.data = np.array(rows).reshape(-1, 9), faces

    @staticmethod
    @kernel
    def violated(tables: tuple[Array, Array], state: Array, tool: Triple) -> bool:
        return _first_too_near(tables, tool) >= 0

    def cause(self, state: Array, tool: Triple) -> str:
        name = self._names[_first_too_near(self.data, tool)]
        return f"the {self._tool_name} came too near the {name}"


@kernel
def _first_too_near(tables: tuple[Array, Array], tool: Triple) -> int:
    """The index of the first obstacle whose clearance the tool is within; -1 if there is none.

    A row of `boxes` has the lowest and the highest corner, the clearance, and the range of the
    obstacle's rows in `faces`.
    """
    boxes, faces = tables
    for row in range(len(boxes)):
        squared = 0.0
        for i in range(3):
            squared += max(boxes[row, i] - tool[i], tool[i] - boxes[row, 3 + i], 0.0) ** 2
        near = squared <= boxes[row, 6] ** 2
        if near:
            for face in range(int(boxes[row, 7]), int(boxes[row, 8])):
                height = (
                    faces[face, 0] * tool[0] + faces[face, 1] * tool[1] + faces[face, 2] * tool[2]
                )
                near &= height + faces[face, 3] <= boxes[row, 6]
        if near:
            return row
    return -1
