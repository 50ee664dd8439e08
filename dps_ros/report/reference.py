"""Describe the mission's keys, from the same dataclasses that validate them."""

import dataclasses
import json
import textwrap
import typing
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from dps_ros import schema
from dps_ros.learning.mission import SECTIONS, Mission
from dps_ros.learning.sections import (
    GlobalSettings,
    OnlineSettings,
    PlantSettings,
    SimulationSettings,
)
from dps_ros.search.catalogue import ALL_METHODS


@dataclass(frozen=True)
class Key:
    name: str
    default: Any
    meaning: str
    allowed: str


def describe(*classes: Any) -> Iterator[Key]:
    for cls in classes:
        defaults = schema.dump(cls())
        for field in dataclasses.fields(cls):
            hint, limits = schema.hints(cls)[field.name], field.metadata.get("limits", {})
            allowed = [f"{name.replace('_', ' ')} {limit:,}" for name, limit in limits.items()]
            if typing.get_origin(hint) is Literal:
                allowed = list(typing.get_args(hint))
            doc = field.metadata.get("doc", "")
            yield Key(field.name, defaults[field.name], doc, ", ".join(allowed))


def markdown_table(*classes: Any) -> str:
    rows = [
        f"| `{key.name}` | `{as_value(key.default)}` | {key.allowed} | {key.meaning} |"
        for key in describe(*classes)
    ]
    return "\n".join(["| Key | Default | Allowed | Meaning |", "|---|---|---|---|", *rows])


def as_value(value: Any) -> str:
    plain = isinstance(value, str) and value.isidentifier()
    return str(value) if plain else json.dumps(value, ensure_ascii=False)


def commented_mission(mission: Mission) -> str:
    """Every key with its meaning. Those at their defaults are commented out."""
    task, document = mission.task, mission.document
    classes: dict[str, list[Any]] = {
        "task": [task.Settings],
        "policy": [mission.policy.Settings],
        "safety": [task.Safety],
        "simulation": [SimulationSettings, task.Conditions],
        "plant": [PlantSettings, task.Conditions],
        "global": [GlobalSettings, ALL_METHODS.load(document["global"]["method"]).Options],
        "online": [OnlineSettings, ALL_METHODS.load(document["online"]["method"]).Options],
    }
    inherited = {
        "simulation": {"ranges": task.default_ranges(mission.simulation.conditions)},
        "plant": schema.dump(mission.simulation.conditions),
    }
    lines = [
        "# A dps_ros mission. To change a key that is commented out, remove its '# '.",
        "# The conditions under `plant` default to those under `simulation`.",
        f"seed: {mission.seed}",
    ]
    for name in SECTIONS:
        values = document[name]
        lines += ["", f"{name}:"]
        if "name" in values:
            lines.append(f"  name: {as_value(values['name'])}")
        for key in describe(*classes[name]):
            is_default = values[key.name] == inherited.get(name, {}).get(key.name, key.default)
            comment = f"{key.meaning} ({key.allowed})" if key.allowed else key.meaning
            lines += textwrap.wrap(comment, 100, initial_indent="  ## ", subsequent_indent="  ## ")
            lines.append(f"  {'# ' * is_default}{key.name}: {as_value(values[key.name])}")
    return "\n".join(lines) + "\n"
