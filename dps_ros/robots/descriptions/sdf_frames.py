"""The poses of an SDF model's parts, with every joint at 0."""

from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import angles_of, matrix_from_xyzw, wxyz_from_angles
from dps_ros.robots.descriptions.sdf_elements import is_true, named, numbers

_MODEL = "__model__"
_MAX_FRAME_DEPTH = 200
"""The longest chain of frames relative to one another that is not taken for a cycle."""


@dataclass(frozen=True)
class Part:
    """An element of a model, with the model in which its names count."""

    element: Element
    model: "Part | None" = None

    @property
    def name(self) -> str:
        """The part's name, scoped by the nested models that it lies in, as in `arm::wrist`."""
        own = self.element.get("name", "")
        return f"{self.model.name}::{own}" if self.model and self.model.model else own

    def each(self, tag: str) -> Iterator["Part"]:
        """A model's parts of one kind, with those of its nested models."""
        for element in self.element:
            if element.tag == tag:
                yield Part(element, self)
            if element.tag == "model":
                yield from Part(element, self).each(tag)

    def find(self, name: str, by: Element, tags: tuple[str, ...] = ()) -> "Part":
        """The part that the element `by` names in this model."""
        if name == _MODEL:
            return self
        first, _, rest = name.partition("::")
        for element in self.element:
            kinds = ("model",) if rest else tags or ("link", "joint", "frame", "model")
            if element.get("name") == first and element.tag in kinds:
                return Part(element, self).find(rest, by, tags) if rest else Part(element, self)
        kind = tags[0] if tags else "frame"
        raise InputError(f"{named(by)}: {named(self.element)} has no {kind} '{name}'")

    def child(self) -> "Part":
        """The link that a joint moves. The joint may name any frame that is attached to it."""
        part = self
        for _ in range(_MAX_FRAME_DEPTH):
            element = part.element
            if element.tag == "link":
                return part
            if element.tag == "model":
                first = next((link.name for link in part.each("link")), "")
                name = element.get("canonical_link") or first.removeprefix(f"{part.name}::")
                part = part.find(name, element, ("link",))
            else:
                assert part.model is not None
                name = element.findtext("child") or element.get("attached_to") or _MODEL
                kinds = ("link", "frame", "model") + (() if element.tag == "joint" else ("joint",))
                part = part.model.find(name, element, kinds)
        raise InputError(f"<child> of {named(self.element)}: is in the end attached to itself")

    def pose(self, inner: Element | None = None, depth: int = 0) -> Array:
        """The 4 by 4 transform in the top model's frame of this part, or of its shape `inner`."""
        if self.model is None:
            return np.eye(4)
        element = self.element if inner is None else inner
        if depth > _MAX_FRAME_DEPTH:
            raise InputError(f"<pose> of {named(element)}: is in the end relative to itself")
        pose = element.find("pose")
        default_base = element.findtext("child") or element.get("attached_to") or _MODEL
        base = None if pose is None else pose.get("relative_to")
        if inner is not None and not base:
            return np.asarray(self.pose(depth=depth + 1) @ _transform(element))
        frame = self.model.find(base or default_base, element)
        return np.asarray(frame.pose(depth=depth + 1) @ _transform(element))

    def axis(self) -> Array:
        """A joint's axis in the top model's frame, of unit length."""
        assert self.model is not None
        xyz = self.element.find("axis/xyz")
        name = None if xyz is None else xyz.get("expressed_in")
        frame = self.model.find(name, self.element) if name else self
        direction = numbers(self.element, "axis/xyz", [0, 0, 1])
        if not direction.any():
            raise InputError(f"<xyz> of {named(self.element)}: is zero")
        return np.asarray(frame.pose()[:3, :3] @ direction / np.linalg.norm(direction))


def transform_of(position: Array, heading: float = 0, roll: float = 0, pitch: float = 0) -> Array:
    """The 4 by 4 transform of a place (m) and an attitude (rad)."""
    w, x, y, z = wxyz_from_angles(heading, roll, pitch)
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = matrix_from_xyzw(x, y, z, w), position
    return matrix


def as_pose(transform: Array) -> list[float]:
    """A 4 by 4 transform as the six numbers of a `<pose>`."""
    heading, roll, pitch = angles_of(transform[:3, :3])
    return [*transform[:3, 3].tolist(), roll, pitch, heading]


def _transform(element: Element) -> Array:
    pose = element.find("pose")
    if pose is not None and pose.get("rotation_format") == "quat_xyzw":
        values = numbers(element, "pose", [0, 0, 0, 0, 0, 0, 1])
        length = np.linalg.norm(values[3:])
        if not length:
            raise InputError(f"<pose> of {named(element)}: its quaternion is zero")
        matrix = transform_of(values[:3])
        matrix[:3, :3] = matrix_from_xyzw(*values[3:] / length)
        return matrix
    values = numbers(element, "pose", [0] * 6)
    in_degrees = pose is not None and is_true(pose.get("degrees"))
    roll, pitch, heading = np.radians(values[3:]) if in_degrees else values[3:]
    return transform_of(values[:3], heading, roll, pitch)
