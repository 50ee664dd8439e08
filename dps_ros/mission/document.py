"""Read a mission's sections one by one, and keep every key with its value and its default."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dps_ros.config import schema
from dps_ros.errors import SettingError

SECTIONS = ("task", "controller", "policy", "safety", "simulation", "plant", "global", "online")


@dataclass(frozen=True)
class Key:
    """One key of a mission, as plain data."""

    section: str
    name: str
    value: Any
    default: Any
    """The value that the key would have if this mission left it out."""
    owner: Any = None
    """The settings class that declares the key; None for a section's `name`."""

    @property
    def dotted(self) -> str:
        """The key's name with its section's, as in `task.radius`."""
        return f"{self.section}.{self.name}"

    @property
    def users_own(self) -> bool:
        """Whether a class from outside this package declares the key."""
        bases = self.owner.__mro__ if self.owner else ()
        declaring = [base for base in bases if self.name in getattr(base, "__annotations__", ())]
        return any(not base.__module__.startswith("dps_ros.") for base in declaring)


class Reader:
    """A parser of a mission's sections into settings, which records each `Key` that it reads."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.given: dict[str, dict[str, Any]] = {
            name: dict(schema.convert(name, given.get(name), dict[str, Any] | None, {}) or {})
            for name in SECTIONS
        }
        self.keys: dict[str, Key] = {}

    def choose(
        self, section: str, canonical: Callable[[object], str], default: str | None = None
    ) -> str:
        """Take a section's `name`, in the spelling that the function `canonical` gives."""
        with schema.section(section):
            if default is None and "name" not in self.given[section]:
                raise SettingError("name", "is missing; write for example `task: {name: auv}`")
            name: str = canonical(self.given[section].pop("name", default))
        self.note(Key(section, "name", name, default))
        return name

    def read(
        self, section: str, classes: Sequence[Any], defaults: Mapping[str, Any] | None = None
    ) -> list[Any]:
        """Parse a section into one object for each of `classes`. `defaults` replace their own."""
        fields = [(cls, field) for cls in classes for field in dataclasses.fields(cls)]
        names = {field.name for _, field in fields}
        used = {name: value for name, value in (defaults or {}).items() if name in names}
        with schema.section(section):
            settings = schema.parse_together(classes, used | self.given[section])
        values = schema.dump(*settings)
        for cls, field in fields:
            default = schema.plain(used.get(field.name, field.default))
            self.note(Key(section, field.name, values[field.name], default, cls))
        return settings

    def note(self, key: Key) -> None:
        """Add a key, or replace it."""
        self.keys[key.dotted] = key

    def settle(self, dotted: str, **changes: Any) -> None:
        """Change the value or the default of a key that has been read."""
        self.note(dataclasses.replace(self.keys[dotted], **changes))


def as_document(seed: int, keys: Iterable[Key]) -> dict[str, Any]:
    """The mission as plain data, with every default filled in."""
    sections: dict[str, dict[str, Any]] = {name: {} for name in SECTIONS}
    for key in keys:
        sections[key.section][key.name] = key.value
    return {"seed": seed} | {name: values for name, values in sections.items() if values}


def flatten(document: Mapping[str, Any]) -> dict[str, Any]:
    """The values of a document by their dotted keys."""
    return {"seed": document.get("seed")} | {
        f"{name}.{key}": value for name in SECTIONS for key, value in document.get(name, {}).items()
    }
