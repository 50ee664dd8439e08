"""Read one CSV file into headings and cells, whatever its separator and decimal mark."""

import csv
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dps_ros.config.tables import units
from dps_ros.config.text_files import read_text
from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array

_EMPTY = {"", "-", "na", "n/a", "#n/a", "null", "none"}
_NUMERIC = re.compile(r"[-+\u2212]?[.,]?\d[\d.,:/ TZeE+-]*")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+")
_SPACING = re.compile(r"\s|(?<=\d)\ufffd(?=\d{3})")  # A no-break space that was not in Unicode.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|###)")  # And not a spreadsheet's error.
_SAMPLE_LINES = 1000
"""How many of a file's first lines decide its separator, header and decimal mark."""
_FEWEST_KNOWN = 3
"""A row with this many known names is the header, whatever lies around it."""

Rows = list[tuple[int, list[str]]]
"""The cells of each row, after the number of its first line."""


class _Head(NamedTuple):
    """A file's header: its headings, where its values begin, and its number of columns."""

    headings: list[str]
    """The headings, each with the unit from any row below it; empty if there is no header."""
    first: int
    """The line from which on there are values."""
    width: int


class Table:
    """A file's `headings`, and its `rows` with their `lines`. Without numbers it has no rows.

    `is_known` says whether a heading is one that the caller looks for, which tells the header
    from a title above it and from a damaged row below it.
    """

    def __init__(
        self, path: Path, max_bytes: int, is_known: Callable[[str], bool] = lambda _: False
    ) -> None:
        self.path, lines = path, read_text(path, max_bytes).rstrip("\0\x1a").splitlines(True)
        try:
            tops = {mark: list(_rows(lines[:_SAMPLE_LINES], mark)) for mark in ",;\t| "}
            heads = {mark: _head(top, is_known) for mark, top in tops.items()}
            mark = max(heads, key=lambda mark: _plausibility(tops[mark], heads[mark], mark))
            self.headings, first, self.width = heads[mark]
            rows = [
                (line, cells)
                for line, cells in (_rows(lines, mark) if self.width else ())
                if line >= first and not _COMMENT.match(cells[0]) and cells != self.headings
            ]
        except csv.Error as error:
            raise InputError(f"{path}: is not a CSV file: {error}") from None
        self.lines, self.rows = [line for line, _ in rows], [cells for _, cells in rows]
        self._comma = _has_decimal_commas(path, self.rows[:_SAMPLE_LINES], mark)
        if self.headings:
            self.require_width()
            self._name_the_joints()

    def require_width(self) -> None:
        """Refuse a row with a value that belongs to no column."""
        for line, cells in zip(self.lines, self.rows, strict=True):
            if any(cells[self.width :]):
                columns = f"{self.width} {'headings' if self.headings else 'columns'}"
                raise InputError(f"{self.path}, line {line}: has {len(cells)} cells for {columns}")

    def drop_cut_row(self) -> None:
        """Leave out a last row that a logger was stopped in the middle of."""
        if len(self.rows) > 1 and len(self.rows[-1]) < min(self.width, len(self.rows[-2])):
            del self.rows[-1], self.lines[-1]

    def cells(self, column: int) -> list[str]:
        """The text of each cell in a column; empty where a row is too short."""
        return [row[column] if column < len(row) else "" for row in self.rows]

    def number(self, cell: str) -> float | None:
        """A cell's value, by this file's decimal mark; None if it has none."""
        try:
            return float(self._plain(cell))
        except ValueError:
            return None

    def numbers(self, column: int) -> Array:
        """A column's values, with NaN for an empty cell."""
        values = np.full(len(self.rows), math.nan)
        for row, cell in enumerate(self.cells(column)):
            if cell.lower() not in _EMPTY:
                if (value := self.number(cell)) is None:
                    raise self.refusal(row, column, "a number")
                values[row] = value
        return values

    def in_si(self, column: int, unit: str, sizes: units.Units) -> Array:
        """A column's values, converted from `unit` to SI, with NaN for an empty cell.

        `sizes` has the SI size of each unit allowed. An empty `unit` leaves the values as they are.
        """
        if unit and unit not in sizes:
            expected = f"one of {', '.join(sizes)}" if sizes else "none"
            heading = self.headings[column]
            raise InputError(f"{self.path}: {heading}: is in '{unit}'; expected {expected}")
        return self.numbers(column) * sizes.get(unit, 1.0)

    def complete(self, column: int, unit: str, sizes: units.Units) -> Array:
        """A column's values in SI, as from `in_si`; `InputError` unless every one is finite."""
        values = self.in_si(column, unit, sizes)
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            raise self.refusal(row, column, "a number")
        return values

    def refusal(self, row: int, column: int, expected: str) -> InputError:
        """The error that names a cell, and what should have been in it."""
        name = self.headings[column] if self.headings else f"column {column + 1}"
        place, cell = f"{self.path}, line {self.lines[row]}: {name}", self.cells(column)[row]
        return InputError(f"{place}: expected {expected}, got '{cell[:40]}'")

    def _plain(self, cell: str) -> str:
        """A cell as `float` reads it: with a decimal point, and no grouping of thousands."""
        decimal, grouping = ",." if self._comma else ".,"
        whole, point, rest = _SPACING.sub("", cell).replace("\u2212", "-").partition(decimal)
        if grouping in whole and not _THOUSANDS.fullmatch(whole):
            raise ValueError(cell)
        whole = whole.replace(grouping, "").replace("'", "")
        return f"{whole}.{rest}" if point else whole

    def _name_the_joints(self) -> None:
        """Rename the numbered JointState columns of `rostopic echo -p` after their joints."""
        for column, heading in enumerate(self.headings):
            found = re.fullmatch(r"field\.(position|velocity)(\d+)", heading)
            if found and (name := f"field.name{found[2]}") in self.headings and self.rows:
                joints = set(self.cells(self.headings.index(name)))
                if len(joints) > 1:
                    raise InputError(f"{self.path}: {name}: names several joints; use the bag")
                self.headings[column] = f"{joints.pop()}.{found[1]}"


def _rows(lines: list[str], mark: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with the number of its first line."""
    reader = csv.reader(
        map(str.strip, lines) if mark == " " else lines, delimiter=mark, skipinitialspace=True
    )
    line = 1
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        if any(cells):
            yield line, cells
        line = reader.line_num + 1


def _plausibility(rows: Rows, head: _Head, mark: str) -> tuple[bool, float, int]:
    """A sort key for how well the separator `mark` splits a file.

    A wrong one leaves numbers joined. Spaces also part words, so they are the last resort.
    """
    first_values = next((row for _, row in rows if _has_values(row)), ())
    cells = [cell for cell in first_values if cell]
    share = sum(bool(_NUMERIC.fullmatch(cell)) for cell in cells) / max(len(cells), 1)
    return mark != " " and head.width > 0, share, head.width


def _head(rows: Rows, is_known: Callable[[str], bool]) -> _Head:
    """Find the header among a file's first rows, past any title, comment or damaged row."""
    values = next((index for index, (_, cells) in enumerate(rows) if _has_values(cells)), len(rows))
    above = _titles(rows[:values])
    known = [sum(map(is_known, names)) for _, names in above]
    if max(known, default=0) >= _FEWEST_KNOWN:
        above = above[known.index(max(known)) :][:2]
        if len(above) > 1 and not _are_units(above[1][1]):
            del above[1]
        first = above[-1][0] + 1
    elif values == len(rows):
        return _Head([], 0, 0)
    else:
        # Before the values there may be damaged rows, or rows with a time and nothing else.
        first = next(
            line
            for line, cells in rows
            if line == rows[values][0]
            or (_is_record(cells) and all(line > title for title, _ in above))
        )
        cells = rows[values][1]
        width = max(index for index, cell in enumerate(cells) if cell) + 1
        is_remark = above and _COMMENT.match(dict(rows)[above[-1][0]][0])
        if not above or (is_remark and not width <= len(above[-1][1]) <= len(cells)):
            return _Head([], first, width)
    headings = above[-1][1]
    if len(above) > 1 and _are_units(headings):
        given = [*map(units.tidy, headings), *[""] * len(above[-2][1])]
        pairs = zip(above[-2][1], given, strict=False)
        headings = [f"{name} [{unit}]" if unit else name for name, unit in pairs]
    return _Head(headings, first, len(headings))


def _titles(rows: Rows) -> Rows:
    """The rows that may name the columns or units. A comment may only if nothing else does."""
    named = [
        (line, cells)
        for line, cells in rows
        if sum(map(bool, _uncommented(cells))) > 1 and not _is_record(cells)
    ]
    plain = [line for line, cells in named if not _COMMENT.match(cells[0])]
    return [
        (line, _uncommented(cells))
        for line, cells in named
        if not plain or line in plain or {*map(units.tidy, _uncommented(cells))} <= units.KNOWN
    ]


def _is_record(cells: list[str]) -> bool:
    return len(cells) > 1 and bool(_NUMERIC.fullmatch(cells[0]))


def _has_values(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in {*_EMPTY, "nan"}]
    numbers = sum(bool(_NUMERIC.fullmatch(cell)) for cell in filled)
    return numbers >= max(2, len(filled) / 2) and not _COMMENT.match(cells[0])


def _are_units(cells: list[str]) -> bool:
    given = [unit for unit in map(units.tidy, cells) if unit]
    return sum(unit in units.KNOWN for unit in given) >= len(given) / 2


def _uncommented(cells: list[str]) -> list[str]:
    """A row without its leading `#`. NumPy's `savetxt` writes its header as a comment."""
    return cells[1:] if cells[0] == "#" else [cells[0].lstrip("# "), *cells[1:]]


def _has_decimal_commas(path: Path, rows: list[list[str]], mark: str) -> bool:
    """Whether the decimal mark is a comma, by a vote of the cells that can be read only one way.

    A cell such as 1,500 could be either.
    """
    cells = [c for row in rows for c in row if re.fullmatch(r"\W?[\d.,\s]+([eE][-+]?\d+)?", c)]
    clear = [c for c in cells if not _THOUSANDS.fullmatch(c)]
    commas = sum(cell.rfind(",") > cell.rfind(".") for cell in clear)
    points = sum(cell.rfind(".") > cell.rfind(",") for cell in clear)
    if commas or points:
        return commas > points
    doubtful = next((cell for cell in cells if "," in cell), "")
    if doubtful and mark != ";" and any(re.fullmatch(r"\W?\d{3}", cell) for cell in cells):
        cause = f"the comma in {doubtful} may mark decimals or thousands"
        raise InputError(f"{path}: {cause}; save it with decimal points and no grouping")
    return bool(doubtful)
