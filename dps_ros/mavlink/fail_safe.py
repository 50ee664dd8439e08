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
    """The set-point with its velocity turned into a lead in position.

    `gains` are the vehicle's, as `Configuration.conditions` gives them.
    """
    level = _lead(point.velocity[:2], gains["position_jerk"], gains["position_acceleration"])
    climb = _lead(point.velocity[2:], gains["position_climb_jerk"], CLIMB_ACCELERATION)
    return Setpoint(point.position + np.append(level, climb), np.zeros(3), point.heading)


def _lead(velocity: Array, jerk: float, acceleration: float) -> Array:
    """The lead in position (m) at which ArduSub asks for `velocity` (m/s).

    This inverts the `sqrt_controller` in ArduPilot's `shape_pos_vel_accel`, under the limits `jerk`
    (m/s³) and `acceleration` (m/s²).
    """
    gain, braking = jerk / acceleration / 2, acceleration / 2
    speed = float(np.linalg.norm(velocity))
    if speed <= braking / gain:
        return velocity / gain
    return velocity / speed * (speed**2 / braking + braking / gain**2) / 2
