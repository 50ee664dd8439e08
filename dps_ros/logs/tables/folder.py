"""One CSV file or a folder of them, as series of our columns on one clock."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from dps_ros.config import schema
from dps_ros.config.tables.file import Table
from dps_ros.config.tables.names import Column
from dps_ros.errors import InputError
from dps_ros.logs.files import is_bag
from dps_ros.logs.log import Series
from dps_ros.logs.tables.columns import Columns
from dps_ros.maths.arrays import Array, Mask

_SUFFIXES = (".csv", ".tsv")
_MAX_BYTES = 1_000_000_000
"""The largest file that is read."""
_MOST_LEAPS = 50
"""With more leaps back in time than this, the rows are sorted by something other than time."""
_MAX_LISTED = 30
"""The most headings that a message lists."""


def table_files(path: Path) -> list[Path]:
    """The CSV files that the path stands for; none if it is some other kind of log."""
    if not path.is_dir():
        return [path] if path.suffix.lower() in (*_SUFFIXES, ".txt") else []
    files = [] if is_bag(path) else sorted(path.glob("[!.]*"))
    return [file for file in files if file.suffix.lower() in _SUFFIXES]


class LogTables:
    """The CSV files of a log, which may hold different columns, or the same at different times.

    The arguments after `path` are those of `Columns`.
    """

    def __init__(
        self, path: Path, ours: Mapping[str, Column], given: Mapping[str, str], first: str
    ) -> None:
        with schema.section("--remap"):
            schema.refuse_unknown(given, ["time", *ours])
        tables = [Table(file, _MAX_BYTES) for file in table_files(path)]
        tables = [table for table in tables if table.headings and table.rows]
        for table in tables:
            table.drop_cut_row()
        self._path, self._read = path, list[str]()
        self._files = [Columns(table, ours, given, first) for table in tables]
        if not self._files:
            raise InputError(f"{path}: expected a row of column names, and rows of numbers below")
        for key, text in given.items():
            if not any(file.has([key]) for file in self._files):
                raise InputError(f"{path}: --remap {key}: has no column '{text}'; {self._held()}")
        self._origin: float | None = None

    def has(self, keys: Sequence[str]) -> bool:
        """Whether some file has all these columns."""
        return bool(self._having(keys))

    def unit(self, key: str) -> str:
        """The unit in the heading of our column `key`, which must exist; empty if it gives none."""
        return self._having([key])[0].unit(key)

    def heading(self, key: str) -> str:
        """The heading of our column `key`, which must exist."""
        return self._having([key])[0].heading(key)

    def require(self, groups: Mapping[str, Sequence[str]]) -> None:
        """Refuse a log that lacks any of these groups of columns, each under its meaning."""
        lacking = {
            meaning: [key for key in keys if not self.has([key])] or list(keys)
            for meaning, keys in groups.items()
            if not self.has(keys)
        }
        if lacking:
            what = " and no ".join(f"{name} ({', '.join(keys)})" for name, keys in lacking.items())
            example = next(iter(lacking.values()))[0]
            raise InputError(
                f"{self._path}: has no {what}; name a column with `--remap {example}:=NAME`; "
                f"{self._held()}"
            )

    def series(self, keys: Sequence[str]) -> Series:
        """These columns from all files that have them, in SI and in the order of time."""
        files = self._having(keys)
        headings = ", ".join(files[0].heading(key) for key in keys)
        parts = [file.series(keys) for file in files]
        parts = [part for part in parts if len(part.times)]
        if not parts:
            raise InputError(f"{self._path}: no row has a time and all of {headings}")
        self._check_overlaps(parts, keys[0])
        rows = np.vstack([np.column_stack([p.times, p.stamps, p.values]) for p in parts])
        _, first = np.unique(rows, axis=0, return_index=True)  # A file may repeat part of another.
        rows = rows[np.sort(first)]
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        self._origin = rows[0, 0] if self._origin is None else self._origin
        source = parts[0].topic
        if len(parts) > 1:
            source += f" and {len(parts) - 1} more"
        self._read.append(f"Read {headings} from {source}.")
        return Series(source, rows[:, 0] - self._origin, rows[:, 1] - self._origin, rows[:, 2:])

    def notes(self) -> tuple[str, ...]:
        """Sentences for the user on what has been read, and what was guessed."""
        guesses = dict.fromkeys(note for file in self._files for note in file.notes)
        return *self._read, *guesses

    def _having(self, keys: Sequence[str]) -> list[Columns]:
        return [file for file in self._files if file.has(keys)]

    def _held(self) -> str:
        names = [*dict.fromkeys(name for file in self._files for name in file.table.headings)]
        more = ", ..." if len(names) > _MAX_LISTED else ""
        return f"its columns are {', '.join(names[:_MAX_LISTED])}{more}"

    def _check_overlaps(self, parts: Sequence[Series], key: str) -> None:
        """Refuse parts that differ at the same time, lest two drives or sensors be interleaved."""
        for first, second in itertools.permutations([run for p in parts for run in _runs(p)], 2):
            shared = first.rows(_amid(first.times, np.sort(second.times)))
            same = np.isin(shared.times, second.times) & np.isin(shared.values[:, 0], second.values)
            if len(same) <= 5 or same.mean() > 0.9:
                continue
            if first.topic == second.topic:
                cause = (
                    f"the time in {first.topic} starts again; put each drive in a file of its own"
                )
                raise InputError(f"{self._path}: {cause}")
            raise InputError(
                f"{self._path}: {first.topic} and {second.topic} differ in {key} at one time; "
                f"give two drives as two logs, or choose with `--remap {key}:=FILE:NAME`"
            )


def _amid(times: Array, others: Array) -> Mask:
    """Which of `times` lie between two of `others` that are less than a second apart."""
    intervals = np.r_[np.inf, np.diff(others), np.inf]
    return np.asarray(intervals[np.searchsorted(others, times)] < 1)


def _runs(part: Series) -> list[Series]:
    """The stretches between leaps back in time, as where files were pasted together."""
    steps = np.diff(part.times)
    leaps = np.flatnonzero(steps < -1) + 1
    if len(leaps) > _MOST_LEAPS:
        return [part]
    edges = itertools.pairwise([0, *leaps, len(part.times)])
    return [part.rows(slice(first, last)) for first, last in edges]
