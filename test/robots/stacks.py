"""The BlueROV2 Heavy of two simulators. Each number and rule is from that simulator's own files.

A wrench is the force forward, left and up, and the moment about the vertical.
"""

import math

import numpy as np
from scipy.spatial.transform import Rotation

# IOES-Lab/dave, description/bluerov2_heavy/model.sdf; its worlds' water has 1,025 kg/m³.
DAVE_BODY = {
    "mass": np.array([13.0, 13.0, 13.0, 0.37]),
    "linear_drag": 0.0,
    "quadratic_drag": np.array([58.42, 55.137, 124.818, 4.0]),
    "lift": 9.8 * (1025 * 0.457 * 0.575 * 0.05 - 13.0 - 8 * 0.002),
    "waterline": 9.8 * 1025 * 0.457 * 0.575,  # The lift that it loses as it surfaces (N/m).
    "lag": 0.0,
}
# Each link's pose: x, y, z, roll, pitch and yaw.
_DAVE_LINKS = [
    (0.14, -0.092, 0, -1.571, 1.571, -0.785),
    (0.14, 0.092, 0, -1.571, 1.571, -2.356),
    (-0.15, -0.092, 0, -1.571, 1.571, 0.785),
    (-0.15, 0.092, 0, -1.571, 1.571, 2.356),
    *((x, y, 0.064, 0, 0, 0) for x in (0.118, -0.118) for y in (-0.215, 0.215)),
]
_DAVE_JOINT_AXIS = (0, 0, -1)

# Stonefish ships no BlueROV2; this is bvibhav/stonefish_bluerov2, scenarios/bluerov2.scn.
_STONEFISH_ORIGINS = [
    (0.1355, 0.1, 0.0725, 0, 0, -math.pi / 4),
    (0.1355, -0.1, 0.0725, 0, 0, math.pi / 4),
    (-0.1475, 0.1, 0.0725, 0, 0, -3 * math.pi / 4),
    (-0.1475, -0.1, 0.0725, 0, 0, 3 * math.pi / 4),
    *((x, y, 0, 0, -math.pi / 2, 0) for x in (0.12, -0.12) for y in (0.218, -0.218)),
]
_INVERTED = np.array([1, 1, 0, 0, 0, 1, 1, 0], dtype=bool)
_RIGHT_HANDED = np.array([1, 1, 0, 0, 1, 0, 0, 1], dtype=bool)
_DENSITY, _THRUST_COEFF, _DIAMETER, _MAX_SETPOINT = 1031, 0.167, 0.076, 3600 / 60 * math.tau


def _mixer(poses, axis):
    """A row a thruster: the wrench of 1 N along `axis` of its own frame."""
    poses = np.array(poses)
    directions = Rotation.from_euler("xyz", poses[:, 3:]).apply(axis)
    return np.column_stack([directions, np.cross(poses[:, :3], directions)[:, 2]])


_DAVE_MIXER = _mixer(_DAVE_LINKS, _DAVE_JOINT_AXIS)
_STONEFISH_MIXER = _mixer(_STONEFISH_ORIGINS, (1, 0, 0)) * [1, -1, -1, -1]  # From its own frame.


def dave_wrench(newtons):
    """gz-sim's Thruster.cc pushes along the joint's axis, whatever thrust_coefficient's sign."""
    return newtons @ _DAVE_MIXER


def stonefish_wrench(set_points, *, normalized):
    """Thruster.cpp, and FDThrust in still water. A scenario's default is not `normalized`."""
    rates = np.clip(
        set_points * (_MAX_SETPOINT if normalized else 1), -_MAX_SETPOINT, _MAX_SETPOINT
    )
    turns = rates / math.tau * np.where(_INVERTED == _RIGHT_HANDED, -1, 1)
    return _DENSITY * _THRUST_COEFF * _DIAMETER**4 * turns * abs(turns) @ _STONEFISH_MIXER
