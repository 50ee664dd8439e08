"""Check a reference that has moved since it was planned against the robot's limits."""

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.maths.arrays import Array

_WIDEST_BERTH = 0.3
"""The clearance that a moved reference keeps from a limit, unless its radius is less (m)."""
_SIDES = np.vstack([np.eye(3), -np.eye(3)])
_MOST_POINTS = 60
"""The most points at which a way is checked."""


def barred(task: RobotTask, place: Array) -> str | None:
    """Return why the vehicle or the tool may not be at `place` (m), or None if it may.

    An arm's joints are not known from that, and are watched as it moves.
    """
    cause = task.robot.space.unreachable(place)
    if cause or not task.axes.spatial:
        return cause
    return task.violation(task.robot.handling.ready_at(place))


def crossing(task: RobotTask, places: Array, radius: float) -> str | None:
    """Return the first limit that the way through `places` (m), shape (n, 3), breaks, or None.

    `radius` is the goal's (m), and sets the spacing of the points that are checked.
    """
    covered = np.append(0, np.cumsum(np.linalg.norm(np.diff(places, axis=0), axis=1)))
    spacing = max(min(radius, _WIDEST_BERTH) / 2, covered[-1] / _MOST_POINTS)
    marks = np.arange(covered[-1], spacing, -spacing)[::-1]
    points = np.transpose([np.interp(marks, covered, axis) for axis in places.T])
    return next(filter(None, (barred(task, point) for point in points)), None)


def barrier(task: RobotTask, places: Array, radius: float) -> str | None:
    """Return a limit that the way through `places` breaks or ends too near, or None.

    An end within the berth of a limit counts only if the way's beginning is more clear than that.
    """
    if cause := crossing(task, places, radius) or barred(task, places[-1]):
        return cause
    if not task.axes.spatial:  # Its clearance is a berth already.
        return None
    berth = min(radius, _WIDEST_BERTH) * _SIDES

    def limits_around(place: Array) -> list[str]:
        causes = (barred(task, point) for point in place + berth)
        return [cause for cause in causes if cause]

    here, there = limits_around(places[0]), limits_around(places[-1])
    return there[0] if len(there) > len(here) else None
