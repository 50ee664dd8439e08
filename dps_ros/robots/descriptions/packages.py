"""Find the files that a robot's description names."""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from dps_ros.errors import InputError

_SEARCH_DEPTH = 4
"""The levels of folders that are searched for a package, counting the given one."""
_NAME = re.compile(r"<name>\s*(\S+?)\s*</name>")


def find_package(name: str, folders: Sequence[Path]) -> Path:
    """The folder of a ROS package: in or below one of `folders`, or else an installed one."""
    for folder in folders:
        for candidate in _within(folder):
            if names_package(candidate, name):
                return candidate
    for share in _shares():
        if (share / name).is_dir():
            return share / name
    raise InputError(f"the package '{name}' is not installed, and not under task.packages")


def names_package(folder: Path, name: str) -> bool:
    """Whether a folder is the package `name`, by its manifest or else by its own name."""
    try:
        declared = _NAME.search((folder / "package.xml").read_text(errors="replace"))
    except OSError:
        return folder.name == name
    return name == (declared[1] if declared else folder.name)


def package_of(uri: str) -> str | None:
    """The package of a `package://` path."""
    found = re.match("package://([^/]+)", uri)
    return found[1] if found else None


def resolve(uri: str, folders: Sequence[Path]) -> Path:
    """A `package://` or `file://` path, or a plain one, as a file of this machine."""
    if package := package_of(uri):
        return find_package(package, folders) / uri.removeprefix(f"package://{package}").lstrip("/")
    return Path(uri.removeprefix("file://"))


def _within(folder: Path) -> Iterator[Path]:
    level = [folder]
    for _ in range(_SEARCH_DEPTH):
        yield from level
        level = [
            child
            for parent in level
            if parent == folder or not (parent / "package.xml").exists()
            for child in sorted(parent.glob("[!.]*"))
            if child.is_dir() and not (child / "COLCON_IGNORE").exists()
        ]


def _shares() -> Iterator[Path]:
    """The share folders of ament and of ROS 1, and those where wheels put their data."""
    for variable, below in (("AMENT_PREFIX_PATH", "share"), ("ROS_PACKAGE_PATH", "")):
        for prefix in filter(None, os.environ.get(variable, "").split(os.pathsep)):
            yield Path(prefix) / below
    yield Path(sys.prefix) / "share"
    for entry in filter(None, sys.path):
        yield Path(entry) / "cmeel.prefix" / "share"
