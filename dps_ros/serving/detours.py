"""First guesses for a search: corrections that take the robot to its target by a detour."""

import itertools
from collections.abc import Iterator

import numpy as np

from dps_ros.control.reference import Reference
from dps_ros.control.task import RobotTask
from dps_ros.execution.orders import Correction
from dps_ros.maths.arrays import Array
from dps_ros.robots.task_space import DIMENSIONS

_LENGTHS = (0.25, 0.5, 0.9)
"""The sideways offsets of the detours, as shares of the straight way's length."""


def detours(task: RobotTask, reference: Reference, knots: Array) -> Iterator[Correction]:
    """Yield corrections at `knots` (s) that lead to the target by a detour.

    A detour goes round an obstacle, or along one level and then to another, as a layered current
    asks. There are none for a moving reference, or for a controller whose gains are unknown.
    """
    if task.controller.kernel_gains is None or reference.moves:
        return
    start, target = reference.goal.start, reference.tables.position[0]
    sides = np.vstack([np.eye(DIMENSIONS), -np.eye(DIMENSIONS)]) * np.linalg.norm(target - start)
    level = np.append(target[:-1], start[-1])
    yield _along(task, [start, level, target], knots)
    for side, length in itertools.product(sides, _LENGTHS):
        yield _along(task, [start, start + length * side, target + length * side, target], knots)
        yield _along(
            task, [start, level + length * side, target + length * side / 2, target], knots
        )


def _along(task: RobotTask, corners: list[Array], knots: Array) -> Correction:
    """Return the feed-forward that takes an ideal velocity-controlled robot along `corners`."""
    assert task.controller.kernel_gains is not None
    kp, kd, _, limit = task.controller.kernel_gains
    speed, points = min(limit.min(), task.safety.max_command), np.array(corners)
    arrivals = np.append(0, np.cumsum(np.abs(np.diff(points, axis=0)).max(axis=1) + 1e-9)) / speed

    def path(times: Array) -> Array:
        return np.transpose([np.interp(times, arrivals, axis) for axis in points.T])

    half = np.ptp(knots[:2]) / 2
    before, after = np.maximum(knots - half, 0), knots + half
    velocity = (path(after) - path(before)) / (after - before)[:, np.newaxis]
    own = (kp * (points[-1] - path(knots)) - kd * velocity).clip(-limit, limit)
    return Correction(knots=knots, heights=velocity - own)
