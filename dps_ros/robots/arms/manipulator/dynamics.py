"""A manipulator's joint servos, on MuJoCo's rigid-body dynamics.

Each joint's set-point moves at the commanded velocity, times `servo_gain` and after `servo_lag`. A
PD loop holds the joint to it, with the arm's own weight fed forward but not the payload's. The body
is the joints, their rates, each set-point's lead over its joint, the set-points' rates, and the
time that is left over from the last whole physics step.
"""

import math
from typing import Any

from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel
from dps_ros.maths.numerics import clip
from dps_ros.robots.arms.manipulator.kinematics import pose, tool_motion
from dps_ros.robots.arms.manipulator.layout import (
    EFFORT,
    FRICTION,
    INERTIA,
    LEADER,
    MULTIPLIER,
    OFFSET,
    ManipulatorLayout,
)
from dps_ros.robots.arms.manipulator.native import mj_step1, mj_step2

PHYSICS_STEP = 0.005
"""The longest integration step (s)."""
GRAVITY = 9.81
ARMATURE = 0.005
"""A geared motor's inertia, for each unit of its effort limit. A URDF does not give it."""
_SLIDING_RATE = 0.2
"""The joint rate at which dry friction has fully set in (rad/s or m/s)."""
_MAX_FRICTION_SHARE = 0.2
"""The most dry friction in a joint, as a share of its effort limit."""
_LEAST_MASS = 1e-6
"""The lightest payload that MuJoCo is given (kg)."""


@kernel
def advance(
    arm: ManipulatorLayout, conditions: Any, body: Array, command: Array, seconds: float
) -> None:
    """Integrate `body` in place for `seconds`, under the joint velocities in `command`."""
    n, joints, data = len(command), arm.joints, arm.physics
    dt, due = arm.timestep, seconds + body[4 * n]
    count = int(due / dt + 0.5)
    body[4 * n] = due - count * dt
    arm.payload[0], lag = (
        max(conditions.payload, _LEAST_MASS),
        1 - math.exp(-dt / conditions.servo_lag),
    )
    for i in range(len(joints)):
        j = int(joints[i, LEADER])
        data.qpos[i] = joints[i, MULTIPLIER] * body[j] + joints[i, OFFSET]
        data.qvel[i] = joints[i, MULTIPLIER] * body[n + j]
    for _ in range(count):
        mj_step1(arm.model, data.address)
        for j in range(n):
            body[3 * n + j] += lag * (conditions.servo_gain * command[j] - body[3 * n + j])
        for i in range(len(joints)):
            data.applied[i] = _effort(arm, conditions, body, n, i)
        mj_step2(arm.model, data.address)
        for j in range(n):
            i = arm.own_rows[j]
            lead = body[2 * n + j] + dt * body[3 * n + j] - (data.qpos[i] - body[j])
            body[j], body[n + j] = data.qpos[i], data.qvel[i]
            body[2 * n + j] = clip(lead, 2 * conditions.servo_compliance)  # No wind-up.


@kernel
def _effort(arm: ManipulatorLayout, conditions: Any, body: Array, n: int, i: int) -> float:
    """The net torque or force on MuJoCo's joint `i`: the saturated servo's, less friction."""
    joint, data = arm.joints[i], arm.physics
    j, limit = int(joint[LEADER]), joint[EFFORT]
    stiffness = limit / conditions.servo_compliance
    damping = min(2 * math.sqrt(stiffness * joint[INERTIA]), ARMATURE * limit / PHYSICS_STEP)
    error = joint[MULTIPLIER] * (body[j] + body[2 * n + j]) + joint[OFFSET] - data.qpos[i]
    demand = stiffness * error + damping * (joint[MULTIPLIER] * body[3 * n + j] - data.qvel[i])
    demand += data.bias[i] - conditions.payload * GRAVITY * tool_motion(arm, data, i)[0][2]
    friction = min(joint[FRICTION] + conditions.friction * limit, _MAX_FRICTION_SHARE * limit)
    return float(clip(demand, limit) - friction * clip(data.qvel[i] / _SLIDING_RATE, 1.0))


@kernel
def carry_payload(arm: ManipulatorLayout, conditions: Any, body: Array) -> None:
    """Give the set-points of an arm at rest the lead that holds the payload up."""
    n = len(body) // 4
    pose(arm, body)
    for j in range(n):
        i = arm.own_rows[j]
        weight = conditions.payload * GRAVITY * tool_motion(arm, arm.query, i)[0][2]
        body[2 * n + j] = clip(weight / arm.joints[i, EFFORT], 2.0) * conditions.servo_compliance
