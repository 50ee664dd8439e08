"""The URDF that MuJoCo and Gazebo are both given: the user's, with what neither would take mended.

Held joints are fixed, each moving link has an inertia that a body can have, each mesh is a hull,
the root is fixed to the world, and a link `dps_payload` hangs on the tool.
"""

import copy
import warnings
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from dps_ros.errors import InputError, SettingError
from dps_ros.robots.arms.manipulator.description import Description
from dps_ros.robots.arms.manipulator.elements import as_text, child, number, numbers, origin_of
from dps_ros.robots.arms.manipulator.meshes import hull_file
from dps_ros.robots.descriptions.packages import resolve

PAYLOAD = "dps_payload"
_UNKNOWN_MASS = 0.5
"""The mass of a moving link that has a shape and no stated mass (kg)."""
_UNKNOWN_RADIUS = 0.05
"""The radius of the solid sphere whose inertia stands in for an invalid one (m)."""
_LEAST_MASS = 1e-3
"""The mass below which a link counts as having none (kg)."""
_MOMENTS = (("ixx", "ixy", "ixz"), ("ixy", "iyy", "iyz"), ("ixz", "iyz", "izz"))
_SIZES = {"box": {"size": 3}, "cylinder": {"radius": 1, "length": 1}, "sphere": {"radius": 1}}
_UNLIMITED = 1e6
"""The value that is written for a joint limit that should never act (SI units)."""


def simulated_urdf(description: Description) -> Element:
    """Build the URDF for the simulators as a new tree, with no visuals."""
    robot = Element("robot", name="arm")
    for joint in description.xml.findall("joint"):
        robot.append(_joint(joint, description))
    moving = {
        joint.child for name, joint in description.joints.items() if _moves(name, description)
    }
    for link in description.xml.findall("link"):
        try:
            robot.append(_link(link, description, moves=link.get("name") in moving))
        except InputError as error:
            raise SettingError("urdf", f"the link {link.get('name')}: {error}") from None
    _set_inertia(SubElement(robot, "link", name=PAYLOAD), _LEAST_MASS, 1e-5 * np.eye(3))
    _fix(robot, description.tool, PAYLOAD)
    if "world" not in description.links:
        SubElement(robot, "link", name="world")
        _fix(robot, "world", description.root)
    return robot


def _moves(name: str, description: Description) -> bool:
    kind = description.joints[name].kind
    return kind in ("revolute", "continuous", "prismatic") and name not in description.held


def _fix(robot: Element, parent: str, link: str) -> None:
    joint = SubElement(robot, "joint", name=f"{link}_mount", type="fixed")
    SubElement(joint, "parent", link=parent)
    SubElement(joint, "child", link=link)


def _joint(given: Element, description: Description) -> Element:
    joint = description.joints[given.get("name", "")]
    element = Element("joint", name=joint.name, type="fixed")
    SubElement(element, "parent", link=joint.parent)
    SubElement(element, "child", link=joint.child)
    try:
        position, turn = origin_of(given)
        damping = number(given.find("dynamics"), "damping", 0)
    except InputError as error:
        raise SettingError("urdf", f"the joint {joint.name}: {error}") from None
    axis = numbers(given.find("axis"), "xyz", [1, 0, 0]) if joint.kind != "fixed" else np.ones(3)
    axis /= np.linalg.norm(axis) or 1
    angles = numbers(given.find("origin"), "rpy", [0, 0, 0])
    held_at = description.held.get(joint.name)
    if _moves(joint.name, description):
        turns_freely = joint.kind != "prismatic" and np.isinf(joint.low)
        element.set("type", "continuous" if turns_freely else joint.kind)
        SubElement(element, "axis", xyz=as_text(axis))
        SubElement(element, "dynamics", damping=repr(damping))
        limits = {"velocity": _UNLIMITED, "effort": _UNLIMITED}  # The servos keep to these two.
        if not turns_freely:
            limits |= {"lower": max(joint.low, -_UNLIMITED), "upper": min(joint.high, _UNLIMITED)}
        SubElement(element, "limit", {key: repr(value) for key, value in limits.items()})
    elif held_at and joint.kind == "prismatic":
        position = position + turn @ axis * held_at
    elif held_at:
        from scipy.spatial.transform import Rotation

        with warnings.catch_warnings():  # Of gimbal lock, where any of the answers will do.
            warnings.simplefilter("ignore")
            turned = Rotation.from_matrix(turn) * Rotation.from_rotvec(axis * held_at)
            angles = turned.as_euler("xyz")
    SubElement(element, "origin", xyz=as_text(position), rpy=as_text(angles))
    return element


def _link(given: Element, description: Description, *, moves: bool) -> Element:
    link = Element("link", name=given.get("name", ""))
    for shape in given.findall("collision") or given.findall("visual"):
        link.append(_collision(shape, description))
    mass = number(given.find("inertial/mass"), "value", 0)
    if mass < _LEAST_MASS and not moves:
        return link
    if mass < _LEAST_MASS:
        mass = _UNKNOWN_MASS if len(link) else 10 * _LEAST_MASS
    stated = given.find("inertial/inertia")
    inertia = np.array([[number(stated, key, 0) for key in row] for row in _MOMENTS])
    position, turn = origin_of(child(copy.copy(given), "inertial"))
    moments, axes = np.linalg.eigh(turn @ inertia @ turn.T)
    if moments[0] <= 0:
        moments = np.maximum(moments, 0.4 * mass * _UNKNOWN_RADIUS**2)
    moments[:2] += max(1.001 * moments[2] - moments[0] - moments[1], 0) / 2  # The triangle rule.
    _set_inertia(link, mass, axes @ np.diag(moments) @ axes.T).set("xyz", as_text(position))
    return link


def _set_inertia(link: Element, mass: float, inertia: np.ndarray) -> Element:
    """Give a link an `<inertial>` (kg, kg m²), and return the `<origin>` in it."""
    inertial = SubElement(link, "inertial")
    SubElement(inertial, "mass", value=repr(mass))
    entries = zip(np.ravel(_MOMENTS).tolist(), inertia.ravel().tolist(), strict=True)
    SubElement(inertial, "inertia", {key: repr(value) for key, value in entries})
    return SubElement(inertial, "origin")


def _collision(given: Element, description: Description) -> Element:
    collision, origin, shape = Element("collision"), given.find("origin"), given.find("geometry/*")
    pose = {key: as_text(numbers(origin, key, [0, 0, 0])) for key in ("xyz", "rpy")}
    SubElement(collision, "origin", pose)
    geometry = SubElement(collision, "geometry")
    if shape is not None and shape.tag == "mesh":
        uri, scale = shape.get("filename", ""), numbers(shape, "scale", [1, 1, 1])
        try:
            path = resolve(uri, description.folders)
        except InputError as error:
            raise InputError(f"the mesh {uri} is missing: {error}") from None
        SubElement(geometry, "mesh", filename=str(hull_file(path, scale)))
    elif shape is not None and shape.tag in _SIZES:
        sizes = {key: numbers(shape, key, [0] * count) for key, count in _SIZES[shape.tag].items()}
        SubElement(
            geometry, shape.tag, {key: as_text(size.clip(1e-4)) for key, size in sizes.items()}
        )
    else:
        raise InputError("a shape is none of box, cylinder, sphere and mesh")
    return collision
