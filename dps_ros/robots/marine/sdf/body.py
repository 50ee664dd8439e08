"""A model's rigid body and the water that it displaces, over all its links."""

import itertools
import math
from importlib import import_module
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array
from dps_ros.robots.descriptions.sdf_elements import is_true, named, number, numbers, system_of
from dps_ros.robots.descriptions.sdf_frames import Part

_MOMENTS = (("ixx", "ixy", "ixz"), ("ixy", "iyy", "iyz"), ("ixz", "iyz", "izz"))
_ADDED = (("xx", "xy", "xz"), ("xy", "yy", "yz"), ("xz", "yz", "zz"))
_ADDED_TURNING = (("pp", "pq", "pr"), ("pq", "qq", "qr"), ("pr", "qr", "rr"))
_CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
GRADED_SHAPES = ("box", "sphere")
"""All that floats where Gazebo's water has a surface."""


class Shape(NamedTuple):
    """A `<collision>`, in the body's frame."""

    kind: str
    volume: float
    centre: Array
    corners: Array


class Body:
    """Its frame has the axes of the link that Hydrodynamics acts on, at the centre of gravity.

    If its fins face backwards in those, it is turned round.
    """

    def __init__(self, model: Element) -> None:
        self.model = Part(model)
        _check_is_free(self.model)
        self.hydrodynamics = self.systems("Hydrodynamics")
        if not self.hydrodynamics:
            raise InputError(f"{named(model)}: has no <plugin> Hydrodynamics, and so no drag")
        self.hull = link_of(self.hydrodynamics[0])
        self._links = list(self.model.each("link"))
        masses = np.array([_mass(link.element) for link in self._links])
        frames = [link.pose(_inertial(link.element)) for link in self._links]
        self.mass = float(masses.sum())
        self.frame = self.hull.pose()
        """The body's frame in the model's, as a 4 by 4 transform."""
        if any(
            self.local_vector(one, "forward", [1, 0, 0])[0] < 0 for one in self.systems("LiftDrag")
        ):
            self.frame = self.frame @ np.diag([-1.0, -1, 1, 1])
        self.frame[:3, 3] = masses @ np.array([one[:3, 3] for one in frames]) / self.mass
        self.inertia, self.fluid_added_mass = np.zeros((3, 3)), np.zeros(6)
        for link, mass, frame in zip(self._links, masses, frames, strict=True):
            (turn, arm), inertial = self.local(frame), _inertial(link.element)
            own = _matrix(link.element, "inertial/inertia", _MOMENTS, 1.0)
            self.inertia += turn @ own @ turn.T + mass * (
                arm @ arm * np.eye(3) - np.outer(arm, arm)
            )
            if inertial.find("fluid_added_mass") is not None:
                turn, _ = self.local(link.pose())
                self.fluid_added_mass += np.concatenate(
                    [
                        np.diag(
                            turn
                            @ _matrix(link.element, "inertial/fluid_added_mass", keys, 0.0)
                            @ turn.T
                        )
                        for keys in (_ADDED, _ADDED_TURNING)
                    ]
                )

    def systems(self, name: str) -> list[Part]:
        """The model's plugins that are this system of Gazebo's."""
        return [one for one in self.model.each("plugin") if system_of(one.element) == name]

    def local(self, transform: Array) -> tuple[Array, Array]:
        """The rotation and the position (m) of a transform in the model's frame."""
        own = np.linalg.solve(self.frame, transform).astype(float)
        return own[:3, :3], own[:3, 3]

    def local_vector(self, plugin: Part, tag: str, usual: list[float]) -> Array:
        """A direction that a plugin gives in the frame of its link."""
        return np.asarray(
            self.local(link_of(plugin).pose())[0] @ numbers(plugin.element, tag, usual)
        )

    def shapes(self, *, meshes: bool) -> list[Shape]:
        """Those that Gazebo's Buoyancy counts, with or without reading the meshes."""
        shapes = []
        for link in self._links:
            for collision in link.element.findall("collision"):
                kind = next((one.tag for one in collision.iterfind("geometry/*")), "")
                if kind in (*GRADED_SHAPES, "cylinder") or (meshes and kind == "mesh"):
                    volume, points = _extent(collision, kind)
                    turn, centre = self.local(link.pose(collision))
                    shapes.append(Shape(kind, volume, centre, centre + points @ turn.T))
        return shapes


def _check_is_free(model: Part) -> None:
    if is_true(model.element.findtext("static")):
        raise InputError(f"<static> of {named(model.element)}: is true, so it cannot move")
    for joint in model.each("joint"):
        if joint.element.findtext("parent") == "world":
            raise InputError(f"{named(joint.element)}: ties the vehicle to the world")
    for link in model.each("link"):
        if not is_true(link.element.findtext("gravity") or "true"):
            raise InputError(f"<gravity> of {named(link.element)}: is off, so Buoyancy lifts it")
    for inner in model.each("model"):
        if inner.element.get("placement_frame"):
            cause = "placement_frame is not supported in a nested model"
            raise InputError(f"{named(inner.element)}: {cause}")


def link_of(plugin: Part) -> Part:
    """The link that this plugin acts on."""
    assert plugin.model is not None
    if not (name := plugin.element.findtext("link_name")):
        raise InputError(f"{named(plugin.element)}: has no <link_name>")
    return plugin.model.find(name, plugin.element, ("link",))


def _inertial(link: Element) -> Element:
    found = link.find("inertial")
    return Element("inertial") if found is None else found


def _mass(link: Element) -> float:
    if is_true(_inertial(link).get("auto")):
        cause = "is not supported; `gz sdf -p --expand-auto-inertials` writes its values out"
        raise InputError(f'<inertial auto="true"> of {named(link)}: {cause}')
    if (mass := number(link, "inertial/mass", 1.0)) <= 0:
        raise InputError(f"<mass> of {named(link)}: must be above 0")
    return mass


def _matrix(link: Element, path: str, keys: tuple[tuple[str, ...], ...], usual: float) -> Array:
    rows = enumerate(keys)
    return np.array(
        [[number(link, f"{path}/{key}", usual * (key == row[i])) for key in row] for i, row in rows]
    )


def _extent(collision: Element, kind: str) -> tuple[float, Array]:
    """Its volume (m³), and the corners of a box around it."""
    if kind == "mesh":
        return _mesh_extent(collision)
    if kind == "box":
        size, share = numbers(collision, "geometry/box/size", [1, 1, 1]), 1.0
    else:
        size = np.full(3, 2 * number(collision, f"geometry/{kind}/radius", 1))
        share = math.pi / 6
        if kind == "cylinder":
            size[2], share = number(collision, "geometry/cylinder/length", 1), math.pi / 4
    if (size < 0).any():
        raise InputError(f"<{kind}> of {named(collision)}: has a negative size")
    return share * float(size.prod()), _CORNERS * size


def _mesh_extent(collision: Element) -> tuple[float, Array]:
    path = collision.findtext("geometry/mesh/uri")
    try:
        mesh = import_module("trimesh").load(path, force="mesh", skip_materials=True)
    except ImportError:
        advice = "its volume needs the extra `gz`: pip install '.[gz]'"
        raise InputError(f"<mesh> of {named(collision)}: {advice}") from None
    except Exception as error:  # Each of its readers has errors of its own.
        raise InputError(f"<mesh> of {named(collision)}: {path} cannot be read: {error}") from None
    if not len(mesh.vertices):
        raise InputError(f"<mesh> of {named(collision)}: {path} has no faces")
    scale = numbers(collision, "geometry/mesh/scale", [1, 1, 1])
    # Buoyancy takes the mesh's own volume, whatever its <scale>.
    return abs(float(mesh.volume)), (mesh.bounds.mean(axis=0) + _CORNERS * mesh.extents) * scale
