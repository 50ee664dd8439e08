"""Read one CSV file into headings and cells, whatever its encoding, separator and decimal mark."""

import codecs
import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dps_ros.errors import InputError
from dps_ros.logs.tables import units
from dps_ros.maths.arrays import Array

_EMPTY = {"", "-", "na", "n/a", "#n/a", "null", "none"}
_NUMERIC = re.compile(r"[-+\u2212]?[.,]?\d[\d.,:/ TZeE+-]*")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+")
_LOOKED_AT = 200  # The lines from which the form of a file is judged.

Rows = list[tuple[int, list[str]]]


class Table:
    """A file's `headings`, and its rows with their `lines`. It has neither if it has no numbers."""

    def __init__(self, path: Path) -> None:
        self.path, lines = path, _text(path).splitlines()
        try:
            forms = {mark: _head(list(_rows(lines[:_LOOKED_AT], mark))) for mark in ",;\t| "}
            # Spaces also part the words of a heading, so they are the last resort.
            mark = max(forms, key=lambda mark: min(len(forms[mark][0]), 2 if mark == " " else 1e9))
            self.headings, first = forms[mark]
            rows = [row for row in _rows(lines, mark) if row[0] >= first] if first else []
        except csv.Error as error:
            raise InputError(f"{path}: is not a CSV file: {error}") from None
        width = len(self.headings)
        if len(rows) > 1 and len(rows[-1][1]) < min(width, len(rows[-2][1])):
            rows.pop()  # The logger was stopped in the middle of a line.
        rows = [row for row in rows if not row[1][0].startswith("#") and row[1] != self.headings]
        for line, cells in rows:
            if any(cells[width:]):
                raise InputError(
                    f"{path}, line {line}: has {len(cells)} cells for {width} headings"
                )
        self.lines = [line for line, _ in rows]
        self._cells = [cells + [""] * (width - len(cells)) for _, cells in rows]
        self._comma = _has_decimal_commas(self._cells[:_LOOKED_AT], mark)
        self._name_the_joints()

    def cells(self, column: int) -> list[str]:
        """A column as it is written."""
        return [row[column] for row in self._cells]

    def numbers(self, column: int) -> Array:
        """A column's values, with NaN for an empty cell."""
        values = np.full(len(self._cells), math.nan)
        for row, cell in enumerate(self.cells(column)):
            try:
                values[row] = math.nan if cell.lower() in _EMPTY else float(self._plain(cell))
            except ValueError:
                raise self.refusal(row, column, "a number") from None
        return values

    def refusal(self, row: int, column: int, expected: str) -> InputError:
        """The error that names a cell, and what should have been in it."""
        place = f"{self.path}, line {self.lines[row]}: {self.headings[column]}"
        return InputError(f"{place}: expected {expected}, got '{self._cells[row][column][:40]}'")

    def _plain(self, cell: str) -> str:
        decimal, grouping = ",." if self._comma else ".,"
        whole, point, rest = "".join(cell.replace("\u2212", "-").split()).partition(decimal)
        if grouping in whole and not _THOUSANDS.fullmatch(whole):
            raise ValueError(cell)
        return whole.replace(grouping, "").replace("'", "") + "." * len(point) + rest

    def _name_the_joints(self) -> None:
        """`rostopic echo -p` numbers a JointState's values, and has the names in other columns."""
        for column, heading in enumerate(self.headings):
            found = re.fullmatch(r"field\.(position|velocity)(\d+)", heading)
            if found and (name := f"field.name{found[2]}") in self.headings and self._cells:
                joints = set(self.cells(self.headings.index(name)))
                if len(joints) > 1:
                    raise InputError(f"{self.path}: {name}: names several joints; use the bag")
                self.headings[column] = f"{joints.pop()}.{found[1]}"


def _text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.rstrip("\0\x1a")


def _rows(lines: list[str], mark: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with its line's number."""
    reader = csv.reader(
        map(str.strip, lines) if mark == " " else lines, delimiter=mark, skipinitialspace=True
    )
    for cells in reader:
        if any(cells := [cell.strip() for cell in cells]):
            yield reader.line_num, cells


def _head(rows: Rows) -> tuple[list[str], int]:
    """The headings, with any row of units below them; and the line of the first values, or 0."""
    for index, (line, cells) in enumerate(rows):
        filled = [cell for cell in cells if cell.lower() not in {*_EMPTY, "nan"}]
        numbers = sum(bool(_NUMERIC.fullmatch(cell)) for cell in filled)
        if numbers < max(2, len(filled) / 2):
            continue
        # Before these there may be rows with a time and no values.
        above = [_uncommented(one) for _, one in rows[:index] if not _NUMERIC.fullmatch(one[0])]
        if not above:
            break
        given = [units.tidy(cell) for cell in above[-1]]
        if len(above) < 2 or sum(unit in units.KNOWN for unit in given) < sum(map(bool, given)) / 2:
            return above[-1], line
        pairs = zip(above[-2], given + [""] * len(above[-2]), strict=False)
        return [f"{name} [{unit}]" if unit else name for name, unit in pairs], line
    return [], 0


def _uncommented(cells: list[str]) -> list[str]:
    """NumPy's `savetxt` writes its header as a comment."""
    return cells[1:] if cells[0] == "#" else [cells[0].lstrip("# "), *cells[1:]]


def _has_decimal_commas(rows: list[list[str]], mark: str) -> bool:
    """By the cells that can be read only one way; 1,500 could be either."""
    cells = [c for row in rows for c in row if re.fullmatch(r"\W?[\d.,\s]+([eE][-+]?\d+)?", c)]
    clear = [c for c in cells if not _THOUSANDS.fullmatch(c)]
    commas, points = (sum(c.rfind(a) > c.rfind(b) for c in clear) for a, b in (",.", ".,"))
    return commas > points if commas or points else mark == ";" and any("," in c for c in cells)
