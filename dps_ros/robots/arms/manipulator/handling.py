"""How a manipulator comes home."""

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.robots.arms.jointed import JointHandling
from dps_ros.robots.arms.manipulator import planner, queries
from dps_ros.robots.arms.manipulator.layout import ACCELERATION, HIGH, JERK
from dps_ros.robots.arms.manipulator.mechanism import Mechanism
from dps_ros.robots.handling import Follow

_GAIN, _SPEED, _ROOM = 1.5, 0.5, 1.5


class ManipulatorHandling(JointHandling):
    """A manipulator's handling: its way home is planned in the joints, clear of everything."""

    screens_trials, waypoint_tolerance = True, 0.01

    def __init__(self, mechanism: Mechanism) -> None:
        super().__init__(mechanism.axes)
        self._arm, self.stop_time = mechanism, mechanism.stop_time

    def way_home(self, state: Array, start: Array) -> list[Array] | None:
        """First away from what it has stopped near, and then with room to spare."""
        arm, first = self._arm, np.array(self.axes.position(state))
        ranges = arm.ranges[: HIGH + 1]
        room = np.minimum(_ROOM * arm.pairs.clearance, 0.99 * arm.distances(start))
        if (arm.distances(first) < 0).any():  # Nothing tells what a move would then drag along.
            return None
        way = planner.back_off(
            first, lambda q: float((arm.distances(q) - room).min(initial=1)), ranges
        )
        first = way[-1] if way else first
        room = np.minimum(room, 0.99 * arm.distances(first))
        rest = planner.plan(
            first, start, lambda a, b: queries.is_clear(arm.layout, a, b, room), ranges
        )
        return rest and [*way[4::5], *way[-1:], *rest]

    def homing(self, point: Array, state: Array, max_command: float, follow: Follow) -> Array:
        """Straight in the joints, as the way was planned."""
        way = point - self.axes.position(state)
        command, left = _GAIN * way, np.abs(way).max() + 1e-9
        acceleration, jerk = self._arm.layout.ranges[[ACCELERATION, JERK]].min(axis=1)
        stoppable = min(np.sqrt(acceleration * left), np.cbrt(jerk * left**2) / 2)
        queries.keep_speed(self._arm.layout, float(min(max_command, _SPEED, stoppable)), command)
        return np.asarray(command)
