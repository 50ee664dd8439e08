"""Read a mesh in metres."""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

_COLLADA_UNIT = re.compile(rb"<(?:\w+:)?unit\b[^>]*\bmeter=[\"']([^\"']+)")


def load_mesh(path: Path) -> Any:
    """Load a mesh file as a `trimesh.Trimesh`, in metres.

    As in Gazebo and RViz, COLLADA's unit is applied and its up axis is not. Each of trimesh's
    readers raises errors of its own.
    """
    mesh = import_module("trimesh").load(path, force="mesh", skip_materials=True)
    if len(mesh.vertices) < 3:
        raise ValueError("it has no faces")
    if path.suffix.lower() == ".dae" and (unit := _COLLADA_UNIT.search(path.read_bytes())):
        mesh.apply_scale(float(unit[1]))
    return mesh
