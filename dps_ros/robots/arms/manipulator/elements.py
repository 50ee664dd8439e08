"""Numbers and poses in a URDF's elements."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import rotation_of


def numbers(element: Element | None, attribute: str, default: Sequence[float]) -> Array:
    """An attribute's numbers, as many as `default` has."""
    if element is None or (text := element.get(attribute)) is None:
        return np.array(default, dtype=float)
    try:
        values = np.array(text.split(), dtype=float)
    except ValueError:
        values = np.zeros(0)
    if len(values) != len(default) or np.isnan(values).any():
        raise InputError(f'<{element.tag} {attribute}="{text}"> is not {len(default)} number(s)')
    return values


def number(element: Element | None, attribute: str, default: float) -> float:
    """An attribute's single number, or `default` if the element or the attribute is missing."""
    return float(numbers(element, attribute, [default])[0])


def as_text(values: Iterable[float]) -> str:
    """Numbers as the text of an attribute."""
    return " ".join(repr(float(value)) for value in values)


def child(parent: Element, tag: str) -> Element:
    """The first child of `parent` with this tag, which is added if there is none."""
    found = parent.find(tag)
    return SubElement(parent, tag) if found is None else found


def origin_of(element: Element) -> tuple[Array, Array]:
    """The position (m) and the rotation matrix of an element's `<origin>`."""
    origin = element.find("origin")
    return numbers(origin, "xyz", [0, 0, 0]), rotation_of(
        numbers(origin, "rpy", [0, 0, 0]).tolist()
    )
