"""Read a URDF or xacro file, as vendors ship it, into the plain URDF that a mission holds."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from dps_ros.errors import InputError
from dps_ros.process.host import shipped
from dps_ros.robots.descriptions.macros import expand
from dps_ros.robots.descriptions.packages import (
    find_package,
    names_package,
    package_of,
    resolve,
)

_KEPT = ("link", "joint", "material")
_SOURCE = "dps_source"


def shipped_arms() -> dict[str, Path]:
    """The descriptions that come with the package, by name."""
    return {file.stem: file for file in sorted(shipped("arms").glob("*.urdf"))}


def read_urdf(
    uri: str, folders: Sequence[Path], arguments: Mapping[str, Any]
) -> tuple[str, list[Path]]:
    """Read a URDF or xacro file, keeping only its links, joints and materials.

    Args:
        uri: A plain, `file://` or `package://` path.
        folders: The folders in which packages are looked for.
        arguments: The xacro arguments.

    Returns:
        The plain URDF, and `folders` with any package that the file lies in.
    """
    path, folders = resolve(uri, folders), list(folders)
    try:
        root = parse_xml(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

    def note_package(name: str) -> None:
        own = next((folder for folder in path.parents if names_package(folder, name)), None)
        if own and own not in folders and not package_of(uri):
            folders.append(own)

    def find(name: str) -> str:
        note_package(name)
        return str(find_package(name, folders))

    if path.suffix == ".xacro" or any("xacro" in element.tag for element in root.iter()):
        root = parse_xml(expand(path, arguments, find))
    root[:] = [element for element in root if element.tag in _KEPT]
    for mesh in root.iter("mesh"):
        name = mesh.get("filename", "").replace("\\", "/")
        if package := package_of(name):
            note_package(package)
        else:
            name = f"file://{path.parent / name.removeprefix('file://')}"
        mesh.set("filename", name)
    for element in root.iter():
        element.text = element.tail = None
    root.set(_SOURCE, uri)
    return ElementTree.tostring(root, encoding="unicode"), folders


def source_of(urdf: str) -> str:
    """The file that `read_urdf` made `urdf` from, for a mission that a person goes on to edit."""
    return parse_xml(urdf).get(_SOURCE, urdf) if urdf.startswith("<") else urdf


def parse_xml(text: str | bytes) -> ElementTree.Element:
    """Parse a URDF's text, and return its `<robot>` element."""
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"is not valid XML: {error}") from None
    if root.tag != "robot":
        raise InputError(f"is no URDF: it begins with <{root.tag}>, not <robot>")
    return root
