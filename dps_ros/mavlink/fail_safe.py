"""Set-points that leave an ArduSub near where it was, if no other follows.

ArduSub runs a lone set-point on at twice its velocity for 3 s. It also closes on a position at a
known rate. So a velocity is sent as the lead in position that makes ArduSub ask for it.
"""

from collections.abc import Mapping

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.robots.marine.setpoints import Setpoint
from dps_ros.robots.marine.vehicle.ardusub import CLIMB_ACCELERATION


def as_lead(point: Setpoint, gains: Mapping[str, float]) -> Setpoint:
    """The same motion with no velocity. `gains` are the vehicle's, by the model's keys."""
    level = _lead(point.velocity[:2], gains["position_jerk"], gains["position_acceleration"])
    climb = _lead(point.velocity[2:], gains["position_climb_jerk"], CLIMB_ACCELERATION)
    return Setpoint(point.position + np.append(level, climb), np.zeros(3), point.heading)


def _lead(velocity: Array, jerk: float, acceleration: float) -> Array:
    """The inverse of the `sqrt_controller` in ArduPilot's `shape_pos_vel_accel` (m)."""
    gain, braking = jerk / acceleration / 2, acceleration / 2
    if (speed := float(np.linalg.norm(velocity))) <= braking / gain:
        return velocity / gain
    return velocity / speed * (speed**2 / braking + braking / gain**2) / 2
