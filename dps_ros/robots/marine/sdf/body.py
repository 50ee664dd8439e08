"""A model's rigid body, over all its links."""

from xml.etree.ElementTree import Element

import numpy as np

from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array
from dps_ros.robots.descriptions.sdf_elements import is_true, named, number, numbers, system_of
from dps_ros.robots.descriptions.sdf_frames import Part

_MOMENTS = (("ixx", "ixy", "ixz"), ("ixy", "iyy", "iyz"), ("ixz", "iyz", "izz"))
_ADDED = (("xx", "xy", "xz"), ("xy", "yy", "yz"), ("xz", "yz", "zz"))
_ADDED_TURNING = (("pp", "pq", "pr"), ("pq", "qq", "qr"), ("pr", "qr", "rr"))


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
