"""A mesh's convex hull, as an STL file that MuJoCo and Gazebo both read."""

import atexit
import hashlib
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array
from dps_ros.process.host import cache_folder
from dps_ros.robots.arms.manipulator.libraries import library
from dps_ros.robots.descriptions.meshes import load_mesh


def hull_file(path: Path, scale: Array) -> Path:
    """The path of an STL file with the convex hull of a mesh, times `scale`, in metres.

    The file is cached, since every node and worker needs it.
    """
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"the mesh {path} cannot be read: {error.strerror}") from None
    name = hashlib.sha256(content + scale.tobytes()).hexdigest()[:24]
    hull = _folder() / f"{name}.stl"
    if not hull.exists():
        draft = hull.with_suffix(f".{os.getpid()}")
        draft.write_bytes(_hull(path, scale))
        draft.replace(hull)
    return hull


def _folder() -> Path:
    folder = cache_folder() / "hulls"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return _temporary_folder()
    return folder


@cache
def _temporary_folder() -> Path:
    """This process's stand-in for the cache, which is removed when it exits."""
    folder = Path(tempfile.mkdtemp(prefix="dps-hulls-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _hull(path: Path, scale: Array) -> bytes:
    trimesh = library("trimesh")
    if path.suffix.lower() == ".dae":
        library("collada")
    try:
        points = load_mesh(path).vertices * scale
        if np.linalg.matrix_rank(points - points[0], tol=1e-5) < 3:  # A sheet gets a thickness.
            points = (points[:, None] + trimesh.creation.box([1e-3] * 3).vertices).reshape(-1, 3)
        hull = trimesh.convex.convex_hull(points, qhull_options="QJ")
        return bytes(hull.export(file_type="stl"))
    except Exception as error:  # Each of its readers has errors of its own.
        raise InputError(
            f"the mesh {path} is no STL, OBJ or DAE that can be read: {error}"
        ) from None
