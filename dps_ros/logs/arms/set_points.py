"""Convert the set-points of an arm's position controller to the velocities that they ask for."""

from collections.abc import Sequence

import numpy as np

from dps_ros.logs.log import Series
from dps_ros.maths.arrays import Array

LONGEST_STEP = 0.5
"""The longest silence between set-points after which nothing else can have moved the arm (s)."""


def measured_at(state: Series, times: Array) -> Array:
    """The joints' positions and then their velocities, a row for each of `times` (s)."""
    return np.transpose([np.interp(times, state.times, column) for column in state.values.T])


def rates_of_positions(sent: Series, state: Series, grid: Array, endless: Sequence[int]) -> Array:
    """The mean velocity of the set-point from each time of `grid` to the next.

    A forward controller holds each set-point until the next. A stream of them is taken as the line
    through the middles of those stairs. After a silence, the first is a step from the arm's pose.

    Args:
        sent: The position commands (rad or m).
        state: The joints' measured positions and velocities.
        grid: The times (s): (n,).
        endless: The indices of the continuous joints.

    Returns:
        The velocities (rad/s or m/s): (n - 1, joints).
    """
    sent = sent.rows(np.append(np.diff(sent.times) > 0, True))
    points, arm = sent.values.copy(), measured_at(state, sent.times)[:, : sent.values.shape[1]]
    for joint in endless:
        # The controller passes angles on as they are, so only the arm shows which way it went.
        ways = points[:, joint], np.unwrap(points[:, joint])
        points[:, joint] = min(ways, key=lambda way: float(np.std(way - arm[:, joint])))
        points[:, joint] -= _whole_turns(points[0, joint] - arm[0, joint])
    seconds = np.diff(sent.times)
    silent = seconds > LONGEST_STEP
    steps = np.where(silent[:, np.newaxis], points[1:] - arm[1:], np.diff(points, axis=0))
    halves = np.where(silent, 0.0, seconds / 2)
    begins = sent.times[1:] - halves
    ends = sent.times[1:] + np.append(halves[1:], 0.0).clip(min=1e-6)
    travel = np.cumsum(np.vstack([0 * points[:1], steps]), axis=0)
    knots = np.maximum.accumulate(np.r_[sent.times[0], np.column_stack([begins, ends]).ravel()])
    path = [np.interp(grid, knots, column.repeat(2)[:-1]) for column in travel.T]
    return np.asarray(np.diff(path).T / np.diff(grid)[:, np.newaxis])


def _whole_turns(angle: float) -> float:
    return 2 * np.pi * round(angle / (2 * np.pi))
