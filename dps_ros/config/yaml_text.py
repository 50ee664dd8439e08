"""Read YAML as people write it, within limits, into plain data. Nothing in it is ever run."""

import itertools
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import yaml

from dps_ros.errors import InputError

MAX_DEPTH = 20
"""The most levels of nesting in a text."""
MAX_VALUES = 20_000
"""The default limit on the number of values in a text, with aliases expanded."""

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_EVENTS_PER_VALUE = 3
"""The most parser events for one value: its key, its beginning and its end."""
_HOLD_NAMES = ("joint_limits", "held", "xacro_args")
"""The keys whose own keys are the names of joints or of xacro's arguments."""
_SURROGATE_PAIR = re.compile(r"(?<!\\)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}", re.IGNORECASE)
"""How JSON spells a character beyond 16 bits. YAML's parsers refuse that."""
_UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_LOOK_ALIKES = str.maketrans({"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": " ", "\x1a": None})
_CONSTANTS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_REAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


@dataclass
class Document:
    """The data of a YAML text, and where its keys are."""

    data: Any = None
    lines: dict[str, int] = field(default_factory=dict)
    """The line of each dotted key."""


def parse_yaml(text: str, source: str, key: str = "", *, max_values: int = MAX_VALUES) -> Document:
    """Parse YAML into plain data, or raise an `InputError` that gives the line.

    Keys come back in lower case, but for users' own names. Numbers are as in YAML 1.2.

    Args:
        text: The YAML.
        source: What messages call the text, such as its file's path.
        key: The dotted key whose value the text is, if it is only a part of a mission.
        max_values: The limit on the number of values, with aliases expanded.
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
        rules = _Rules(source, max_values)
        rules.check_events(yaml.parse(text, Loader=_LOADER))
        nodes = [node for node in yaml.compose_all(text, Loader=_LOADER) if node.value != ""]
    except yaml.MarkedYAMLError as error:
        marks = [mark.line + 1 for mark in (error.problem_mark, error.context_mark) if mark]
        context = f" ({error.context} from line {marks[-1]})" if error.context else ""
        raise InputError(f"{source}, line {marks[0]}: {error.problem}{context}") from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError(f"{source}: is not a text file in YAML") from None
    if len(nodes) > 1:
        raise rules.error(nodes[1], "a second document; a file holds one")
    return Document(rules.plain(nodes[0], key, 0) if nodes else None, rules.lines)


class _Rules:
    """A converter of PyYAML's nodes to plain data, which enforces the limits on size and depth."""

    def __init__(self, source: str, max_values: int) -> None:
        self.lines: dict[str, int] = {}
        self._source, self._max_values, self._values = source, max_values, 0

    def check_events(self, events: Iterable[Any]) -> None:
        """Refuse a text as soon as it is past a limit: a deep one would crash the composer."""
        depth = 0
        for count, event in enumerate(events):
            if getattr(event, "tag", None) not in (None, "!"):
                raise self.error(event, f"tags such as {event.tag} are not taken")
            self._check_limits(event, count // _EVENTS_PER_VALUE, depth - 1)
            if isinstance(event, yaml.CollectionStartEvent):
                depth += 1
            elif isinstance(event, yaml.CollectionEndEvent):
                depth -= 1

    def plain(self, node: Any, path: str, depth: int) -> Any:
        """The data of a node that has the dotted key `path`."""
        self._values += 1
        self._check_limits(node, self._values, depth)
        if isinstance(node, yaml.ScalarNode):
            return self._scalar(node)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path, depth + 1)
        # [4,1,-4.8] is plain enough, but [0,5, 1] may be meant as two numbers.
        pairs = list(itertools.pairwise(node.value))
        if not all(_touch(*pair) for pair in pairs):
            for pair in pairs:
                self._refuse_decimal_comma(*pair, path)
        return [self.plain(item, path, depth + 1) for item in node.value]

    def error(self, node: Any, cause: str) -> InputError:
        """An `InputError` that gives the line of a node or an event."""
        return InputError(f"{self._source}, line {node.start_mark.line + 1}: {cause}")

    def _check_limits(self, node: Any, values: int, depth: int) -> None:
        if values > self._max_values:
            raise self.error(node, f"more than {self._max_values:,} values, with aliases expanded")
        if depth > MAX_DEPTH:
            raise self.error(node, f"nested deeper than the limit of {MAX_DEPTH} levels")

    def _scalar(self, node: Any) -> Any:
        text = node.value
        if _UNREADABLE in text:
            raise self.error(node, "a character that is not UTF-8; save the file as UTF-8")
        if node.style:
            return text
        if _INTEGER.fullmatch(text):
            return int(text)
        return float(text) if _REAL.fullmatch(text) else _CONSTANTS.get(text.lower(), text)

    def _mapping(self, node: Any, path: str, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        previous, dotted = None, path
        for name, value in node.value:
            if not isinstance(name, yaml.ScalarNode):
                raise self.error(name, "a key must be a plain name")
            self._refuse_decimal_comma(previous, name, dotted)
            key = name.value.strip()
            key = key if path.rpartition(".")[2] in _HOLD_NAMES else key.lower()
            dotted, previous = f"{path}.{key}".lstrip("."), value
            if key in own:
                first = self.lines[dotted]
                raise self.error(name, f"{dotted}: a duplicate of the key on line {first}")
            self.lines[dotted] = name.start_mark.line + 1
            if isinstance(data := self.plain(value, dotted, depth), dict) and key == "<<":
                merged.update(data)
            else:
                own[key] = data
        return {**merged, **own}

    def _refuse_decimal_comma(self, left: Any, right: Any, path: str) -> None:
        if _touch(left, right) and _INTEGER.fullmatch(left.value) and right.value[:1].isdigit():
            advice = "write a decimal point, or a space after the comma"
            cause = f"'{left.value},{right.value[:20]}' looks like a decimal comma; {advice}"
            raise self.error(left, f"{path}: {cause}" if path else cause)


def _touch(left: Any, right: Any) -> bool:
    """Whether only a comma stands between two scalars."""
    if not all(isinstance(node, yaml.ScalarNode) for node in (left, right)):
        return False
    end, start = left.end_mark, right.start_mark
    return bool(end.line == start.line and end.column + 1 == start.column)


def to_yaml(data: Any) -> str:
    """Text that `parse_yaml`, and any other YAML reader, reads back as `data`."""
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)


class _Dumper(yaml.SafeDumper):
    """A dumper that writes lists on one line, and quotes text that could be read as a number."""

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
