"""Play a log's trajectories as ros2_control's joint trajectory controller does by default."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dps_ros.logs.arms.set_points import LONGEST_STEP, measured_at
from dps_ros.logs.log import Series
from dps_ros.maths.arrays import Array


class Trajectory(NamedTuple):
    """A message that the controller took up at the time `came` (s)."""

    came: float
    due: Array
    """The seconds from `came` to each point; negative for one that its stamp puts in the past."""
    points: Array
    """The positions, velocities and accelerations, or NaN if not given: (points, 3, joints)."""


def accepted(sent: Series, leads: Array) -> tuple[list[Trajectory], list[str]]:
    """The trajectories that the controller runs, and notes on those that it refuses.

    `sent` has the rows of `trajectory_row`. `leads` are how far their stamps were ahead (s).
    """
    firsts = np.flatnonzero(sent.values[:, 0] == 0)
    taken, refused = [], Counter[str]()
    for first, rows in zip(firsts, np.split(sent.values, firsts[1:]), strict=True):
        due = leads[first] + rows[:, 1]
        if (np.diff(due) <= 0).any():
            refused["the times of their points do not increase"] += 1
        elif due[-1] < 0:
            refused["by their stamps they had ended before they came"] += 1
        else:
            taken.append(Trajectory(sent.times[first], due, rows[:, 2:].reshape(len(rows), 3, -1)))
    return taken, [
        f"Left out {count} of the {len(firsts)} trajectories, as the controller does: {reason}."
        for reason, count in refused.items()
    ]


def play(
    trajectories: Sequence[Trajectory],
    state: Series,
    grid: Array,
    scaled: Array,
    endless: Sequence[int],
) -> tuple[Array, float]:
    """Follow the trajectories as the controller would have, each until the next came.

    Args:
        trajectories: Those that the controller accepted, in order.
        state: The joints' measured positions and velocities.
        grid: The times (s): (n,).
        scaled: The trajectories' own clock at those times, which speed scaling slows (s).
        endless: The indices of the continuous joints.

    Returns:
        The set-point's mean velocity from each time to the next (rad/s or m/s): (n - 1, joints);
            and the mean square of the arm's distance from the set-point.
    """
    came = np.array([trajectory.came for trajectory in trajectories])
    count, arm = state.values.shape[1] // 2, measured_at(state, grid)
    path, steps = arm[:, :count].copy(), np.zeros((len(grid), count))
    bounds, began = np.append(np.searchsorted(grid, came), len(grid)), np.interp(came, grid, scaled)
    set_point, idle_since = path[0], -math.inf
    for i, (trajectory, start) in enumerate(
        zip(trajectories, measured_at(state, came), strict=True)
    ):
        rows = slice(bounds[i], bounds[i + 1])
        if rows.start == rows.stop:
            continue
        if trajectory.came - idle_since > LONGEST_STEP:
            set_point = start[:count]
        seconds = scaled[rows] - began[i]
        path[rows] = _sampled(trajectory, start.reshape(2, count), seconds, endless)
        steps[rows] = np.diff(path[rows], axis=0, prepend=[set_point])
        set_point = path[rows][-1]
        idle_since = grid[rows][min(np.searchsorted(seconds, trajectory.due[-1]), len(seconds) - 1)]
    return steps[1:] / np.diff(grid)[:, np.newaxis], float(np.mean((path - arm[:, :count]) ** 2))


def _sampled(trajectory: Trajectory, start: Array, seconds: Array, endless: Sequence[int]) -> Array:
    """The set-points `seconds` after a trajectory came to an arm in the state `start`."""
    due, points = trajectory.due, trajectory.points.copy()
    for joint in endless:  # It takes the short way round to the first point, and to no other.
        points[:, 0, joint] -= math.tau * round((points[0, 0, joint] - start[0, joint]) / math.tau)
    if due[0] > 0:
        due, points = np.append(0.0, due), np.vstack([[np.vstack([start, 0 * start[0]])], points])
    path = np.tile(points[-1, 0], (len(seconds), 1))
    pieces = np.searchsorted(due, seconds, side="right") - 1
    for piece in np.unique(pieces[pieces < len(due) - 1]):
        span, rows = due[piece + 1] - due[piece], pieces == piece
        path[rows] = _spline(points[piece : piece + 2], span, (seconds[rows] - due[piece]) / span)
    return path


def _spline(ends: Array, span: float, shares: Array) -> Array:
    """A line; a cubic if both ends have velocities; a quintic if they have accelerations too."""
    order = int(np.cumprod(np.isfinite(ends).all(axis=(0, 2))).sum())
    known = ends[:, :order] * span ** np.arange(order)[:, np.newaxis]
    powers = range(2 * order)
    at_ends = [
        [math.perm(power, derivative) * end ** max(power - derivative, 0) for power in powers]
        for end in (0, 1)
        for derivative in range(order)
    ]
    coefficients = np.linalg.solve(at_ends, known.reshape(2 * order, -1))
    return np.asarray(np.vander(shares, 2 * order, increasing=True) @ coefficients)
