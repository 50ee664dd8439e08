"""Settings as frozen dataclasses: one declaration drives validation and the reference page."""

import dataclasses
import difflib
import functools
import math
import numbers
import operator
import re
import types
import typing
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal, TypeVar

from dps_ros.errors import SettingError

T = TypeVar("T")
Triple = tuple[float, float, float]

REQUIRED: Any = dataclasses.MISSING
"""The default of a key that must be given."""

_LARGEST = 1e15
"""The largest magnitude that a real-valued setting may have."""
_WORDS_FOR_BOOL = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_COMPARISONS = {
    "above": operator.gt,
    "at_least": operator.ge,
    "below": operator.lt,
    "at_most": operator.le,
}


@dataclasses.dataclass(frozen=True)
class NoSettings:
    """The settings of a method, policy or task that takes no keys."""


def setting(default: Any, doc: str, **limits: float) -> Any:
    """Declare a key. The limits `above`, `at_least`, `below` and `at_most` bind each number."""
    return dataclasses.field(default=default, metadata={"doc": doc, "limits": limits})


def keys(cls: Any) -> list[str]:
    """The keys that a class of settings declares."""
    return [field.name for field in dataclasses.fields(cls)]


@functools.cache
def hints(cls: Any) -> dict[str, Any]:
    """The type hint of each key that a class of settings declares."""
    return typing.get_type_hints(cls)


def parse(cls: type[T], values: Mapping[str, Any]) -> T:
    """Check `values` against the fields of `cls` and build it."""
    parsed: T = parse_together([cls], values)[0]
    return parsed


def parse_together(classes: Sequence[Any], values: Mapping[str, Any]) -> list[Any]:
    """Share out one mapping's keys among several settings classes."""
    refuse_unknown(values, [key for cls in classes for key in keys(cls)])
    return [cls(**dict(_converted(cls, values))) for cls in classes]


def convert_field(cls: Any, key: str, value: Any) -> Any:
    """Check one value against its field in `cls`."""
    field = cls.__dataclass_fields__[key]
    if isinstance(field.default, str) and not field.default and type(value) in (type(None), int):
        value = "" if value is None else str(value)  # Free text may be left empty, or be a year.
    return convert(key, value, hints(cls)[key], field.metadata.get("limits", {}))


def _converted(cls: Any, values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for field in dataclasses.fields(cls):
        if field.name in values:
            yield field.name, convert_field(cls, field.name, values[field.name])
        elif field.default is REQUIRED and field.default_factory is REQUIRED:
            raise SettingError(field.name, f"is missing. {field.metadata.get('doc', '')}".strip())


def dump(*settings: Any) -> dict[str, Any]:
    """The plain mapping that `parse_together` turns back into these settings."""
    return {key: plain(getattr(part, key)) for part in settings for key in keys(part)}


@contextmanager
def section(name: str) -> Iterator[None]:
    """Put `name` in front of the key of any setting refused inside. The error keeps its class."""
    try:
        yield
    except SettingError as error:
        raise type(error)(f"{name}.{error.key}", error.cause) from None


def refuse_unknown(given: Iterable[str], valid: Sequence[str]) -> None:
    """Raise `SettingError` for the first key that is not valid, with a suggestion."""
    for key in given:
        if key not in valid:
            raise SettingError(key, f"unknown key; {suggest(key, valid)}")


def choose(key: str, value: Any, valid: Iterable[str]) -> str:
    """Match a name, whatever its letter case."""
    name = str(value).strip().lower().replace("-", "_")
    names = list(valid)
    if name not in names:
        raise SettingError(key, f"{brief(value)} is not known; {suggest(name, names)}")
    return name


def suggest(wrong: str, valid: Sequence[str]) -> str:
    """The valid name that was probably meant, or else the choices."""
    if nearest := difflib.get_close_matches(wrong[:100], valid, n=1, cutoff=0.55):
        return f"did you mean '{nearest[0]}'?"
    return f"the valid names are {', '.join(valid)}" if valid else "none is taken here"


def brief(value: Any) -> str:
    """A value, shortened for a message."""
    text = "nothing" if value is None else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def convert(key: str, value: Any, hint: Any, limits: Mapping[str, float]) -> Any:
    """Return `value` as the type `hint`, or raise a `SettingError` for `key` that says why not.

    `limits` are as for `setting`.
    """
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        if value is None and type(None) in arguments:
            return None
        return convert(key, value, _union_member(value, arguments), limits)
    if origin is Literal:
        return choose(key, value, arguments)
    if origin is tuple:
        return _sequence(key, value, arguments, limits)
    if hint in (int, float):
        return _number(key, value, hint, limits)
    if hint is bool:
        return _truth(key, value)
    if hint is str and not isinstance(value, str):
        raise SettingError(key, f"expected text, got {brief(value)}")
    if origin is dict or dataclasses.is_dataclass(hint):
        return _mapping(key, value, hint)
    return value


def _union_member(value: Any, members: tuple[Any, ...]) -> Any:
    """The type in a union that `value` is meant as, or else the one to word its refusal."""
    for member in members:
        if member is not type(None) and _has_form(value, member):
            return member
    classes = [member for member in members if isinstance(value, dict) and _is_settings(member)]
    return classes[-1] if classes else members[0]


def _has_form(value: Any, hint: Any) -> bool:
    """Whether `value` is meant as this one of several types that a key takes."""
    origin = typing.get_origin(hint)
    if isinstance(value, (list, tuple)):
        return origin is tuple and all(_has_form(item, hint.__args__[0]) for item in value[:1])
    if isinstance(value, dict):
        return origin is dict or (dataclasses.is_dataclass(hint) and set(value) <= set(keys(hint)))
    if isinstance(value, str) and value.isidentifier():
        return origin is Literal or hint is str
    return origin is None


def _is_settings(hint: Any) -> bool:
    """Whether `hint` is a class of settings, or a union that has one."""
    choices = typing.get_args(hint) if isinstance(hint, types.UnionType) else (hint,)
    return any(map(dataclasses.is_dataclass, choices))


def _truth(key: str, value: Any) -> bool:
    if (word := str(value).lower()) not in _WORDS_FOR_BOOL:
        raise SettingError(key, f"expected true or false, got {brief(value)}")
    return _WORDS_FOR_BOOL[word]


def _mapping(key: str, value: Any, hint: Any) -> Any:
    if not isinstance(value, dict):
        raise SettingError(key, f"expected keys and values, got {brief(value)}")
    with section(key):
        return value if typing.get_origin(hint) is dict else parse(hint, value)


def _sequence(
    key: str, value: Any, item_hints: tuple[Any, ...], limits: Mapping[str, float]
) -> tuple[Any, ...]:
    if hasattr(value, "tolist"):
        value = value.tolist()
    length = None if item_hints[-1] is Ellipsis else len(item_hints)
    if not isinstance(value, (list, tuple)) or length not in (None, len(value)):
        wanted = "a list" if length is None else f"a list of {length} values"
        raise SettingError(key, f"expected {wanted}, got {brief(value)}")
    numbered = _is_settings(item_hints[0])
    return tuple(
        convert(f"{key}[{i}]" if numbered else key, item, item_hints[0], limits)
        for i, item in enumerate(value)
    )


def _number(key: str, value: Any, kind: type, limits: Mapping[str, float]) -> float:
    if isinstance(value, str):
        if re.fullmatch(r"[-+]?[\d.]+,\d+", value.strip()):
            raise SettingError(key, f"{brief(value)} has a comma; write a decimal point")
        try:
            value = float(value)
        except ValueError:
            raise SettingError(key, f"expected a number, got {brief(value)}") from None
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise SettingError(key, f"expected a number, got {brief(value)}")
    number: Any = value
    if not abs(number) <= (2**64 if kind is int else _LARGEST):
        raise SettingError(key, f"expected a finite number of usable size, got {brief(value)}")
    if kind is int and number != math.floor(number):
        raise SettingError(key, f"expected a whole number, got {value}")
    for name, limit in limits.items():
        if not _COMPARISONS[name](number, limit):
            raise SettingError(key, f"must be {name.replace('_', ' ')} {limit:g}, got {value}")
    return int(number) if kind is int else float(number)


def plain(value: Any) -> Any:
    """A setting's value as lists and mappings."""
    if dataclasses.is_dataclass(value):
        return dump(value)
    return [plain(item) for item in value] if isinstance(value, tuple) else value
