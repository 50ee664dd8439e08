"""Convex things in space that the tool must keep away from."""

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
    """box, cylinder, sphere or mesh."""
    size: Array
    """Its extent along its own axes (m); for a mesh, its scale."""
    position: Array
    rotation: Array
    mesh: str = ""
    """The file of a mesh."""


class Obstacle:
    """`corners` are the lowest and the highest (m). Infinite ones make a floor or a ceiling."""

    def __init__(self, name: str, corners: ArrayLike, clearance: float = 0.0) -> None:
        self.name, self.clearance = name, clearance
        self.corners = low, high = np.array(corners, dtype=float)
        self.bounded = bool(np.isfinite(self.corners).all())
        self.points = np.array(list(itertools.product(*self.corners.T)))
        """Its hull is theirs."""
        self.faces = np.zeros((0, 4))
        """Unless it fills its corners: each face's outward normal, and its offset."""
        self.solid = Solid("box", high - low, (low + high) / 2, np.eye(3)) if self.bounded else None

    @classmethod
    def around(cls, name: str, solid: Solid, points: Array) -> "Obstacle":
        """A solid, which is the hull of `points` in its own frame."""
        from scipy.spatial import ConvexHull

        points = points @ solid.rotation.T + solid.position
        obstacle = cls(name, [points.min(axis=0), points.max(axis=0)])
        obstacle.points, obstacle.solid = points, solid
        obstacle.faces = np.unique(ConvexHull(points).equations.round(9), axis=0)
        return obstacle

    def gaps(self, path: Array) -> Array:
        """How far each point of `path` is from a violation (m); too little beside a turned edge."""
        gaps = np.linalg.norm(path - np.clip(path, self.corners[0], self.corners[1]), axis=1)
        if len(self.faces):
            gaps = np.maximum(gaps, (path @ self.faces[:, :3].T + self.faces[:, 3]).max(axis=1))
        return np.asarray(gaps - self.clearance)


class Obstacles(Limit):
    """The tool, which messages call `tool_name`, keeps each obstacle's clearance."""

    def __init__(self, obstacles: Sequence[Obstacle], tool_name: str) -> None:
        self._names, self._tool_name = [one.name for one in obstacles], tool_name
        ends = np.cumsum([len(one.faces) for one in obstacles])
        rows = [
            [*one.corners.ravel(), one.clearance, end - len(one.faces), end]
            for one, end in zip(obstacles, ends, strict=True)
        ]
        faces = np.vstack([np.zeros((0, 4)), *(one.faces for one in obstacles)])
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
    boxes, faces = tables
    for row in range(len(boxes)):
        squared = 0.0
        for i in range(3):
            squared += max(boxes[row, i] - tool[i], tool[i] - boxes[row, 3 + i], 0.0) ** 2
        near = squared <= boxes[row, 6] ** 2
        for face in range(int(boxes[row, 7]), int(boxes[row, 8]) * near):
            height = faces[face, 0] * tool[0] + faces[face, 1] * tool[1] + faces[face, 2] * tool[2]
            near &= height + faces[face, 3] <= boxes[row, 6]
        if near:
            return row
    return -1
