"""Hold a reference that has moved since it was planned against the robot's limits."""

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.maths.arrays import Array

_WIDEST_BERTH = 0.3  # m
_SIDES = np.vstack([np.eye(3), -np.eye(3)])
_MOST_POINTS = 60


def barred(task: RobotTask, place: Array) -> str:
    """Why the vehicle or the tool may not be at `place` (m), or nothing.

    An arm's joints are not known from that, and are watched as it moves.
    """
    cause = task.robot.space.unreachable(place)
    if cause or not task.axes.spatial:
        return cause
    return task.violation(task.robot.handling.ready_at(place))


def crossing(task: RobotTask, places: Array, radius: float) -> str | None:
    """What the way through `places` would break, if anything. `radius` is the goal's (m)."""
    covered = np.append(0, np.cumsum(np.linalg.norm(np.diff(places, axis=0), axis=1)))
    spacing = max(min(radius, _WIDEST_BERTH) / 2, covered[-1] / _MOST_POINTS)
    marks = np.arange(covered[-1], spacing, -spacing)[::-1]
    points = np.transpose([np.interp(marks, covered, axis) for axis in places.T])
    return next(filter(None, (barred(task, point) for point in points)), None)


def barrier(task: RobotTask, places: Array, radius: float) -> str | None:
    """As `crossing`, or else what that way ends nearer to than it began."""
    if cause := crossing(task, places, radius) or barred(task, places[-1]):
        return cause
    if not task.axes.spatial:  # Its clearance is a berth already.
        return None
    berth = min(radius, _WIDEST_BERTH) * _SIDES
    here, there = (
        [*filter(None, (barred(task, one) for one in place + berth))] for place in places[[0, -1]]
    )
    return there[0] if len(there) > len(here) else None
