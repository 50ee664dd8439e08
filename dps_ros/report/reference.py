"""Describe the mission's keys, from the same dataclasses that validate them."""

import json
import textwrap
import typing
from collections.abc import Collection
from typing import Any, Literal

from dps_ros.config import schema
from dps_ros.config.yaml_text import parse_yaml
from dps_ros.mission.document import SECTIONS, Key
from dps_ros.mission.mission import Mission
from dps_ros.robots.arms.manipulator.settings import ManipulatorSettings
from dps_ros.robots.arms.manipulator.urdf_file import source_of
from dps_ros.robots.marine.hull_settings import VehicleSettings


def describe(cls: Any, name: str) -> tuple[str, str]:
    """A key's meaning, and the values that it allows."""
    metadata, hint = cls.__dataclass_fields__[name].metadata, schema.hints(cls)[name]
    limits = metadata.get("limits", {})
    allowed = [f"{name.replace('_', ' ')} {limit:,}" for name, limit in limits.items()]
    if typing.get_origin(hint) is Literal:
        allowed = list(typing.get_args(hint))
    return metadata.get("doc", ""), ", ".join(allowed)


def as_value(value: Any) -> str:
    """A value as it is written in a mission."""
    plain = isinstance(value, str) and value.isidentifier() and parse_yaml(value, "").data == value
    return str(value) if plain else json.dumps(value, ensure_ascii=False)


def commented_mission(mission: Mission, stated: Collection[str] = ()) -> str:
    """A mission as YAML, with each key's meaning in a comment.

    Keys at their defaults are commented out, unless their dotted names are in `stated`.
    """
    # What a real robot takes by default depends on other keys, which the file may leave out.
    stated = [*stated, "plant.command"] if mission.plant.is_real else stated
    lines = [
        "# A dps_ros mission. To change a key that is commented out, remove its '# '.",
        "# The conditions under `plant` default to those under `simulation`.",
        f"seed: {mission.seed}",
    ]
    for name in SECTIONS:
        keys = [key for key in mission.keys if key.section == name]
        if keys:
            lines += ["", f"{name}:"]
        for key in keys:
            if key.owner:
                meaning, allowed = describe(key.owner, key.name)
                comment = f"{meaning} ({allowed})" if allowed else meaning
                lines += textwrap.wrap(
                    comment, 100, initial_indent="  ## ", subsequent_indent="  ## "
                )
            value = _as_written(key)
            is_default = key.owner is not None and key.value == key.default
            prefix = "# " if is_default and key.dotted not in stated else ""
            lines.append(f"  {prefix}{key.name}: {as_value(value)}")
    return "\n".join(lines) + "\n"


def _as_written(key: Key) -> Any:
    """A robot's description by its file's name, and any other value as it is."""
    if (key.owner, key.name) == (ManipulatorSettings, "urdf"):
        return source_of(key.value)
    if (key.owner, key.name) == (VehicleSettings, "model") and isinstance(key.value, dict):
        return key.value.get("source") if key.value.get("sdf") else key.value
    return key.value
