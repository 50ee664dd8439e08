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
    """One `mjData`."""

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
    """The shapes that are kept apart, a row a pair."""

    geoms: NDArray[np.int32]
    clearance: Array
    reach: Array
    """For each joint, the most that a unit of it can change the pair's distance."""
    known: Array
    """The last distance that was measured, and then the joints at which it was."""


class ManipulatorLayout(NamedTuple):
    """Kernels leave nothing in it that changes a later result, but each thread needs its own."""

    model: int
    physics: Data
    query: Data
    """For kinematics at any pose, beside the one that is being simulated."""
    payload: Array
    """A view of that body's mass."""
    timestep: float
    joints: Array
    own_rows: NDArray[np.int32]
    """For each steered joint, its row in `joints`."""
    ranges: Array
    levers: Array
    """For each steered joint, the furthest that a unit of it can move any link."""
    pairs: Pairs
    orientation: Array
    """The tool's wanted rotation, row by row; if empty, it is free."""
    length: float
    """The arm's reach."""
    stop_time: float
    brakes: bool
    """Whether the clearance must also hold while its command ramps down."""
    jacobian: Array
    scratch: Array
