"""Gather the steps of one goal from the reports, as the trace of an episode."""

import numpy as np

from dps_ros.control.reference import Reference
from dps_ros.execution.orders import Report
from dps_ros.maths.arrays import Array
from dps_ros.tasks.episode import Trace


class GoalTrace:
    """The control steps of one goal, gathered from the executor's reports.

    A step that no report has brought repeats the one before it.
    """

    def __init__(self, reference: Reference, state_size: int) -> None:
        self._reference, self._state_size = reference, state_size
        self._rows: list[Array] = []
        """A row for each step: the terrain offset, the state, and the command that led to it."""
        self._driven: dict[int, Array] = {}
        """The rows of the trace's `reference` that reports have brought, by their steps."""

    def add(self, report: Report) -> None:
        """Take a report of this goal. Its last row is that of its step."""
        new = report.step + 1 - len(self._rows)
        if not len(report.rows) or new <= 0:
            return
        if report.driven is not None:
            self._driven[report.step] = report.driven
        rows = report.rows[-new:].copy()
        rows[:, 0] = report.memory.lift
        self._rows += [self._rows[-1] if self._rows else rows[0]] * (new - len(rows)) + [*rows]

    def __len__(self) -> int:
        return max(len(self._rows) - 1, 0)

    def trace(self) -> Trace:
        """Return the steps as a trace: `time`, `state`, `command`, any `lift` and `reference`."""
        lift, states, commands = np.hsplit(np.array(self._rows), [1, 1 + self._state_size])
        times = np.arange(len(states)) * round(1e9 * self._reference.times[1]) / 1e9
        trace = {"time": times, "state": states, "command": commands[1:]}
        if self._driven:
            trace["reference"] = self._driven_rows(times)
        return trace | {"lift": lift.ravel()} if lift.any() else trace

    def _driven_rows(self, times: Array) -> Array:
        """The reference as driven: as planned until its first reported row, then interpolated."""
        planned = ((step, self._reference.at(step)) for step in range(min(self._driven)))
        known = {step: [times[step], *wanted.position, wanted.heading] for step, wanted in planned}
        steps, rows = zip(*(known | self._driven).items(), strict=True)
        every = np.arange(len(times))
        return np.column_stack([np.interp(every, steps, column) for column in np.transpose(rows)])
