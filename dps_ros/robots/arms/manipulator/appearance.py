"""An arm's shapes for pictures: its links' hulls, and the visuals of its URDF."""

import functools
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import angles_of
from dps_ros.robots.arms.manipulator.description import Description
from dps_ros.robots.arms.manipulator.elements import number, numbers, origin_of
from dps_ros.robots.arms.manipulator.libraries import library
from dps_ros.robots.arms.manipulator.mechanism import Mechanism
from dps_ros.robots.arms.manipulator.solids import primitive_corners
from dps_ros.robots.descriptions.packages import resolve
from dps_ros.robots.picture import Picture, Visual
from dps_ros.robots.task_space import TaskSpace


class ManipulatorPicture(Picture):
    """A manipulator drawn as its joints, its links' convex hulls and its URDF's visuals."""

    def __init__(self, space: TaskSpace, mechanism: Mechanism) -> None:
        super().__init__(space)
        self._arm = mechanism

    def outline(self, state: Array) -> Array:
        data = self._arm.posed(state)
        return np.vstack([data.xanchor[np.sort(self._arm.model.own_rows)], super().outline(state)])

    def attitude(self, state: Array) -> Triple:
        self._arm.posed(state)
        return angles_of(self._arm.layout.query.tool_rotation)

    def hulls(self, state: Array) -> list[Array]:
        data, model = self._arm.posed(state), self._arm.model
        return [
            geom_corners(model.mj, geom) @ data.geom_xmat[geom].reshape(3, 3).T
            + data.geom_xpos[geom]
            for geom in range(model.mj.ngeom)
            if geom not in model.outside
        ]

    def visuals(self, state: Array) -> list[Visual]:
        data, placed = self._arm.posed(state), []
        for link, visual in self._link_visuals:
            origin, turn = data.body(link).xpos, data.body(link).xmat.reshape(3, 3)
            placed.append(
                visual._replace(
                    position=origin + turn @ visual.position, rotation=turn @ visual.rotation
                )
            )
        return placed

    @functools.cached_property
    def _link_visuals(self) -> list[tuple[str, Visual]]:
        return list(link_visuals(self._arm.description))


def geom_corners(model: Any, geom: int) -> Array:
    """Points whose convex hull is a MuJoCo geom, in the geom's frame, shape (n, 3), in m."""
    kind, size, kinds = model.geom_type[geom], model.geom_size[geom], library("mujoco").mjtGeom
    if kind == kinds.mjGEOM_MESH:
        mesh = model.geom_dataid[geom]
        return np.array(model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]])
    if kind == kinds.mjGEOM_BOX:
        return primitive_corners("box", 2 * size)
    if kind == kinds.mjGEOM_CYLINDER:
        return primitive_corners("cylinder", 2 * size[[0, 0, 1]])
    return primitive_corners("sphere", 2 * size[[0, 0, 0]])


def link_visuals(description: Description) -> Iterator[tuple[str, Visual]]:
    """Yield (link name, visual in that link's frame), skipping any that cannot be shown."""
    colours = {
        declared.get("name"): declared.find("color")
        for declared in description.xml.iter("material")
        if len(declared)
    }
    for link in description.xml.findall("link"):
        for element in link.findall("visual") or link.findall("collision"):
            with suppress(InputError):
                if (shape := element.find("geometry/*")) is not None:
                    material, colour = element.find("material"), None
                    if material is not None and colours.get(material.get("name")) is not None:
                        colour = numbers(colours[material.get("name")], "rgba", [1] * 4)
                    mesh = ""
                    if shape.tag == "mesh":
                        mesh = (
                            resolve(shape.get("filename", ""), description.folders)
                            .absolute()
                            .as_uri()
                        )
                    visual = Visual(shape.tag, _size(shape), *origin_of(element), mesh, colour)
                    yield link.get("name", ""), visual


def _size(shape: Element) -> Array:
    if shape.tag in ("box", "mesh"):
        return numbers(shape, "size" if shape.tag == "box" else "scale", [1, 1, 1])
    width = 2 * number(shape, "radius", 0)
    return np.array([width, width, number(shape, "length", width)])
