"""Read a demonstration from CSV, as people and spreadsheets write it."""

import csv
import math
from pathlib import Path

from dps_ros.errors import InputError
from dps_ros.learning.yaml_text import read_text

_ROWS_KEPT = 200


def read_demonstration(path: Path) -> list[list[float]]:
    """The rows of numbers below any title and header, thinned so that the mission can hold them."""
    lines = read_text(path).replace("\N{MINUS SIGN}", "-").split("\n")
    body = [line for line in lines if line.strip(" \t,;") and not line.lstrip().startswith("#")]
    delimiter = next((mark for mark in ";\t," if body and mark in body[-1]), " ")
    rows: list[list[float]] = []
    for number, line in enumerate(lines, 1):
        if not line.strip(' \t,;"') or line.lstrip().startswith("#"):
            continue
        try:
            cells = next(
                csv.reader(
                    [line.strip().rstrip(delimiter)], delimiter=delimiter, skipinitialspace=True
                )
            )
            row = [float(cell.replace(",", ".")) for cell in cells]
        except (ValueError, csv.Error):
            if not rows and not line.lstrip(' "+-.')[:1].isdigit():
                continue
            raise InputError(f"{path}, line {number}: expected only numbers") from None
        if not all(map(math.isfinite, row)) or (rows and len(row) != len(rows[0])):
            raise InputError(
                f"{path}, line {number}: expected {len((rows or [row])[0])} finite numbers"
            )
        rows.append(row)
    return rows[:-1][:: max(math.ceil(len(rows) / _ROWS_KEPT), 1)] + rows[-1:]
