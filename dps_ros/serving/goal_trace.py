"""Gather the steps of one goal from the reports, as the trace of an episode."""

import numpy as np

from dps_ros.execution.orders import Report
from dps_ros.maths.arrays import Array
from dps_ros.tasks.episode import Trace
from dps_ros.tasks.robot.reference import Reference


class GoalTrace:
    """A step that no report has brought repeats the one before it."""

    def __init__(self, reference: Reference, state_size: int) -> None:
        self._reference, self._state_size = reference, state_size
        self._rows: list[Array] = []
        """For each step: the lift, the state, and the command that led up to it."""

    def add(self, report: Report) -> None:
        """Take a report of this goal. Its last row is that of its step."""
        if not len(report.rows) or (new := report.step + 1 - len(self._rows)) <= 0:
            return
        rows = report.rows[-new:].copy()
        rows[:, 0] = report.memory.lift
        self._rows += [self._rows[-1] if self._rows else rows[0]] * (new - len(rows)) + [*rows]

    def __len__(self) -> int:
        return max(len(self._rows) - 1, 0)

    def trace(self) -> Trace:
        """Its `time`, `state` and `command`, and its `lift` if it followed the seabed."""
        lift, states, commands = np.hsplit(np.array(self._rows), [1, 1 + self._state_size])
        times = self._reference.times[: len(states)]
        trace = {"time": times, "state": states, "command": commands[1:]}
        return trace | {"lift": lift.ravel()} if lift.any() else trace
