"""The kernels as functions that Python calls, for whole arrays."""

import math

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import compiled
from dps_ros.maths.vectors import dot
from dps_ros.robots.arms.manipulator import collisions, dynamics, kinematics
from dps_ros.robots.arms.manipulator.layout import ManipulatorLayout

_SWEEP_STEP = 0.01
"""The furthest that any link moves between two poses of a sweep (m)."""

in_the_way = compiled(collisions.in_the_way)
carry_payload = compiled(dynamics.carry_payload)
keep_speed = compiled(kinematics.keep_speed)
pose = compiled(kinematics.pose)


@compiled
def distances(arm: ManipulatorLayout, q: Array) -> Array:
    """The distance between each pair of shapes at the joints `q` (m)."""
    found = np.empty(len(arm.pairs.geoms))
    for pair in range(len(found)):
        found[pair] = collisions.distance(arm, pair, q)
    return found


@compiled
def is_clear(arm: ManipulatorLayout, first: Array, last: Array, clearance: Array) -> bool:
    """Whether each pair keeps its `clearance` on the straight way between two poses."""
    steps = math.ceil((arm.levers * np.abs(last - first)).sum() / _SWEEP_STEP)
    for step in range(1, steps + 1):
        if collisions.too_near(arm, first + (last - first) * step / steps, clearance) >= 0:
            return False
    return True


@compiled
def rotations(arm: ManipulatorLayout, states: Array) -> Array:
    """The tool's rotation matrix in each state, shape (states, 3, 3)."""
    found = np.empty((len(states), 3, 3))
    for row in range(len(states)):
        kinematics.pose(arm, states[row])
        for i in range(9):
            found[row, i // 3, i % 3] = arm.query.tool_rotation[i // 3, i % 3]
    return found


@compiled
def turns_to_go(arm: ManipulatorLayout, states: Array, attitudes: Array) -> Array:
    """The angle (rad) from the tool's orientation to the wanted one in each state; 0 if free."""
    angles = np.zeros(len(states))
    for row in range(len(states)):
        attitude = attitudes[min(row, len(attitudes) - 1)]
        wanted = attitude if kinematics.is_given(attitude) else arm.orientation
        if len(wanted):
            kinematics.pose(arm, states[row])
            turn = kinematics.turn_to_go(arm, wanted)
            angles[row] = math.sqrt(dot(turn, turn))
    return angles
