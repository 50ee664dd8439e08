"""The water that a model displaces, as Gazebo's Buoyancy counts it in each of its releases."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array
from dps_ros.robots.descriptions.meshes import load_mesh
from dps_ros.robots.descriptions.sdf_elements import named, number, numbers
from dps_ros.robots.marine.sdf.body import Body, link_of

FRESH_WATER = 1000.0
"""Gazebo's default density (kg/m³)."""
_CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
_SOLIDS = ("box", "sphere", "cylinder", "capsule", "ellipsoid", "cone")
_BLADDER = "BuoyancyEngine"
_DEFAULT_BLADDER_VOLUME = 0.0003
"""A BuoyancyEngine's default and neutral volume, where the plugin gives none (m³)."""
_NOTABLE_DIFFERENCE = 0.01
"""The share by which two volumes must differ for the user to be told."""


class Release(NamedTuple):
    """The major and minor versions of the libraries that decide what floats."""

    sim: tuple[int, ...]
    common: tuple[int, ...]

    def __str__(self) -> str:
        return f"gz-sim {'.'.join(map(str, self.sim))}"


RELEASES = (Release((8, 12), (5, 9)), Release((8, 10), (5, 7)))
"""One release for each set of buoyancy rules, the newest first."""


class Collision(NamedTuple):
    """A `<collision>`, in the body's frame."""

    name: str
    link: str
    """The name of the shape's link within the vehicle."""
    kind: str
    volume: float
    """The true volume (m³)."""
    centre: Array
    """The shape's origin, where Buoyancy acts (m)."""
    corners: Array
    """The corners of a bounding box, one a row (m)."""
    unscaled: float = math.nan
    """A mesh's volume without its `<scale>`, which Buoyancy ignores (m³)."""
    tetrahedra: float = math.nan
    """The unscaled volume as a sum of unsigned tetrahedra, as up to gz-common 5.8 (m³)."""


class Buoyancy(NamedTuple):
    """The rules of one release, in water with a surface (`<graded_buoyancy>`) or without one."""

    release: Release
    is_graded: bool

    def volume_of(self, shape: Collision) -> float:
        """The volume that Gazebo lets `shape` displace (m³)."""
        if shape.kind == "mesh":
            if self.is_graded:
                return 0.0
            is_mended = self.release.common >= RELEASES[0].common
            return shape.unscaled if is_mended else shape.tetrahedra
        older = ("box", "sphere") if self.is_graded else ("box", "sphere", "cylinder")
        counted = _SOLIDS if self.release.sim >= RELEASES[0].sim else older
        return shape.volume if shape.kind in (*counted, _BLADDER) else 0.0

    def displaced(self, shapes: list[Collision]) -> float:
        """The total volume that `shapes` displace (m³)."""
        return sum(map(self.volume_of, shapes))

    def notes(self, shapes: list[Collision], releases: tuple[Release, ...]) -> Iterator[str]:
        """Notes for the user on each shape that does not float as its true volume says.

        `releases` are those that the model may be run in.
        """
        water = "<graded_buoyancy>" if self.is_graded else "Buoyancy"
        left_out = [
            shape for shape in shapes if shape.kind != _BLADDER and not self.volume_of(shape)
        ]
        if left_out:
            names = ", ".join(f"the {shape.kind} {shape.name}" for shape in left_out)
            yield f"these displace no water, as under the {water} of {self.release}: {names}"
        for shape in (shape for shape in shapes if shape.kind == "mesh" and not self.is_graded):
            volumes = {Buoyancy(release, False).volume_of(shape) for release in releases}
            if any(
                abs(volume - shape.volume) > _NOTABLE_DIFFERENCE * shape.volume
                for volume in volumes
            ):
                litres = " or ".join(f"{1e3 * volume:.4g}" for volume in sorted(volumes))
                yield (
                    f"the mesh {shape.name} has {1e3 * shape.volume:.4g} litres, but Gazebo floats "
                    f"it as {litres}, and {1e3 * self.volume_of(shape):.4g} are taken: it ignores "
                    "<scale>, and up to gz-common 5.8 it counts too much of a mesh that is hollow, "
                    "concave or away from its origin"
                )


def is_graded(plugin: Element) -> bool:
    """Whether the water of a world's Buoyancy has a surface."""
    has_layers = plugin.find("graded_buoyancy") is not None
    return has_layers and plugin.find("uniform_fluid_density") is None


def density_of(plugin: Element) -> float:
    """The water density that a world's Buoyancy plugin gives (kg/m³)."""
    path = "graded_buoyancy/default_density" if is_graded(plugin) else "uniform_fluid_density"
    return number(plugin, path, FRESH_WATER)


def shapes_of(body: Body, *, meshes: bool) -> list[Collision]:
    """The collisions and buoyancy engines that may displace water; meshes only if `meshes`."""
    shapes = []
    for link in body.model.each("link"):
        for collision in link.element.findall("collision"):
            kind = next((child.tag for child in collision.iterfind("geometry/*")), "empty shape")
            if kind == "mesh" and not meshes:
                continue
            volume, points, *of_mesh = _extent(collision, kind)
            turn, centre = body.local(link.pose(collision))
            name = f"'{collision.get('name', link.name)}'"
            corners = centre + points @ turn.T
            shapes.append(Collision(name, link.name, kind, volume, centre, corners, *of_mesh))
    for engine in body.systems(_BLADDER):
        filled, neutral = (
            number(engine.element, f"{key}_volume", _DEFAULT_BLADDER_VOLUME)
            for key in ("default", "neutral")
        )
        link, volume = link_of(engine), filled - neutral
        centre = body.local(link.pose())[1]
        shapes.append(Collision(_BLADDER, link.name, _BLADDER, volume, centre, centre[np.newaxis]))
    return shapes


def _extent(
    collision: Element, kind: str
) -> tuple[float, Array] | tuple[float, Array, float, float]:
    """A shape's volume (m³), its bounding box's corners (m), and for a mesh Gazebo's volumes."""
    if kind == "mesh":
        return _mesh_extent(collision)
    path, usual_radius = f"geometry/{kind}", 1 if kind in ("sphere", "cylinder") else 0.5
    radius = number(collision, f"{path}/radius", usual_radius)
    length, disc = number(collision, f"{path}/length", 1), math.pi * radius**2
    match kind:
        case "box":
            size = numbers(collision, f"{path}/size", [1, 1, 1])
            volume = size.prod()
        case "sphere" | "ellipsoid":
            size = 2 * numbers(collision, f"{path}/radii", [radius if kind == "sphere" else 1] * 3)
            volume = size.prod() * math.pi / 6
        case "cylinder" | "cone":
            size = np.array([2 * radius, 2 * radius, length])
            volume = disc * length / (3 if kind == "cone" else 1)
        case "capsule":
            size = np.array([2 * radius, 2 * radius, length + 2 * radius])
            volume = disc * (length + 4 / 3 * radius)
        case _:
            size, volume = np.zeros(3), 0.0
    if (size < 0).any() or length < 0:
        raise InputError(f"<{kind}> of {named(collision)}: has a negative size")
    return float(volume), _CORNERS * size


def _mesh_extent(collision: Element) -> tuple[float, Array, float, float]:
    path = collision.findtext("geometry/mesh/uri", "")
    try:
        mesh = load_mesh(Path(path))
    except ImportError:
        advice = "its volume needs the extra `gz`: pip install '.[gz]'"
        raise InputError(f"<mesh> of {named(collision)}: {advice}") from None
    except Exception as error:
        raise InputError(f"<mesh> of {named(collision)}: {path} cannot be read: {error}") from None
    scale = numbers(collision, "geometry/mesh/scale", [1, 1, 1])
    tetrahedra = np.linalg.det(mesh.triangles) / 6
    unscaled = abs(float(tetrahedra.sum()))
    corners = (mesh.bounds.mean(axis=0) + _CORNERS * mesh.extents) * scale
    return unscaled * abs(scale.prod()), corners, unscaled, float(np.abs(tetrahedra).sum())
