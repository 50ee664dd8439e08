"""The parts that all six-degree-of-freedom models share, outside their kernels."""

import math

import numpy as np

from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import wxyz_from_angles
from dps_ros.robots.marine import rigid_body
from dps_ros.robots.marine.hull_settings import OpenWater
from dps_ros.robots.marine.sea import SeaDynamics


class SixDofDynamics(SeaDynamics):
    """The base of six-degree-of-freedom models: a rigid body in gusts and waves, with noise."""

    def first_body(self, conditions: OpenWater, start: Array, rng: np.random.Generator) -> Array:
        body = self.body_at(conditions, start)
        if conditions.gusts or conditions.wave_height:
            body[rigid_body.GUST_PHASES : rigid_body.LOOP] = rng.uniform(0, math.tau, 6)
        return body

    def noise(self, conditions: OpenWater, rng: np.random.Generator, rows: int) -> Array:
        noise = np.zeros((rows, 12))
        if conditions.sensor_noise or conditions.heading_noise:
            spreads = [*[conditions.sensor_noise] * 3, conditions.heading_noise]
            draws = rng.standard_normal((rows, 7))
            noise[:, :4], noise[:, 6:9] = draws[:, :4] * spreads, draws[:, 4:] * spreads[0] / 2
        return noise


def at_rest(pose: Array, heading: float, actuators: int) -> Array:
    """A `body` array at rest, with `actuators` entries for the actuators' states.

    `pose` is x, y and z (m), and may go on with the heading, roll and pitch (rad). Without those
    the body is level, at `heading`.
    """
    body = np.zeros(rigid_body.THRUSTS + actuators)
    body[:3] = pose[:3]
    body[3:6] = pose[3:6] if len(pose) > 3 else (heading, 0, 0)
    body[2] = min(body[2], 0.0)
    body[rigid_body.QUATERNION : rigid_body.VELOCITY] = wxyz_from_angles(*body[3:6].tolist())
    return body


def check_seabed(conditions: OpenWater, places: Array) -> None:
    """Raise `SettingError` if any of `places`, (n, 3) in metres, is at or below the seabed."""
    depths = places[:, :2] @ conditions.seabed_slope - places[:, 2]
    deepest = depths.max()
    if (conditions.seabed_depth or math.inf) <= deepest:
        raise SettingError("seabed_depth", f"must be below the task's deepest {deepest:g} m")
