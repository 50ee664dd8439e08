"""A URDF with `<gazebo>` tags as the SDF model that Gazebo makes of it.

As in sdformat's `parser_urdf.cc`, links that are fixed to each other are lumped into one.
"""

from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array
from dps_ros.robots.descriptions.sdf_elements import build, is_true, named, numbers
from dps_ros.robots.descriptions.sdf_frames import as_pose, transform_of

_MOMENTS = (("ixx", "ixy", "ixz"), ("ixy", "iyy", "iyz"), ("ixz", "iyz", "izz"))
_OF_A_LINK = ("sensor", "gravity", "enable_wind")
"""The tags that are kept of a `<gazebo reference>`. The rest is about contacts and looks."""
_JOINT_TYPES = ("revolute", "continuous", "prismatic", "fixed")


class _Placed(NamedTuple):
    """A URDF link with its pose."""

    link: Element
    pose: Array
    """The link's 4 by 4 transform in the root's frame, with every joint at 0."""


class _Lump(NamedTuple):
    """Links that fixed joints join into one rigid body, and the joint to the parent body."""

    links: list[_Placed]
    """The first gives the lump its name and its frame."""
    joint: Element | None
    joint_pose: Array
    parent: "_Lump | None"


def model_of(robot: Element, notes: list[str]) -> Element:
    """Convert a `<robot>` to a `<model>`, adding to `notes` where Gazebo would lose something."""
    model = build("model", {"@name": robot.get("name", "robot")})
    for extension in robot.findall("gazebo"):
        if "reference" not in extension.attrib:
            model.extend(extension)
        elif extension.find("inertial") is not None:
            link = extension.get("reference")
            notes.append(f"the <inertial> in the <gazebo> of '{link}' is passed over")
    acted_on = {name.text for name in model.iterfind("plugin/link_name")}
    for lump in _lumps(robot):
        first = lump.links[0].link.get("name")
        lump.links.sort(key=lambda placed: placed.link.get("name") not in acted_on)
        name = lump.links[0].link.get("name")
        if name != first:
            notes.append(
                f"Gazebo lumps the link '{name}' into '{first}', and its plugins would not find it"
            )
        if name != "world":
            model.append(_link(robot, lump))
        if lump.joint is not None and lump.parent is not None:
            model.append(_joint(lump, lump.joint, lump.parent))
    return model


def _lumps(robot: Element) -> list[_Lump]:
    """The robot's rigid bodies, parents first."""
    links = {link.get("name"): link for link in robot.findall("link")}
    joints: dict[str | None, list[Element]] = {}
    for joint in robot.findall("joint"):
        if lacking := [end for end in ("parent", "child") if _end(joint, end) not in links]:
            raise InputError(f"<{lacking[0]}> of {named(joint)}: names no link of the robot")
        joints.setdefault(_end(joint, "parent"), []).append(joint)
    children = [_end(joint, "child") for joint in robot.findall("joint")]
    roots = links.keys() - set(children)
    if len(roots) != 1 or len(children) != len(links) - 1:
        raise InputError(f"{named(robot)}: its links must form one tree")
    root = _Placed(links[roots.pop()], np.eye(4))
    lumps = [_Lump([root], None, root.pose, None)]
    waiting = [(root, lumps[0])]
    while waiting:
        parent, lump = waiting.pop()
        for joint in joints.get(parent.link.get("name"), ()):
            child = _Placed(links[_end(joint, "child")], parent.pose @ _origin(joint))
            if _is_lumped(robot, joint, parent.link, child.link):
                lump.links.append(child)
                waiting.append((child, lump))
            else:
                lumps.append(_Lump([child], joint, child.pose, lump))
                waiting.append((child, lumps[-1]))
    return lumps


def _is_lumped(robot: Element, joint: Element, parent: Element, child: Element) -> bool:
    if joint.get("type") != "fixed" or parent.get("name") == "world":
        return False
    is_preserved = any(
        is_true(extension.text)
        for extension in _extensions(robot, joint)
        if extension.tag in ("preserveFixedJoint", "disableFixedJointLumping")
    )
    return not (is_preserved and all(link.find("inertial") is not None for link in (parent, child)))


def _link(robot: Element, lump: _Lump) -> Element:
    (first, frame), to_link = lump.links[0], np.linalg.inv(lump.links[0].pose)
    link = build("link", {"@name": first.get("name"), "pose": as_pose(frame)})
    link.append(_inertial([_Placed(placed.link, to_link @ placed.pose) for placed in lump.links]))
    for source, pose in lump.links:
        for shape in (child for child in source if child.tag in ("visual", "collision")):
            name = f"{shape.get('name') or source.get('name')}_{len(link)}"
            place = as_pose(to_link @ pose @ _origin(shape))
            link.append(build(shape.tag, {"@name": name, "pose": place}, _geometry(shape)))
        for extension in _extensions(robot, source):
            if extension.tag == "turnGravityOff":
                link.append(build("gravity", not is_true(extension.text)))
            elif extension.tag in _OF_A_LINK:
                link.append(extension)
    return link


def _inertial(links: list[_Placed]) -> Element:
    """The combined `<inertial>` of the links, by the parallel axis theorem."""
    parts = [
        (_values(inertial, "mass", "value", [0])[0], pose @ _origin(inertial), inertial)
        for link, pose in links
        for inertial in link.findall("inertial")[:1]
    ]
    total = sum(mass for mass, _, _ in parts)
    if total <= 0:
        raise InputError(f"{named(links[0].link)}: has no mass, so Gazebo would leave it out")
    centre, inertia = sum(mass * pose[:3, 3] for mass, pose, _ in parts) / total, np.zeros((3, 3))
    for mass, pose, inertial in parts:
        own = [[_values(inertial, "inertia", key, [0])[0] for key in row] for row in _MOMENTS]
        turn, arm = pose[:3, :3], pose[:3, 3] - centre
        inertia += turn @ own @ turn.T + mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    moments = dict(zip(np.ravel(_MOMENTS).tolist(), inertia.ravel(), strict=True))
    return build(
        "inertial", {"pose": np.append(centre, [0, 0, 0]), "mass": total, "inertia": moments}
    )


def _geometry(shape: Element) -> Element:
    """A URDF shape's `<geometry>` in SDF, which has elements where URDF has attributes."""
    solids = (
        build(solid.tag, {{"filename": "uri"}.get(key, key): text for key, text in solid.items()})
        for solid in shape.iterfind("geometry/*")
    )
    return build("geometry", {}, *solids)


def _joint(lump: _Lump, joint: Element, parent: _Lump) -> Element:
    kind = joint.get("type")
    if kind not in _JOINT_TYPES:
        raise InputError(f"{named(joint)}: Gazebo has no joint of the type '{kind}'")
    axis: dict[str, object] = {"xyz": _values(joint, "axis", "xyz", [1, 0, 0])}
    if kind in ("revolute", "prismatic"):
        axis["limit"] = {side: _values(joint, "limit", side, [0]) for side in ("lower", "upper")}
    (child, frame), (above, _) = lump.links[0], parent.links[0]
    contents = {
        "@name": joint.get("name"),
        "@type": "revolute" if kind == "continuous" else kind,
        "pose": as_pose(np.linalg.inv(frame) @ lump.joint_pose),
        "parent": above.get("name"),
        "child": child.get("name"),
    }
    return build("joint", contents if kind == "fixed" else contents | {"axis": axis})


def _extensions(robot: Element, part: Element) -> Iterator[Element]:
    for extension in robot.findall("gazebo"):
        if extension.get("reference") == part.get("name"):
            yield from extension


def _end(joint: Element, end: str) -> str | None:
    return next((element.get("link") for element in joint.findall(end)), None)


def _origin(element: Element) -> Array:
    roll, pitch, yaw = _values(element, "origin", "rpy", [0, 0, 0])
    return transform_of(_values(element, "origin", "xyz", [0, 0, 0]), yaw, roll, pitch)


def _values(element: Element, tag: str, key: str, default: list[float]) -> Array:
    """The numbers in the attribute `key` of a child, with the messages of `numbers`."""
    text = next((child.get(key, "") for child in element.findall(tag)), "")
    holder = build(element.tag, {tag: text})
    holder.attrib = element.attrib
    return numbers(holder, tag, default)
