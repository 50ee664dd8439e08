"""Checks of a robot on its way home: that it keeps within its limits, and makes progress."""

import collections

import numpy as np

from dps_ros.control.reference import Reference
from dps_ros.control.task import RobotTask
from dps_ros.errors import VoidEpisodeError
from dps_ros.maths.arrays import Array

_CLEAR_SECONDS = 1.0
"""How long the robot may have been within its limits, and still pass one again (s)."""
_FURTHEST_OUTSIDE = 10
"""How far outside the fence the robot may be, in start tolerances."""
_LEAST_SPARE = 0.5
"""The share of an arm's clearance that must be left, unless it began with less."""
_SPARE_NOISE = 0.2
"""The share of that clearance by which it may come nearer than it began, as by noise."""
_LEAST_PROGRESS = 0.1
"""The least approach to the point within the patience, in start tolerances.

It is measured between the means of thirds of that time.
"""


class LimitCheck:
    """The check of the limits on the way home, which raises `VoidEpisodeError` if it is unsafe.

    An aborted episode ends past a limit, so the way home may begin a little outside it.
    """

    def __init__(self, task: RobotTask, reference: Reference) -> None:
        self._task, self._longest = task, reference.goal.duration
        self._limits = [limit for limit in task.limits if limit.binds_way_home]
        self._violated_at = 0.0
        self._least_spare = _LEAST_SPARE

    def __call__(self, seconds: float, state: Array) -> None:
        task = self._task
        violation = task.violation(state, self._limits)
        if not violation:
            return
        spare = min(limit.spare(state) for limit in task.limits)
        if not seconds:  # It may stay as near as it began, but come no nearer.
            self._least_spare = min(_LEAST_SPARE, spare - _SPARE_NOISE)
        outside = task.fence.excess(task.axes.position(state))
        if (
            outside > _FURTHEST_OUTSIDE * task.safety.start_tolerance
            or spare < self._least_spare
            or seconds - self._violated_at > _CLEAR_SECONDS + task.period
            or seconds > self._longest
        ):
            raise VoidEpisodeError(f"it is not safe to drive home: {violation}")
        self._violated_at = seconds


class Progress:
    """A stall detector for the way to one point, over a window of `patience` seconds.

    Any axis that nears the point counts, since a vehicle may first rise out of a current.
    """

    def __init__(self, task: RobotTask, patience: float) -> None:
        self._patience = patience
        self._least = _LEAST_PROGRESS * task.safety.start_tolerance
        self._rows: collections.deque[tuple[float, Array]] = collections.deque()

    def has_stalled(self, seconds: float, offset: Array) -> bool:
        """Take the axes' `offset` from the point (m or rad), and judge the time up to `seconds`."""
        self._rows.append((seconds, offset))
        if seconds - self._rows[0][0] < self._patience or len(self._rows) < 3:
            return False
        thirds = np.array_split(np.array([row[1] for row in self._rows]), 3)
        *earlier, last = (np.abs(third.mean(axis=0)) for third in thirds)
        self._rows.popleft()
        return bool((np.max(earlier, axis=0) - last).max() < self._least)
