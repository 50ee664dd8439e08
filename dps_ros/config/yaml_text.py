"""Read YAML as people write it, within limits, into plain data. Nothing in it is ever run."""

import codecs
import itertools
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from dps_ros.errors import InputError

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 20_000

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HOLD_NAMES = ("joint_limits", "held", "xacro_args")
"""The keys whose own keys are the names of joints or of xacro's arguments."""
_SURROGATE_PAIR = re.compile(r"(?<!\\)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}", re.IGNORECASE)
"""How JSON spells a character beyond 16 bits. YAML's parsers refuse that."""
_UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_LOOK_ALIKES = str.maketrans({"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": " ", "\x1a": None})
_CONSTANTS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_REAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """Decode by the byte-order mark, else as UTF-8. Other code pages may appear in comments."""
    if path.exists() and path.is_dir():
        raise InputError(f"{path}: is a folder, not a file")
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes:,} bytes")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return re.sub(r"\r\n?", "\n", raw.decode(encoding, errors="replace"))


@dataclass
class Document:
    """The data of a YAML text, and where its keys are."""

    data: Any = None
    lines: dict[str, int] = field(default_factory=dict)
    """The line of each dotted key."""


def parse_yaml(text: str, source: str, key: str = "", *, max_values: int = MAX_VALUES) -> Document:
    """Keys come back in lower case, but for users' own names. Numbers are as in YAML 1.2.

    `key` is the dotted key whose value the text is, if it is only a part of a mission.
    """
    text = _SURROGATE_PAIR.sub(lambda pair: json.loads(f'"{pair[0]}"'), text)
    text = text.translate(_LOOK_ALIKES)
    rows = text.split("\n")
    for number, row in enumerate(rows, 1):
        content = row.lstrip()
        if not content or content.startswith("#"):
            rows[number - 1] = ""
        elif "\t" in row[: -len(content)]:
            raise InputError(f"{source}, line {number}: a tab in the indentation; use spaces")
    text = "\n".join(row.replace("\t", " ") for row in rows)
    try:
        return _Builder(yaml.parse(text, Loader=_LOADER), source, max_values).build(key)
    except yaml.MarkedYAMLError as error:
        marks = [mark.line + 1 for mark in (error.problem_mark, error.context_mark) if mark]
        context = f" ({error.context} from line {marks[-1]})" if error.context else ""
        raise InputError(f"{source}, line {marks[0]}: {error.problem}{context}") from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError(f"{source}: is not a text file in YAML") from None


class _Builder:
    """Builds from the parser's events, so that a limit stops the work as soon as it is passed."""

    def __init__(self, events: Iterator[Any], source: str, max_values: int) -> None:
        self._events, self._max_values = events, max_values
        self._source = source
        self._document = Document()
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._values = 0
        self._deepest = 0

    def build(self, key: str) -> Document:
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                if self._document.data is not None and getattr(event, "value", None) != "":
                    raise self._error(event, "a second document; a file holds one")
                if (data := self._node(event, key, 0)) is not None:
                    self._document.data = data
        return self._document

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self._source}, line {_line(event)}: {cause}")

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if self._values > self._max_values:
            raise self._error(
                event, f"more than {self._max_values:,} values, with aliases expanded"
            )
        if depth > MAX_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH} levels")

    def _node(self, event: Any, path: str, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"the alias *{event.anchor} has no anchor before it")
            value, size, height = self._anchors[event.anchor]
            self._count(event, size, depth + height)
            return value
        if event.tag not in (None, "!"):
            raise self._error(event, f"tags such as {event.tag} are not taken")
        values_before, deepest_before, self._deepest = self._values, self._deepest, 0
        self._count(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(path, depth + 1)
        else:
            value = self._mapping(path, depth + 1)
        if event.anchor:
            size = self._values - values_before
            self._anchors[event.anchor] = (value, size, self._deepest - depth)
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _scalar(self, event: Any) -> Any:
        text = event.value
        if _UNREADABLE in text:
            raise self._error(event, "a character that is not UTF-8; save the file as UTF-8")
        if event.style:
            return text
        if _INTEGER.fullmatch(text):
            return int(text)
        return float(text) if _REAL.fullmatch(text) else _CONSTANTS.get(text.lower(), text)

    def _sequence(self, path: str, depth: int) -> list[Any]:
        items, events = [], []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.append(self._node(event, path, depth))
            events.append(event)
        # [4,1,-4.8] is plain enough, but [0,5, 1] may be meant as two numbers.
        pairs = list(itertools.pairwise(events))
        if not all(_touch(*pair) for pair in pairs):
            for pair in pairs:
                self._refuse_decimal_comma(*pair, path)
        return items

    def _mapping(self, path: str, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        previous, dotted = None, path
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be a plain name")
            self._refuse_decimal_comma(previous, event, dotted)
            key = event.value.strip()
            key = key if path.rpartition(".")[2] in _HOLD_NAMES else key.lower()
            dotted = f"{path}.{key}".lstrip(".")
            if key in own:
                first = self._document.lines[dotted]
                raise self._error(event, f"{dotted}: a duplicate of the key on line {first}")
            self._document.lines[dotted] = _line(event)
            value = self._node(previous := next(self._events), dotted, depth)
            if key == "<<" and isinstance(value, dict):
                merged.update(value)
            else:
                own[key] = value
        return {**merged, **own}

    def _refuse_decimal_comma(self, left: Any, right: Any, path: str) -> None:
        if _touch(left, right) and _INTEGER.fullmatch(left.value) and right.value[:1].isdigit():
            advice = "write a decimal point, or a space after the comma"
            cause = f"'{left.value},{right.value[:20]}' looks like a decimal comma; {advice}"
            raise self._error(left, f"{path}: {cause}" if path else cause)


def _line(event: Any) -> int:
    return int(event.start_mark.line + 1)


def _touch(left: Any, right: Any) -> bool:
    """Whether only a comma stands between two scalars."""
    if not all(isinstance(event, yaml.ScalarEvent) for event in (left, right)):
        return False
    end, start = left.end_mark, right.start_mark
    return bool(end.line == start.line and end.column + 1 == start.column)


def to_yaml(data: Any) -> str:
    """Text that `parse_yaml`, and any other YAML reader, reads back as `data`."""
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)


class _Dumper(yaml.SafeDumper):
    """Lists on one line, and text in quotes wherever it could be read back as a number."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


_Dumper.add_representer(
    list, lambda dumper, items: dumper.represent_sequence("tag:yaml.org,2002:seq", items, True)
)
_Dumper.add_representer(
    str,
    lambda dumper, text: dumper.represent_scalar(
        "tag:yaml.org,2002:str", text, None if text.isidentifier() else "'"
    ),
)
