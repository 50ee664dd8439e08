"""Hold a reference that has moved since it was planned against the robot's limits."""

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.tasks.robot.task import RobotTask

_WIDEST_BERTH = 0.3  # m
_SIDES = np.vstack([np.eye(3), -np.eye(3)])


def barrier(task: RobotTask, places: Array, radius: float) -> str | None:
    """What a reference would break or come near on its way through `places` (m), if anything.

    It may keep whatever nearness the first place has. `radius` is the goal's (m).
    """
    if cause := next(filter(None, map(task.robot.space.unreachable, places[1:])), None):
        return cause
    if not task.axes.spatial:  # An arm's joints are not known yet, and are watched as it moves.
        return None

    def violations(points: Array) -> list[str]:
        states = map(task.robot.handling.ready_at, points)
        return [*filter(None, map(task.violation, states))]

    berth = min(radius, _WIDEST_BERTH) * _SIDES
    ahead = violations(np.vstack([places[1:], places[-1] + berth]))
    return ahead[0] if ahead and len(ahead) > len(violations(places[0] + berth)) else None
