"""Builders of SDF shapes, links and joints. Lengths are in metres."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from dps_ros.limits.obstacle import Solid
from dps_ros.maths.arrays import Array
from dps_ros.robots.descriptions.sdf_elements import build

Numbers = Sequence[float] | Array
ORIGIN = (0.0, 0.0, 0.0)


def visual(
    geometry: Mapping[str, Any], pose: Numbers, colour: Numbers, transparency: float = 0
) -> Element:
    """A `<visual>` in an RGB `colour`. `pose` is a position, with or without roll, pitch, yaw."""
    material = dict.fromkeys(("ambient", "diffuse"), (*colour, 1))
    look = {"material": material, "transparency": transparency, "cast_shadows": False}
    return build("visual", {"pose": _six(pose), "geometry": geometry} | look)


def collision(geometry: Mapping[str, Any], pose: Numbers, mask: int = 0xFFFF) -> Element:
    """A `<collision>`. Two shapes collide if their masks share a bit."""
    surface = {"contact": {"collide_bitmask": mask}}
    return build("collision", {"pose": _six(pose), "geometry": geometry, "surface": surface})


def geometry_of(solid: Solid) -> dict[str, Any]:
    """The contents of an obstacle's `<geometry>`."""
    radius = {"radius": solid.size[0] / 2}
    round_ones = {"sphere": radius, "cylinder": radius | {"length": solid.size[2]}}
    shapes = round_ones | {"box": {"size": solid.size}, "mesh": {"uri": solid.mesh}}
    return {solid.kind: shapes[solid.kind]}


def rod(start: Array, end: Array, radius: float, colour: Numbers) -> Element:
    """A `<visual>` cylinder between two points."""
    x, y, z = end - start
    pose = [*(start + end) / 2, 0, math.atan2(math.hypot(x, y), z), math.atan2(y, x)]
    cylinder = {"radius": radius, "length": max(math.hypot(x, y, z), 1e-6)}
    return visual({"cylinder": cylinder}, pose, colour)


def inertial(mass: float, moments: Numbers, centre: Numbers = ORIGIN) -> Element:
    """An `<inertial>` from a mass (kg) and the moments about the link's axes (kg m²)."""
    inertia = dict(zip(("ixx", "iyy", "izz"), moments, strict=True))
    return build("inertial", {"pose": _six(centre), "mass": mass, "inertia": inertia})


def link(name: str, pose: Numbers, *parts: Element) -> Element:
    """A `<link>`, whose `parts` are its inertial and its shapes."""
    element = build("link", {"@name": name, "pose": _six(pose)})
    add_shapes(element, parts)
    return element


def add_shapes(link: Element, parts: Iterable[Element]) -> None:
    """Append parts to a link, naming each shape by its index in the link."""
    for part in parts:
        if part.tag != "inertial":
            part.set("name", f"{part.tag}_{len(link)}")
        link.append(part)


def joint(name: str, kind: str, parent: str, child: str, **axis: Any) -> Element:
    """A `<joint>` at the child's origin. The keywords are the contents of its `<axis>`."""
    ends = {"@name": name, "@type": kind, "parent": parent, "child": child}
    return build("joint", ends | ({"axis": axis} if axis else {}))


def fixture(name: str, *parts: Element) -> Element:
    """A model that never moves."""
    return build("model", {"@name": name, "static": True}, link(name, ORIGIN, *parts))


def _six(pose: Numbers) -> Array:
    return np.append(pose, ORIGIN)[:6]
