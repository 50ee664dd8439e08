"""The cells of a CSV file, as people, spreadsheets and programs write them."""

import csv
import math
import re
from collections.abc import Iterator, Sequence

from dps_ros.errors import InputError

Lines = dict[int, list[str]]
"""Each line's cells, by its number."""

_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?]|###)")  # And not a spreadsheet's error.
_QUOTED = re.compile(r'(?<![^\n,;\t ])"(?:[^"]|"")*"(?= *[\n,;\t]| |$)')  # A whole cell.
UNITS = {"s": 1.0, "m": 1.0, "rad": 1.0, "ms": 1e-3, "mm": 1e-3, "cm": 1e-2, "ns": 1e-9}
UNITS |= dict.fromkeys(("deg", "degrees", "°"), math.pi / 180)
TIME = {"t", "time", "stamp", "timestamp", "sec", "secs", "seconds"}
# Words in a column's name that do not say which axis it is.
_FILLERS = {
    "field",
    "header",
    "odom",
    "pose",
    "position",
    "pos",
    "point",
    "joint",
    "states",
    "angle",
}


def cells_of(text: str, axes: Sequence[str]) -> Lines:
    """Without comments and empty lines. A header may be known by its `axes`."""
    lines = {number: line for number, line in _records(text) if line.strip(' \t,;"')}
    numbers = [
        line for line in lines.values() if re.search(r"\d", line) and not _COMMENT.match(line)
    ]
    last = _QUOTED.sub('""', numbers[-1].strip()) if numbers else ""
    delimiter = next((mark for mark in ";\t," if mark in last), " ")
    cells = {}
    for number, line in lines.items():
        if not _COMMENT.match(line) and line.strip("# "):
            cells[number] = _split(line, delimiter)
        elif known_names(names := _split(line.lstrip(" #"), delimiter), axes) > len(axes) > 0:
            cells[number] = names  # NumPy saves its header as a comment.
    return cells


def _records(text: str) -> Iterator[tuple[int, str]]:
    """Each row with the number of its first line. A line break in a quoted cell becomes a space."""
    number = 1
    # `read_text` leaves no carriage return, so one can mark such a break.
    for row in _QUOTED.sub(lambda cell: cell[0].replace("\n", "\r"), text).split("\n"):
        yield number, row.replace("\r", " ")
        number += 1 + row.count("\r")


def _split(line: str, delimiter: str) -> list[str]:
    try:
        reader = csv.reader(
            [line.strip().rstrip(delimiter)], delimiter=delimiter, skipinitialspace=True
        )
        return [cell.strip() for cell in next(reader)]
    except csv.Error:
        return [line]


def known_names(names: list[str], axes: Sequence[str]) -> int:
    """Which tells the header from a title above it, and from a damaged row below it."""
    wanted = [name_and_factor(name)[0] for name in (*axes, *TIME)]
    return sum(name_and_factor(name)[0] in wanted for name in names)


def name_and_factor(name: str) -> tuple[set[str], float]:
    """`Position X (mm)` is {"x"} and 0.001."""
    words = re.findall(r"[^\W_]+|°", re.sub(r"(?<=[a-z])([XYZ])\b", r" \1", name).lower())
    factor = UNITS[words.pop()] if len(words) > 1 and words[-1] in UNITS else 1.0
    return set(words) - _FILLERS, factor


def value_of(cell: str, line: int) -> float:
    """The cell's number; `InputError` with the `line` unless it is finite."""
    if not math.isfinite(value := _number(cell)):
        raise InputError(f"line {line}: expected only numbers, and found '{cell[:30]}'")
    return value


def is_number(cell: str) -> bool:
    """With a decimal point or a decimal comma."""
    return not math.isnan(_number(cell))


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return math.nan
