"""A manipulator's collision-free return to its start."""

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.robots.arms.jointed import JointHandling
from dps_ros.robots.arms.manipulator import planner, queries
from dps_ros.robots.arms.manipulator.layout import ACCELERATION, HIGH, JERK
from dps_ros.robots.arms.manipulator.mechanism import Mechanism
from dps_ros.robots.handling import Follow

_HOMING_GAIN = 1.5
"""The proportional gain from a joint's error to its commanded velocity (1/s)."""
_HOMING_SPEED = 0.5
"""The highest joint speed on the way home (rad/s or m/s)."""
_CLEARANCE_FACTOR = 1.5
"""The clearance that the way home aims for, as a multiple of the usual one."""


class ManipulatorHandling(JointHandling):
    """A manipulator's handling: its way home is planned in the joints, clear of everything."""

    screens_trials = True
    waypoint_tolerance = 0.01

    def __init__(self, mechanism: Mechanism) -> None:
        super().__init__(mechanism.axes)
        self._arm, self.stop_time = mechanism, mechanism.stop_time

    def way_home(self, state: Array, start: Array) -> list[Array] | None:
        """Waypoints that back off from anything near, then go home with clearance to spare."""
        arm, first = self._arm, np.array(self.axes.position(state))
        ranges = arm.ranges[: HIGH + 1]
        room = np.minimum(_CLEARANCE_FACTOR * arm.pairs.clearance, 0.99 * arm.distances(start))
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
        if rest is None:
            return None
        return [*way[4::5], *way[-1:], *rest]

    def homing(self, point: Array, state: Array, max_command: float, follow: Follow) -> Array:
        """The command along a straight line in joint space, as the path was planned."""
        way = point - self.axes.position(state)
        command, left = _HOMING_GAIN * way, np.abs(way).max() + 1e-9
        acceleration, jerk = self._arm.layout.ranges[[ACCELERATION, JERK]].min(axis=1)
        stoppable = min(np.sqrt(acceleration * left), np.cbrt(jerk * left**2) / 2)
        queries.keep_speed(
            self._arm.layout, float(min(max_command, _HOMING_SPEED, stoppable)), command
        )
        return np.asarray(command)
