"""What all data sheets share: the shipped ones, and the checks of a hull."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dps_ros.config import schema
from dps_ros.config.text_files import read_text
from dps_ros.config.yaml_text import parse_yaml
from dps_ros.errors import SettingError
from dps_ros.process.host import shipped
from dps_ros.robots.marine.hull_settings import HullProperties, SheetHeader

_DENSITIES = (700, 1400)
"""The least and greatest density of a vehicle (kg/m³). Beyond them it is nowhere near neutral."""


def shipped_sheets() -> dict[str, Path]:
    """The data sheets that come with the package, by name."""
    return {file.stem: file for file in sorted(shipped("vehicles").glob("*.yaml"))}


def contents_of(model: str | dict[str, Any]) -> dict[str, Any]:
    """The sheet that `task.model` names or holds."""
    if isinstance(model, dict):
        return model
    sheets = shipped_sheets()
    path = sheets[schema.choose("model", model, sheets)]
    return dict(parse_yaml(read_text(path), str(path)).data)


def has_fins(contents: Mapping[str, Any]) -> bool:
    """Whether a sheet is that of a torpedo."""
    return any(str(key).lower() == "tail" or str(key).lower().startswith("fin") for key in contents)


def flu(vector: schema.Triple) -> schema.Triple:
    """A forward-right-down vector as forward-left-up."""
    return vector[0], 0.0 - vector[1], 0.0 - vector[2]


def check_body(outline: SheetHeader, given: HullProperties) -> None:
    """Refuse values that no body of this size can have."""
    size = np.array(outline.size)
    if given.volume > size.prod():
        raise SettingError("volume", f"is more than the {size.prod():.3g} m³ that size encloses")
    density = given.mass / given.volume
    if not _DENSITIES[0] <= density <= _DENSITIES[1]:
        cause = f"gives a density of {density:.4g} kg/m³ with this mass, far from the water's"
        raise SettingError("volume", f"{cause}; change the two together, in m³ and kg")
    if 2 * max(given.inertia) > sum(given.inertia) * (1 + 1e-9):
        raise SettingError("inertia", "no body has one moment above the sum of the other two")
    # A Gazebo model's is often raised on purpose, to keep its simulation stable.
    if max(given.inertia) > given.mass * float(size @ size) and not outline.sdf:
        raise SettingError("inertia", "is more than this mass can have at this size")
    if (np.abs(given.centre_of_buoyancy) > size).any():
        raise SettingError("centre_of_buoyancy", "is outside the vehicle; it is in metres")
