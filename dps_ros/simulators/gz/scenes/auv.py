"""The simple AUV: a thruster for each axis, and a pair that turns it."""

from typing import Any

import numpy as np

from dps_ros.control.goal_task import GoalTask
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import entry_point
from dps_ros.robots.marine import auv
from dps_ros.robots.marine.sdf.buoyancy import FRESH_WATER
from dps_ros.robots.marine.vehicle.settings import Thruster
from dps_ros.simulators.gz.scenes.hull import Hull
from dps_ros.simulators.gz.scenes.sea import SeaScene

_THRUSTERS = (
    Thruster((0, 0, 0), (1, 0, 0)),
    Thruster((0, 0, 0), (0, 1, 0)),
    Thruster((0, 0, 0), (0, 0, 1)),
    Thruster((0, -0.5, 0), (1, 0, 0)),  # A metre apart, so each one's force is the torque.
    Thruster((0, 0.5, 0), (-1, 0, 0)),
)
# The AUV's built-in model cannot tilt, so these two keep it upright in Gazebo.
_BUOYANCY_HEIGHT = 0.05
"""The height of the centre of buoyancy above the centre of gravity (m)."""
_TILT_DAMPING = 2.5
"""The damping of roll and pitch (N m s for each kg m² of inertia)."""


class AuvScene(SeaScene):
    """The simple AUV in Gazebo Harmonic, as a neutrally buoyant hull."""

    def __init__(self, task: GoalTask, sea: Any, body: Array) -> None:
        hull = Hull(
            size=(1.4, 1.0, 0.9),
            mass=sea.mass,
            inertia=[sea.yaw_inertia] * 3,
            volume=sea.mass / FRESH_WATER,
            centre_of_buoyancy=(0, 0, _BUOYANCY_HEIGHT),
            added_mass=[sea.added_mass] * 3 + [0] * 3,
            linear_drag=[0] * 3 + [_TILT_DAMPING * sea.yaw_inertia] * 2 + [0],
            quadratic_drag=[sea.drag] * 3 + [0, 0, sea.yaw_drag],
            thrusters=_THRUSTERS,
        )
        super().__init__(task, sea, body, hull.model(), hull.volume)
        self._record = task.robot.dynamics.record(sea)

    def _drive(self, command: Array, seconds: float) -> tuple[Any, Array]:
        current = entry_point(auv.drive)(self._record, self._body, command, seconds)
        return current, np.append(self._body[8:12], self._body[11])
