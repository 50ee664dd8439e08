"""Between the mission's ENU world frame and the frames that robots use."""

import math

import numpy as np

from dps_ros.arrays import Array


def rotation(x: float, y: float, z: float, w: float) -> Array:
    """The matrix of a quaternion; NaN if it is too far from unit length to be one."""
    norm = x * x + y * y + z * z + w * w
    s = 2 / norm if 0.5 < norm < 2 else math.nan
    return np.array(
        [
            [1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)],
            [s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)],
            [s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y)],
        ]
    )


def turned(x: float, y: float, angle: float) -> tuple[float, float]:
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * x - sin * y, sin * x + cos * y


def state_from_ned(state: Array) -> Array:
    north, east, down, heading, v_north, v_east, v_down, turn_rate = state
    return np.array(
        [east, north, -down, math.pi / 2 - heading, v_east, v_north, -v_down, -turn_rate]
    )


def command_in_frame(command: Array, heading: float, *, world: bool, ned: bool) -> list[float]:
    """Express [forward, left, up, yaw rate] as a robot wants it."""
    x, y, z, yaw_rate = command.tolist()
    if world:
        x, y = turned(x, y, heading)
    if not ned:
        return [x, y, z, yaw_rate]
    return [y, x, -z, -yaw_rate] if world else [x, -y, -z, -yaw_rate]
