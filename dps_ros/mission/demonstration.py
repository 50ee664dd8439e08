"""Read a demonstration from CSV, as people, spreadsheets and `ros2 topic echo --csv` write it."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from dps_ros.config.tables import units
from dps_ros.config.tables.file import Table
from dps_ros.config.tables.names import Heading, parse_heading, words_of
from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array
from dps_ros.maths.thinning import thinned

_ROWS_KEPT = 200
"""The most rows that a demonstration is thinned to, so that a mission can hold it."""
_MAX_BYTES = 50_000_000
_NANOSECONDS = {"nanosec", "nsec", "nsecs"}


def read_demonstration(path: Path, axes: Sequence[str]) -> list[list[float]]:
    """Rows of the time (s) and each axis's position, thinned so that a mission can hold them."""
    names = [Heading(words_of(axis), "") for axis in axes]

    def parsed(text: str) -> Heading:
        """A heading's words and unit. A joint's name may end like a unit, as `joint_s` does."""
        whole = Heading(words_of(text), "")
        return whole if whole in names else parse_heading(text)

    def is_known(text: str) -> bool:
        return parsed(text).is_time or any(parsed(text).telling == name.telling for name in names)

    table = Table(path, _MAX_BYTES, is_known)
    if not table.rows:
        raise InputError(f"{path}: expected a table of numbers, with two or more rows")
    if not table.headings and _is_echo(table, table.rows[0]):
        rows = np.array(list(_echoed(table, axes)))
    else:
        table.require_width()
        headings = [*map(parsed, table.headings)] or [Heading("", "")] * table.width
        rows = _tabulated(table, headings, names)
    kept, _ = thinned(rows[:, 1:], rows[:, 0], _ROWS_KEPT)
    return list(rows[kept].tolist())


def _tabulated(table: Table, headings: list[Heading], axes: list[Heading]) -> Array:
    """Rows of time and positions, from the columns named after `axes`, or else in their order."""
    # A column is text if most of it is, so that one bad cell is reported and not passed over.
    numeric = {
        column: heading
        for column, heading in enumerate(headings)
        if 2 * sum(table.number(cell) is not None for cell in table.cells(column))
        >= len(table.rows)
    }
    if not numeric:
        raise InputError(f"{table.path}: expected a table of numbers, with a row for each time")
    fractions = [i for i, heading in numeric.items() if heading.telling & _NANOSECONDS]
    time = next((i for i, heading in numeric.items() if heading.is_time), min(numeric))
    places = _named_places(table, numeric, axes)
    if time in places:
        raise InputError(f"{table.path}: no column is named time; the header has {table.headings}")
    seconds = table.complete(time, headings[time].unit, units.TIME)
    for column in fractions:
        seconds += table.complete(column, "ns", units.TIME)
    places = places or [column for column in numeric if column not in (time, *fractions)]
    positions = (table.complete(i, headings[i].unit, units.JOINT) for i in places)
    return np.column_stack([seconds, *positions])


def _named_places(table: Table, headings: dict[int, Heading], axes: list[Heading]) -> list[int]:
    """The column of each axis, which may have a prefix, as in `rov_x`; none if none is named."""
    named = [(column, heading.telling) for column, heading in headings.items() if heading.telling]
    exact = [[column for column, words in named if words == axis.telling] for axis in axes]
    prefixed = [
        [column for column, words in named if axis.telling and words > axis.telling]
        for axis in axes
    ]
    places = exact if any(exact) else prefixed
    if not any(places):
        return []
    for axis, found in zip(axes, places, strict=True):
        if len(found) != 1:
            count = "several columns are" if found else "no column of numbers is"
            cause = f"{count} named {axis.words}; the header has {table.headings}"
            raise InputError(f"{table.path}: {cause}")
    return [found[0] for found in places]


def _is_echo(table: Table, cells: list[str]) -> bool:
    """Whether a row is an echoed message: a stamp's two integers, then a frame's name."""
    has_stamp = len(cells) > 4 and cells[0].isdigit() and cells[1].isdigit()
    return has_stamp and table.number(cells[2]) is None


def _echoed(table: Table, axes: Sequence[str]) -> Iterator[list[float]]:
    """Rows of time and positions, from echoed messages.

    A JointState names its joints before their positions. In other messages x, y and z come first.
    """
    origin, latest = int(table.rows[0][0]), -math.inf
    pose: dict[str, float] = {}  # Joints may come in separate messages.
    for row, cells in enumerate(table.rows):
        if not _is_echo(table, cells):
            continue
        values = [*map(table.number, cells), *[None] * len(cells)]
        first = next((i for i in range(3, len(cells)) if values[i] is not None), len(cells))
        names = cells[3:first]
        if tuple(axes) == ("x", "y", "z") and len(names) <= 1:
            names = list(axes)
        for axis in set(axes).intersection(names):  # A gripper may share the topic.
            column = first + names.index(axis)
            if (value := values[column]) is None or not math.isfinite(value):
                raise table.refusal(row, column, f"the position of {axis}")
            pose[axis] = value
        seconds = int(cells[0]) - origin + int(cells[1]) / 1e9
        if len(pose) == len(axes) and axes[-1] in names and seconds != latest:
            latest = seconds
            yield [seconds, *(pose[axis] for axis in axes)]
    if latest == -math.inf:
        raise InputError(f"{table.path}: no message has the positions of {list(axes)}")
