"""A manipulator's forward kinematics and differential inverse kinematics.

    q' = q0' + Jᵀ (J Jᵀ + λ² I)⁻¹ (v - J q0')

is the damped least squares of Wampler (1986), which stays bounded at a singularity. q0' draws the
joints towards their start, so that a redundant arm does not wander from lap to lap.
"""

import math

from dps_ros.config.schema import Triple
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel
from dps_ros.maths.vectors import add, cross, dot
from dps_ros.robots.arms.manipulator.layout import (
    ACCELERATION,
    HIGH,
    JERK,
    LEADER,
    LOW,
    MOVES_TOOL,
    MULTIPLIER,
    OFFSET,
    POSTURE,
    SLIDES,
    SPEED,
    Data,
    ManipulatorLayout,
)
from dps_ros.robots.arms.manipulator.native import mj_kinematics
from dps_ros.robots.task_space import Aim

_DAMPING = 0.03
"""The damping λ, as a share of the arm's reach."""
_ROTATION_LEVER = 0.25
"""The length that a radian of the tool's rotation counts as, as a share of the reach."""
_POSTURE_GAIN = 0.1
"""The gain that draws the joints towards their start (1/s)."""
_TURN_GAIN = 2.0
"""The gain on an error in orientation, and in a posture that the goal gives (1/s)."""
_MAX_TURN_RATE = 1.0
"""The fastest rate at which an error in orientation is corrected (rad/s)."""
_MIN_APPROACH_TIME = 0.4
"""The shortest time constant with which a joint approaches its limit (s)."""
_TURN_RATE_AT = 9
"""The index in an attitude of the tool's angular velocity, after the rotation matrix."""
_POSTURE_AT = 12
"""The index in an attitude of the wanted joint positions, which their rates follow."""

# The rows of `ManipulatorLayout.scratch`, after six for a matrix.
_TWIST = 6
_SOLUTION = 7
_BASE = 8
_FREE = 9
SCRATCH_POSE = 10
SCRATCH_ROWS = 11


@kernel
def pose(arm: ManipulatorLayout, q: Array) -> None:
    """Run forward kinematics in `arm.query` at the joints `q`, unless it is there already."""
    moved, joints = False, arm.joints
    for i in range(len(joints)):
        value = joints[i, MULTIPLIER] * q[int(joints[i, LEADER])] + joints[i, OFFSET]
        if value != arm.query.qpos[i]:
            moved = True
        arm.query.qpos[i] = value
    if moved:
        mj_kinematics(arm.model, arm.query.address)


@kernel
def tool_motion(arm: ManipulatorLayout, data: Data, i: int) -> tuple[Triple, Triple]:
    """The Jacobian's column for MuJoCo's joint `i`: the tool's linear and angular velocity."""
    share, anchor = arm.joints[i, MOVES_TOOL], data.anchors[i]
    axis = (share * data.axes[i, 0], share * data.axes[i, 1], share * data.axes[i, 2])
    if arm.joints[i, SLIDES]:
        return axis, (0.0, 0.0, 0.0)
    lever = (data.tool[0] - anchor[0], data.tool[1] - anchor[1], data.tool[2] - anchor[2])
    return cross(axis, lever), axis


@kernel
def tool(arm: ManipulatorLayout, state: Array) -> Triple:
    """The tool's position (m), by forward kinematics."""
    pose(arm, state)
    return arm.query.tool[0], arm.query.tool[1], arm.query.tool[2]


@kernel
def tool_kinematics(arm: ManipulatorLayout, state: Array) -> tuple[Triple, Triple, float]:
    """The tool's position (m) and velocity (m/s), and NaN for the heading that it lacks."""
    place, velocity, count = tool(arm, state), (0.0, 0.0, 0.0), len(state) // 2
    for i in range(len(arm.joints)):
        rate = arm.joints[i, MULTIPLIER] * state[count + int(arm.joints[i, LEADER])]
        velocity = add(velocity, tool_motion(arm, arm.query, i)[0], rate)
    return place, velocity, math.nan


@kernel
def is_given(attitude: Array) -> bool:
    """Whether a goal asks for an orientation of its own, in place of the mission's."""
    return len(attitude) > 0 and not math.isnan(attitude[0])


@kernel
def turn_to_go(arm: ManipulatorLayout, wanted: Array) -> Triple:
    """The rotation vector (rad) from the tool's orientation in `arm.query` to `wanted`.

    `wanted` begins with a rotation matrix, row by row.
    """
    sine, trace, now = (0.0, 0.0, 0.0), 0.0, arm.query.tool_rotation
    for i in range(3):
        ours, theirs = (now[0, i], now[1, i], now[2, i]), (wanted[i], wanted[3 + i], wanted[6 + i])
        sine, trace = add(sine, cross(ours, theirs), 0.5), trace + dot(ours, theirs)
    size = math.sqrt(dot(sine, sine))
    angle = math.atan2(size, (trace - 1) / 2)
    return add((0.0, 0.0, 0.0), sine, angle / size) if size > 1e-9 else (angle, 0.0, 0.0)


@kernel
def to_joints(
    arm: ManipulatorLayout, max_command: float, aim: Aim, state: Array, command: Array
) -> None:
    """Turn the tool's velocity, in the first three entries of `command`, into the joints'."""
    count, scratch, ranges = len(command), arm.scratch, arm.ranges
    rows, attitude = _prepare(arm, state, command, aim.attitude), aim.attitude
    for j in range(count):
        scratch[_BASE, j], scratch[_FREE, j] = _POSTURE_GAIN * (ranges[POSTURE, j] - state[j]), 1.0
        if len(attitude) > _POSTURE_AT and not math.isnan(attitude[_POSTURE_AT]):
            wanted, rate = attitude[_POSTURE_AT + j], attitude[_POSTURE_AT + count + j]
            scratch[_BASE, j] = rate + _TURN_GAIN * (wanted - state[j])
    approach = max(2 * arm.stop_time, _MIN_APPROACH_TIME)
    for j in range(count):  # Slowly enough for the ramp to follow.
        speed = min(max_command, ranges[SPEED, j])
        ramp = max(2 * speed / ranges[ACCELERATION, j], 3 * math.sqrt(speed / ranges[JERK, j]))
        approach = max(approach, ramp)
    # A joint that would run into its limit is slowed, and the others make up for it.
    for _ in range(count):
        _solve(arm, rows, command)
        keep_speed(arm, max_command, command)
        slowed = False
        for j in range(count):
            least, most = min(ranges[LOW, j] - state[j], 0.0), max(ranges[HIGH, j] - state[j], 0.0)
            allowed = min(max(command[j], least / approach), most / approach)
            if allowed != command[j]:
                command[j] = scratch[_BASE, j] = allowed
                scratch[_FREE, j], slowed = 0.0, True
        if not slowed:
            return


@kernel
def keep_speed(arm: ManipulatorLayout, max_command: float, command: Array) -> None:
    """Slow all joints alike, which keeps the tool's direction, until each is within its limit."""
    excess = 1.0
    for j in range(len(command)):
        excess = max(excess, abs(command[j]) / min(max_command, arm.ranges[SPEED, j]))
    for j in range(len(command)):
        command[j] /= excess


@kernel
def _prepare(arm: ManipulatorLayout, state: Array, command: Array, attitude: Array) -> int:
    """Fill in the Jacobian and the wanted twist, and return their number of rows."""
    pose(arm, state)
    jacobian, lever = arm.jacobian, _ROTATION_LEVER * arm.length
    for row in range(6):
        for j in range(jacobian.shape[1]):
            jacobian[row, j] = 0.0
    for i in range(len(arm.joints)):
        j, factor = int(arm.joints[i, LEADER]), arm.joints[i, MULTIPLIER]
        linear, angular = tool_motion(arm, arm.query, i)
        for row in range(3):
            jacobian[row, j] += factor * linear[row]
            jacobian[3 + row, j] += factor * lever * angular[row]
    for row in range(3):
        arm.scratch[_TWIST, row] = command[row]
    wanted = attitude if is_given(attitude) else arm.orientation
    if not len(wanted):
        return 3
    turn = turn_to_go(arm, wanted)
    gain = _TURN_GAIN / max(1.0, _TURN_GAIN * math.sqrt(dot(turn, turn)) / _MAX_TURN_RATE)
    for row in range(3):
        arm.scratch[_TWIST, 3 + row] = lever * gain * turn[row]
        if len(wanted) > _TURN_RATE_AT:
            arm.scratch[_TWIST, 3 + row] += lever * wanted[_TURN_RATE_AT + row]
    return 6


@kernel
def _solve(arm: ManipulatorLayout, rows: int, command: Array) -> None:
    """Write into `command` the damped least-squares solution over the free joints."""
    jacobian, scratch = arm.jacobian, arm.scratch
    solution, base, free = scratch[_SOLUTION], scratch[_BASE], scratch[_FREE]
    for row in range(rows):
        solution[row] = scratch[_TWIST, row]
        for j in range(len(command)):
            solution[row] -= jacobian[row, j] * base[j]
        for column in range(rows):
            scratch[row, column] = (_DAMPING * arm.length) ** 2 if row == column else 0.0
            for j in range(len(command)):
                scratch[row, column] += free[j] * jacobian[row, j] * jacobian[column, j]
    _eliminate(scratch, solution, rows)
    for j in range(len(command)):
        command[j] = base[j]
        for row in range(rows):
            command[j] += free[j] * jacobian[row, j] * solution[row] / scratch[row, row]


@kernel
def _eliminate(matrix: Array, right: Array, rows: int) -> None:
    """Gauss-Jordan elimination to a diagonal. A positive definite matrix needs no pivoting."""
    for pivot in range(rows):
        for row in range(rows):
            if row != pivot:
                factor = matrix[row, pivot] / matrix[pivot, pivot]
                right[row] -= factor * right[pivot]
                for column in range(pivot, rows):
                    matrix[row, column] -= factor * matrix[pivot, column]
