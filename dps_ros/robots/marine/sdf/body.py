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
    """The links of a Gazebo model, lumped into one rigid body.

    The body frame has the axes of the link that Hydrodynamics acts on, at the centre of gravity. If
    the fins face backwards in those axes, it is turned round.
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
            self.local_vector(fin, "forward", [1, 0, 0])[0] < 0 for fin in self.systems("LiftDrag")
        ):
            self.frame = self.frame @ np.diag([-1.0, -1, 1, 1])
        self.frame[:3, 3] = masses @ np.array([frame[:3, 3] for frame in frames]) / self.mass
        self.inertia, self.fluid_added_mass = np.zeros((3, 3)), np.zeros(6)
        for link, mass, frame in zip(self._links, masses, frames, strict=True):
            (turn, arm), inertial = self.local(frame), _inertial(link.element)
            own_inertia = _matrix(link.element, "inertial/inertia", _MOMENTS, 1.0)
            self.inertia += turn @ own_inertia @ turn.T + mass * (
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
        """The model's plugins that are the Gazebo system `name`."""
        return [plugin for plugin in self.model.each("plugin") if system_of(plugin.element) == name]

    def local(self, transform: Array) -> tuple[Array, Array]:
        """The rotation (3, 3) and position (m) in the body frame of a model-frame transform."""
        in_body = np.linalg.solve(self.frame, transform).astype(float)
        return in_body[:3, :3], in_body[:3, 3]

    def local_vector(self, plugin: Part, tag: str, default: list[float]) -> Array:
        """The body-frame direction that a plugin's `tag` gives in the frame of its link."""
        return np.asarray(
            self.local(link_of(plugin).pose())[0] @ numbers(plugin.element, tag, default)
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
    name = plugin.element.findtext("link_name")
    if not name:
        raise InputError(f"{named(plugin.element)}: has no <link_name>")
    return plugin.model.find(name, plugin.element, ("link",))


def _inertial(link: Element) -> Element:
    found = link.find("inertial")
    return Element("inertial") if found is None else found


def _mass(link: Element) -> float:
    if is_true(_inertial(link).get("auto")):
        cause = "is not supported; `gz sdf -p --expand-auto-inertials` writes its values out"
        raise InputError(f'<inertial auto="true"> of {named(link)}: {cause}')
    mass = number(link, "inertial/mass", 1.0)
    if mass <= 0:
        raise InputError(f"<mass> of {named(link)}: must be above 0")
    return mass


def _matrix(link: Element, path: str, keys: tuple[tuple[str, ...], ...], default: float) -> Array:
    """The matrix of the elements `keys` under `path`; `default` fills gaps in its diagonal."""
    rows = enumerate(keys)
    return np.array(
        [
            [number(link, f"{path}/{key}", default if key == row[i] else 0.0) for key in row]
            for i, row in rows
        ]
    )
