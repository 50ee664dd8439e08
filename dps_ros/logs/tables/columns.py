"""Find our columns among one table's headings, and read them as a series."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from dps_ros.config.tables import units
from dps_ros.config.tables.file import Table
from dps_ros.config.tables.names import Column, is_commanded, parse_heading
from dps_ros.errors import InputError
from dps_ros.logs.log import Series
from dps_ros.logs.tables.times import seconds_of
from dps_ros.maths.arrays import Array

_TIME = re.compile(
    r"(t|(elapsed|ros|unix|utc|epoch|sim|date|log)?_?time(_?stamp|_boot|_utc)?|elapsed|seconds?|secs)"
)
_STAMP = re.compile(r"(.*_)?stamp(_secs?)?")


class Columns:
    """A table, with the places of the columns that could be each of ours.

    `given` has the user's heading for any of ours or for `time`, as [FILE:]HEADING[[UNIT]].
    `first` is the name of our first column of the state.
    """

    def __init__(
        self, table: Table, ours: Mapping[str, Column], given: Mapping[str, str], first: str
    ) -> None:
        self.table, self._ours, self.notes = table, ours, list[str]()
        self._headings = [parse_heading(text) for text in table.headings]
        self.places = self._matching(among_commands=False)
        if is_commanded(table.path.stem) and not self.places[first]:
            self.places = self._matching(among_commands=True)
        named = {key: self._named(text) for key, text in given.items()}
        taken = {place for places in named.values() for place in places}
        self.places = {
            k: [p for p in ps if p not in taken] for k, ps in self.places.items()
        } | named
        self._time: Array | None = None

    def has(self, keys: Sequence[str]) -> bool:
        """Whether the table has a column for each of `keys`."""
        return all(self.places[key] for key in keys)

    def unit(self, key: str) -> str:
        """The unit in the heading of our column `key`; empty if it gives none."""
        return self._headings[self._place(key)].unit

    def heading(self, key: str) -> str:
        """The table's heading for our column `key`."""
        return self.table.headings[self._place(key)]

    def series(self, keys: Sequence[str]) -> Series:
        """The rows that have a time and all these values, in SI; timed as in the file."""
        values = np.column_stack([self._values(key) for key in keys])
        times, stamps = self.times(), self._stamps(self._place(keys[0]))
        stamps = times if stamps is None else np.where(stamps > 0, stamps, times)
        whole = np.isfinite(values).all(axis=1) & np.isfinite(times)
        series = Series(self.table.path.name, times, stamps, values).rows(whole)
        steps = np.diff(series.times)
        if len(steps) and (steps == 0).mean() > 0.6 and not (series.times % 1).any():
            cause = "several rows share each whole second; save the times with their decimals"
            raise InputError(f"{self.table.path}: {cause}")
        return series

    def times(self) -> Array:
        """Each row's time (s)."""
        if self._time is None:
            places = self.places.get("time") or self._fitting(_TIME) or self._fitting(_STAMP)
            if not places:
                raise InputError(
                    f"{self.table.path}: has no column of times; name it with `--remap time:=NAME`"
                )
            self._time = self._seconds(places[0])
        return self._time

    def _fitting(self, pattern: re.Pattern[str]) -> list[int]:
        return [i for i, heading in enumerate(self._headings) if pattern.fullmatch(heading.words)]

    def _matching(self, *, among_commands: bool) -> dict[str, list[int]]:
        return {
            key: [
                place
                for place, heading in enumerate(self._headings)
                if column.matches(heading.words, among_commands=among_commands)
                and any(self.table.cells(place))
            ]
            for key, column in self._ours.items()
        }

    def _named(self, text: str) -> list[int]:
        text = text.removeprefix(f"{self.table.path.name}:")
        # As it is typed, or as it is read from a file that is not Unicode.
        for spelling in (text, re.sub(r"[^\0-\x7f]", "\ufffd", text)):
            if spelling in self.table.headings:
                return [self.table.headings.index(spelling)]
        wanted = parse_heading(text)
        places = [i for i, heading in enumerate(self._headings) if heading.words == wanted.words]
        if wanted.unit:
            for place in places:
                self._headings[place] = wanted
        return places

    def _place(self, key: str) -> int:
        places = self.places[key]
        if len(places) > 1:
            several = ", ".join(self.table.headings[place] for place in places)
            raise InputError(
                f"{self.table.path}: {key} could be any of {several}; "
                f"choose with `--remap {key}:=NAME`"
            )
        return places[0]

    def _values(self, key: str) -> Array:
        return self.table.in_si(self._place(key), self.unit(key), self._ours[key].units)

    def _seconds(self, place: int) -> Array:
        words, unit = self._headings[place]
        if parts := re.fullmatch(r"(.*stamp_)secs?", words):
            rest = self._fitting(re.compile(f"{re.escape(parts[1])}(nanosec|nsecs?)"))
            fraction = self.table.numbers(rest[0]) / 1e9 if rest else 0.0
            return self.table.numbers(place) + fraction
        if self.table.headings[0] == "%time":  # `rostopic echo -p` always counts nanoseconds.
            unit = unit or "ns"
        seconds, guess = seconds_of(self.table, place, unit)
        if guess and units.TIME[guess] != 1:
            self.notes.append(f"{self.table.headings[place]} is taken to be in {guess}.")
        return seconds

    def _stamps(self, place: int) -> Array | None:
        """The header stamps (s) of the message that the column at `place` is a part of, if any."""
        words = self._headings[place].words
        for stamp in self._fitting(_STAMP):
            topic = re.sub(r"(header_)?stamp(_secs?)?$", "", self._headings[stamp].words)
            if words.startswith(topic):
                return self._seconds(stamp)
        return None
