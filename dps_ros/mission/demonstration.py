"""Read a demonstration from CSV, as people, spreadsheets and `ros2 topic echo --csv` write it."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from dps_ros.config.yaml_text import read_text
from dps_ros.errors import InputError
from dps_ros.mission.csv_cells import (
    TIME,
    UNITS,
    Lines,
    cells_of,
    is_number,
    known_names,
    name_and_factor,
    value_of,
)

Column = list[tuple[int, float]]
"""The cells that add up to one value, each with the factor to seconds, metres or radians."""

_ROWS_KEPT = 200
_MAX_BYTES = 50_000_000
_NANOSECONDS = {"nanosec", "nsec", "nsecs"}


def read_demonstration(path: Path, axes: Sequence[str]) -> list[list[float]]:
    """Rows of the time and each axis's position, thinned so that a mission can hold them."""
    lines = cells_of(read_text(path, _MAX_BYTES), axes)
    try:
        rows = list(_rows(lines, axes))
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    return rows[:-1][:: max(math.ceil(len(rows) / _ROWS_KEPT), 1)] + rows[-1:]


def _rows(lines: Lines, axes: Sequence[str]) -> Iterator[list[float]]:
    data = {number: cells for number, cells in lines.items() if any(map(is_number, cells))}
    if not data:
        return
    first, width = min(data), len(data[max(data)])
    titles = [n for n in lines if n < first and len(lines[n]) > 1]
    if _is_echo(data[first]) and not any(known_names(lines[n], axes) > 2 for n in titles):
        yield from _echoed(data, axes)
        return
    fitting = [n for n in titles if len(lines[n]) >= width]
    header = max(fitting, key=lambda n: (known_names(lines[n], axes), n), default=None)
    width = len(lines[header]) if header else width
    names = lines[header] if header else [""] * width
    body = {number: cells for number, cells in lines.items() if number > (header or first - 1)}
    if body and all(cell.strip("()[] -").lower() in (*UNITS, "") for cell in body[min(body)]):
        units = [*body.pop(min(body)), *[""] * width]
        names = [f"{name} {unit}" for name, unit in zip(names, units, strict=False)]
    # A column is text if most of it is, so that one bad cell is reported and not passed over.
    numeric = [
        i
        for i in range(width)
        if 2 * sum(i < len(cells) and is_number(cells[i]) for cells in body.values()) >= len(body)
    ]
    if not (body and numeric):
        raise InputError(f"line {header or first}: expected a table of numbers, with a row a time")
    columns = _columns(names, numeric, axes, header or first)
    for number, cells in body.items():
        if len(cells) > width or len(cells) <= max(numeric):
            raise InputError(f"line {number}: expected {len(numeric)} numbers")
        yield [
            sum(factor * value_of(cells[i], number) for i, factor in column) for column in columns
        ]


def _columns(names: list[str], numeric: list[int], axes: Sequence[str], line: int) -> list[Column]:
    """By name; or in their order, if the header names none of the axes."""
    read = {i: name_and_factor(names[i]) for i in numeric}

    def named(wanted: set[str], *, whole: bool) -> Column:
        return [
            (i, factor)
            for i, (words, factor) in read.items()
            if words and (words == wanted if whole else words <= wanted)
        ]

    fraction = [(i, 1e-9) for i, (words, _) in read.items() if words & _NANOSECONDS]
    times = named(TIME, whole=False)[:1]
    places = [named(name_and_factor(axis)[0], whole=True) for axis in axes]
    if not any(places):  # Such as rov_x.
        places = [
            [(i, factor) for i, (words, factor) in read.items() if wanted and words > wanted]
            for wanted, _ in map(name_and_factor, axes)
        ]
    if not any(places):
        rest = [[(i, read[i][1])] for i in numeric if i not in dict(times + fraction)]
        return [times + fraction, *rest] if times else rest
    for axis, found in zip(axes, places, strict=True):
        if len(found) != 1:
            count = "several columns are" if found else "no column of numbers is"
            raise InputError(f"line {line}: {count} named {axis}; the header has {names}")
    if not times and numeric[0] in (column[0][0] for column in places):
        raise InputError(f"line {line}: no column is named time; the header has {names}")
    return [(times or [(numeric[0], read[numeric[0]][1])]) + fraction, *places]


def _is_echo(cells: list[str]) -> bool:
    """An echo has no header, and begins with the stamp's two whole numbers and the frame's name."""
    return len(cells) > 4 and cells[0].isdigit() and cells[1].isdigit() and not is_number(cells[2])


def _echoed(lines: Lines, axes: Sequence[str]) -> Iterator[list[float]]:
    """JointState names its joints before their positions; in other messages x, y, z come first."""
    origin, latest = int(lines[min(lines)][0]), -math.inf
    pose: dict[str, float] = {}  # Joints may come in separate messages.
    for number, cells in lines.items():
        if not _is_echo(cells):
            continue
        first = next((i for i in range(3, len(cells)) if is_number(cells[i])), len(cells))
        names, values = cells[3:first], cells[first:]
        if tuple(axes) == ("x", "y", "z") and len(names) <= 1:
            names = list(axes)
        if not (places := {axis: names.index(axis) for axis in axes if axis in names}):
            continue  # A gripper shares the topic.
        if len(values) <= (last := max(places.values())):
            raise InputError(f"line {number}: expected {last + 1} positions")
        pose |= {axis: value_of(values[i], number) for axis, i in places.items()}
        seconds = int(cells[0]) - origin + int(cells[1]) / 1e9
        if len(pose) == len(axes) and axes[-1] in places and seconds != latest:
            yield [latest := seconds, *(pose[axis] for axis in axes)]
    if latest == -math.inf:
        raise InputError(f"line {min(lines)}: no message has the positions of {list(axes)}")
