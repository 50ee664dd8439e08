"""Conversions between the mission's ENU world frame and the frames that vehicles use.

A vehicle's whole state is x, y, z, heading, roll, pitch, its velocity, and its rates about z, x and
y, all in the world frame. These run for every message, so they use plain floats where they can.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel

WITHOUT_TILT = np.array([0, 1, 2, 3, 6, 7, 8, 9])
"""The entries of a whole state that a model without roll and pitch has."""
_Rows = Sequence[Sequence[float]]


def matrix_from_xyzw(x: float, y: float, z: float, w: float) -> Array:
    """The rotation matrix of a quaternion; NaN if that is too far from unit length."""
    return np.array(_rotation_rows(x, y, z, w))


def _rotation_rows(x: float, y: float, z: float, w: float) -> _Rows:
    norm = x * x + y * y + z * z + w * w
    s = 2 / norm if 0.5 < norm < 2 else math.nan
    return (
        (1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)),
        (s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)),
        (s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y)),
    )


def _rotated(rows: _Rows, x: float, y: float, z: float) -> list[float]:
    return [a * x + b * y + c * z for a, b, c in rows]


@kernel
def wxyz_from_angles(
    heading: float, roll: float, pitch: float
) -> tuple[float, float, float, float]:
    """The quaternion w, x, y, z of Euler angles (rad): about z, the new y, then the new x."""
    cz, sz = math.cos(heading / 2), math.sin(heading / 2)
    cx, sx = math.cos(roll / 2), math.sin(roll / 2)
    cy, sy = math.cos(pitch / 2), math.sin(pitch / 2)
    return (
        cz * cy * cx + sz * sy * sx,
        cz * cy * sx - sz * sy * cx,
        cz * sy * cx + sz * cy * sx,
        sz * cy * cx - cz * sy * sx,
    )


def angles_of(to_world: Array) -> tuple[float, float, float]:
    """The heading, roll and pitch of a rotation matrix (rad)."""
    return _angles_of(to_world.tolist())


def _angles_of(to_world: _Rows) -> tuple[float, float, float]:
    (east, back, _), (north, ahead, _), (down, left, up) = to_world
    if math.hypot(east, north) < 1e-9:  # Upright, where heading and roll turn about the same line.
        return math.atan2(-back, ahead), 0.0, math.copysign(math.pi / 2, -down)
    return math.atan2(north, east), math.atan2(left, up), math.atan2(-down, math.hypot(left, up))


def turned(x: float, y: float, angle: float) -> tuple[float, float]:
    """A horizontal vector, rotated by `angle` from x towards y (rad)."""
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * x - sin * y, sin * x + cos * y


def swap_ned(vector: Sequence[float]) -> list[float]:
    """An east-north-up vector as north-east-down, or the reverse."""
    return [vector[1], vector[0], -vector[2]]


def state_from_odometry(values: Sequence[float], *, world: bool, ned: bool) -> Array:
    """A vehicle's whole state in ENU, (12,), from the values of an odometry message.

    Args:
        values: The position, the quaternion's x, y, z and w, and the twist, as in the message.
        world: Whether the twist is in the world frame, and not the body's.
        ned: Whether the message is in north-east-down.
    """
    to_world, linear, angular = _rotation_rows(*values[3:7]), values[7:10], values[10:13]
    if not world:
        linear, angular = _rotated(to_world, *linear), _rotated(to_world, *angular)
    (x, y, z), (vx, vy, vz), (wx, wy, wz) = values[:3], linear, angular
    heading, roll, pitch = _angles_of(to_world)
    if ned:
        return np.array([y, x, -z, math.pi / 2 - heading, roll, -pitch, vy, vx, -vz, -wz, wy, wx])
    return np.array([x, y, z, heading, roll, pitch, vx, vy, vz, wz, wx, wy])


def variances_of(pose: Sequence[float], twist: Sequence[float]) -> tuple[float, float, float]:
    """The largest variance of the position and of the velocity, and that of the heading.

    They are from two 6 by 6 covariances. A negative value or NaN means unknown, and gives 0.
    """
    return (
        float(max(0.0, pose[0], pose[7], pose[14])),
        float(max(0.0, twist[0], twist[7], twist[14])),
        float(max(0.0, pose[35])),
    )


def odometry_from_state(state: Sequence[float]) -> list[float]:
    """A state's odometry values, in ENU with a body twist. It may lack roll and pitch."""
    if len(state) == len(WITHOUT_TILT):
        w, x, y, z = wxyz_from_angles(state[3], 0.0, 0.0)
        twist = [*turned(state[4], state[5], -state[3]), state[6], 0.0, 0.0, state[7]]
    else:
        w, x, y, z = wxyz_from_angles(*state[3:6])
        rates = np.array([state[6:9], [state[10], state[11], state[9]]])
        twist = (rates @ matrix_from_xyzw(x, y, z, w)).ravel().tolist()
    return [*state[:3], x, y, z, w, *twist]


def command_in_frame(command: Array, heading: float, *, world: bool, ned: bool) -> list[float]:
    """Convert [forward, left, up, yaw rate] (m/s, rad/s) into the robot's command frame.

    That is the `world` frame or else the body's, with z down if `ned`. `heading` is in ENU (rad).
    """
    x, y, z, yaw_rate = command.tolist()
    if world:
        x, y = turned(x, y, heading)
    if not ned:
        return [x, y, z, yaw_rate]
    return [y, x, -z, -yaw_rate] if world else [x, -y, -z, -yaw_rate]


def command_from_frame(values: Array, heading: float, *, world: bool, ned: bool) -> Array:
    """The inverse of `command_in_frame`: [forward, left, up, yaw rate] (m/s, rad/s)."""
    x, y, z, yaw_rate = values.tolist()
    if ned:
        x, y, z, yaw_rate = (y, x, -z, -yaw_rate) if world else (x, -y, -z, -yaw_rate)
    return np.array([*(turned(x, y, -heading) if world else (x, y)), z, yaw_rate])


def pose_of(turn: Array, place: ArrayLike) -> Array:
    """The 4 by 4 homogeneous transform of the rotation matrix `turn` and the position `place`."""
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = turn, place
    return pose


def rotation_of(values: Sequence[float]) -> Array:
    """The rotation matrix of a roll, pitch and yaw (rad), or of a quaternion's x, y, z and w."""
    if len(values) == 4:
        return matrix_from_xyzw(*(np.array(values) / np.linalg.norm(values)).tolist())
    w, x, y, z = wxyz_from_angles(values[2], values[0], values[1])
    return matrix_from_xyzw(x, y, z, w)
