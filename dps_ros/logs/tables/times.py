"""A table's times in seconds, from numbers in any usual unit or from ISO 8601."""

import re

import numpy as np

from dps_ros.config.tables import units
from dps_ros.config.tables.file import Table
from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array

_ISO = re.compile(
    # Any other date may have the day or the month first, so only its time of day is used.
    r"(?:(\d{4})[-/](\d\d)[-/](\d\d)[T /]|[^:]+ )?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)"
    r" ?(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?"
)
_USUAL_UNITS = ("s", "ms", "us", "ns")
"""The units that a time without one is tried in, the largest first."""
_UNIX_TIMES = (1e9, 4e9)
"""The Unix times of the years 2001 to 2096 (s)."""
_MAX_INTERVAL = 2.0
"""No log that can be fitted has rows further apart than this (s)."""


def seconds_of(table: Table, column: int, unit: str) -> tuple[Array, str]:
    """A column's seconds, with NaN for an empty cell; and its unit, if that had to be guessed."""
    cells = table.cells(column)
    if any(":" in cell for cell in cells[:20]):
        return _of_text(table, column), ""
    values = table.numbers(column)
    if unit and unit not in units.TIME:
        raise InputError(f"{table.path}: {table.headings[column]}: expected s, ms, us or ns")
    guess = "" if unit else _likely_unit(values[np.isfinite(values)])
    return values * units.TIME[unit or guess], guess


def _likely_unit(values: Array) -> str:
    """The unit that makes the values recent Unix times, or else the largest with a usable rate."""
    steps = np.diff(np.unique(values))
    if not len(steps):
        return "s"
    middle, step = np.median(values), np.median(steps)
    for unit in _USUAL_UNITS:
        size = units.TIME[unit]
        if _UNIX_TIMES[0] < middle * size < _UNIX_TIMES[1] and step * size < 100:
            return unit
    return next((unit for unit in _USUAL_UNITS if step * units.TIME[unit] < _MAX_INTERVAL), "ns")


def _of_text(table: Table, column: int) -> Array:
    seconds, dated = np.full(len(table.lines), np.nan), False
    for row, cell in enumerate(table.cells(column)):
        try:
            if found := _ISO.fullmatch(cell):
                year, month, day, hour, minute, second, sign, *zone = found.groups()
                days = np.datetime64(f"{year}-{month}-{day}", "D").astype(int) if year else 0
                ahead = int(f"{sign or '+'}1") * (60 * int(zone[0] or 0) + int(zone[1] or 0))
                minutes = 60 * (24 * days + int(hour)) + int(minute) - ahead
                seconds[row], dated = 60 * minutes + float(second.replace(",", ".")), bool(year)
            elif cell:
                raise ValueError(cell)
        except ValueError:
            raise table.refusal(row, column, "a time such as 2024-05-17T09:30:00.25") from None
    if not dated:  # A time of day starts again at midnight.
        given = np.isfinite(seconds)
        seconds[given] = np.unwrap(seconds[given], period=86400)
    return seconds
