"""What a manipulator's kernels read: tables, scratch space, and views of MuJoCo's own arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dps_ros.maths.arrays import Array

# The columns of `ManipulatorLayout.joints`, with a row for each MuJoCo joint, mimics too.
LEADER, MULTIPLIER, OFFSET, SLIDES, MOVES_TOOL, EFFORT, INERTIA, FRICTION = range(8)
# The rows of `ManipulatorLayout.ranges`, which has a column for each steered joint.
LOW, HIGH, SPEED, POSTURE, ACCELERATION, JERK = range(6)


class Data(NamedTuple):
    """The address of one MuJoCo `mjData`, and views of the arrays in it that the kernels use."""

    address: int
    qpos: Array
    qvel: Array
    bias: Array
    applied: Array
    anchors: Array
    axes: Array
    tool: Array
    tool_rotation: Array


class Pairs(NamedTuple):
    """The pairs of shapes that are kept apart, with one row per pair."""

    geoms: NDArray[np.int32]
    """MuJoCo's ids of the two geoms, shape (pairs, 2). An obstacle comes second."""
    clearance: Array
    """The distance that each pair must keep (m), shape (pairs,)."""
    reach: Array
    """The most that a unit of each joint can change the distance, shape (pairs, joints)."""
    known: Array
    """The last measured distance (m), then the joints at that time; shape (pairs, 1 + joints)."""


class ManipulatorLayout(NamedTuple):
    """All the data that a manipulator's kernels read, and their scratch space.

    Kernels leave nothing in it that changes a later result, but each thread needs its own.
    """

    model: int
    """The address of the `mjModel`."""
    physics: Data
    query: Data
    """A second `mjData`, for kinematics at any pose beside the simulated one."""
    payload: Array
    """A view of the payload body's mass (kg), shape (1,)."""
    timestep: float
    joints: Array
    own_rows: NDArray[np.int32]
    """The row in `joints` of each steered joint."""
    ranges: Array
    levers: Array
    """The furthest that a unit of each steered joint can move any link (m)."""
    pairs: Pairs
    orientation: Array
    """The tool's wanted rotation, row by row; if empty, it is free."""
    length: float
    """The arm's reach (m)."""
    stop_time: float
    brakes: bool
    """Whether the clearance must also hold while the command ramps down."""
    jacobian: Array
    scratch: Array
