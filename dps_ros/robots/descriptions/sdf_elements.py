"""Parse SDF as leniently as Gazebo does, read its values, and build its elements."""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement, TreeBuilder
from xml.parsers import expat

import numpy as np

from dps_ros.config.text_files import decoded
from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array

VERSION = "1.11"
"""The SDF version of Gazebo Harmonic."""
_IGNORED = re.compile(r"<!--.*?-->|<\?xml.*?\?>", re.DOTALL)


def parse(content: str | bytes) -> Element:
    """Parse XML to its root. Like Gazebo, accept undeclared prefixes and anything in a comment."""
    if isinstance(content, bytes):
        content = decoded(content)
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(_IGNORED.sub(lambda found: "\n" * found[0].count("\n"), content), True)
    except expat.ExpatError as error:
        raise InputError(f"is not valid XML: {error}") from None
    root = builder.close()
    for element in root.iter():
        element.text, element.tail = (element.text or "").strip() or None, None
    return root


def named(element: Element) -> str:
    """An element as a message names it."""
    name = element.get("name") or element.get("filename")
    return f'<{element.tag} name="{name.strip()}">' if name else f"<{element.tag}>"


def numbers(parent: Element, path: str, default: Sequence[float]) -> Array:
    """The numbers of the element at `path`, as many as `default` has."""
    text = parent.findtext(path)
    if not text:
        return np.array(default, dtype=float)
    try:
        values = np.array(text.split(), dtype=float)
    except ValueError:
        values = np.zeros(0)
    if len(values) != len(default) or not np.isfinite(values).all():
        wanted = "a number" if len(default) == 1 else f"{len(default)} numbers"
        tag = path.rpartition("/")[2]
        raise InputError(f"<{tag}> of {named(parent)}: expected {wanted}, got '{text[:60]}'")
    return values


def number(parent: Element, path: str, default: float) -> float:
    """The one number of the element at `path`."""
    return float(numbers(parent, path, [default])[0])


def is_true(text: str | None) -> bool:
    """Whether the text of an element or an attribute says yes."""
    return (text or "").strip().lower() in ("true", "1")


def system_of(plugin: Element) -> str:
    """The name of the Gazebo system that a plugin is, such as "Thruster", or ""."""
    found = re.fullmatch(
        r"(?:gz::sim|ignition::gazebo)::systems::(\w+)", plugin.get("name", "").strip()
    )
    return found[1] if found else ""


def system(name: str, **contents: Any) -> Element:
    """The plugin for one of Gazebo's own systems."""
    library = "gz-sim" + re.sub("[A-Z]", lambda capital: f"-{capital[0].lower()}", name) + "-system"
    return build("plugin", {"@name": f"gz::sim::systems::{name}", "@filename": library} | contents)


def build(tag: str, contents: Any, *children: Element) -> Element:
    """An element from a value, or from a mapping of its children. A key `@name` is an attribute."""
    element = Element(tag)
    if isinstance(contents, Mapping):
        for key, value in contents.items():
            if key.startswith("@"):
                element.set(key[1:], str(value))
            else:
                element.append(build(key, value))
    else:
        element.text = _as_text(contents)
    element.extend(children)
    return element


def put(parent: Element, tag: str, value: Any) -> None:
    """Give `parent` one element `tag`, with this value."""
    remove(parent, tag)
    SubElement(parent, tag).text = _as_text(value)


def remove(root: Element, path: str) -> None:
    """Take out each element that `path` finds."""
    found = set(root.findall(path))
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child not in found]


def _as_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return " ".join(map(str, np.ravel(value).tolist()))
