"""The obstacles of `task.obstacles`, as shapes in the root link's frame."""

import itertools
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dps_ros.errors import InputError, SettingError
from dps_ros.limits.obstacle import Obstacle, Solid
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import rotation_of
from dps_ros.robots.arms.manipulator.libraries import library
from dps_ros.robots.arms.manipulator.meshes import hull_file
from dps_ros.robots.arms.manipulator.settings import Box, ManipulatorSettings, Shape
from dps_ros.robots.descriptions.packages import resolve

TABLE = "table"
_ANGLES = np.linspace(0, math.tau, 16, endpoint=False)


def obstacles_of(settings: ManipulatorSettings) -> list[Obstacle]:
    """The mission's obstacles, with any table last. One without a name goes by its number."""
    obstacles, folders = [], [Path(folder) for folder in settings.packages]
    for i, given in enumerate(settings.obstacles):
        default_name = f"obstacle {i + 1}" if len(settings.obstacles) > 1 else "obstacle"
        name = given.name or default_name
        if isinstance(given, Box):
            obstacles.append(Obstacle(name, given.box))
            continue
        try:
            obstacles.append(Obstacle.around(name, *_solid(given, folders)))
        except InputError as error:
            raise SettingError(f"obstacles[{i}].mesh", str(error)) from None
    if settings.table is not None:
        obstacles.append(Obstacle(TABLE, [[-np.inf] * 3, [np.inf, np.inf, settings.table]]))
    return obstacles


def primitive_corners(kind: str, size: Array) -> Array:
    """Points whose hull is a box, a cylinder or a sphere of this extent (m), around its middle."""
    if kind == "box":
        return np.asarray(np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * size)
    ring = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])
    levels = [(1.0, -1.0), (1.0, 1.0)]
    if kind == "sphere":
        levels = [(math.cos(angle), math.sin(angle)) for angle in np.linspace(-1.4, 1.4, 7)]
    return np.asarray(np.vstack([wide * ring + [0, 0, high] for wide, high in levels]) * size / 2)


def _solid(given: Shape, folders: Sequence[Path]) -> tuple[Solid, Array]:
    """An obstacle's solid, and the points whose convex hull it is, in its own frame (m)."""
    pose = np.array(given.position), rotation_of(given.orientation)
    if given.mesh:
        hull = hull_file(resolve(given.mesh, folders), np.full(3, given.scale))
        points = np.array(library("trimesh").load(hull).vertices)
        return Solid("mesh", np.ones(3), *pose, str(hull)), points
    if given.cylinder:
        width = 2 * given.cylinder.radius
        kind, size = "cylinder", np.array([width, width, given.cylinder.height])
    elif given.sphere:
        kind, size = "sphere", np.full(3, 2 * given.sphere)
    else:
        kind, size = "box", np.array(given.box)
    return Solid(kind, size, *pose), primitive_corners(kind, size)
