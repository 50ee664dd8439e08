"""A run's episodes as CSV."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence

from dps_ros.store.journal import read_journal
from dps_ros.store.run_folder import RunFolder

_COLUMNS = ("phase", "index", "role", "status", "reward", "success", "seconds", "cause")


def episodes_csv(folder: RunFolder) -> str:
    """The journal, with a row for each episode."""
    records = read_journal(folder.journal)
    size = len(records[0].theta) if records else 0
    header = [*_COLUMNS, *(f"theta_{i}" for i in range(size))]
    rows = (
        [*(getattr(record, name) for name in _COLUMNS), *record.theta.tolist()]
        for record in records
    )
    return _as_csv(header, rows)


def steps_csv(folder: RunFolder) -> str:
    """The traces, with a row for each step."""
    traces = [(record.index, trace) for record, trace in folder.robot_traces()]
    tables = ("state", "pd", "correction", "command")
    widths = {name: max(trace[name].shape[-1] for _, trace in traces) for name in tables}

    def rows() -> Iterator[list[object]]:
        for index, trace in traces:
            for step in range(len(trace["command"])):
                values = [value for name in tables for value in trace[name][step].tolist()]
                yield [index, float(trace["time"][step]), *values]

    header = ["index", "time", *(f"{name}_{i}" for name in tables for i in range(widths[name]))]
    return _as_csv(header, rows())


def _as_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@")):
        return f"'{value}"  # A spreadsheet would run it as a formula.
    return "" if isinstance(value, float) and math.isnan(value) else value
