"""The arm's rigid-body motion under gravity, by semi-implicit Euler steps.

The body is [angles, rates, the velocity loops' integral torques]. Each link has its mass at its
middle and a rod's inertia about every axis; the payload is a point at the tip.
"""

import math

import numpy as np

from dps_ros.arrays import Array
from dps_ros.compiled import compiled, inlined
from dps_ros.policies import Law
from dps_ros.tasks.arm.settings import ArmConditions, ArmLayout
from dps_ros.tasks.robot.kernels import (
    Loop,
    Recording,
    clip,
    closed_loop,
    open_loop,
    outside_fence,
    substeps,
)

PHYSICS_STEP = 0.005
GRAVITY = 9.81


@compiled
def moments(arm: ArmLayout, payload: float) -> tuple[float, ...]:
    """Sums over the masses, at distances a along the upper arm and b along the forearm.

    They are m a², m b², m a b, m a and m b, followed by the two links' own inertias.
    """
    upper, fore = arm.link_lengths
    upper_mass, fore_mass = arm.link_masses
    return (
        (upper_mass / 4 + fore_mass + payload) * upper**2,
        (fore_mass / 4 + payload) * fore**2,
        (fore_mass / 2 + payload) * upper * fore,
        (upper_mass / 2 + fore_mass + payload) * upper,
        (fore_mass / 2 + payload) * fore,
        upper_mass * upper**2 / 12,
        fore_mass * fore**2 / 12,
    )


@inlined
def _drive(load: ArmConditions, joint: int, body: Array, wanted: float, dt: float) -> float:
    """A PI velocity loop that stops integrating at its limit, less the joint's friction."""
    error = wanted - body[3 + joint]
    demand = load.velocity_gain[joint] * error + body[6 + joint]
    torque = clip(demand, load.max_torque[joint])
    if torque == demand:
        body[6 + joint] += load.integral_gain[joint] * error * dt
    return float(torque - load.friction * body[3 + joint])


@compiled
def advance(
    arm: ArmLayout, load: ArmConditions, body: Array, command: Array, seconds: float
) -> None:
    """Lagrange's equations, in the links' angles above the horizontal."""
    aa, bb, ab, a, b, upper_inertia, fore_inertia = moments(arm, load.payload)
    count = substeps(seconds, PHYSICS_STEP)
    dt = seconds / count
    for _ in range(count):
        turn_torque = _drive(load, 0, body, command[0], dt)
        shoulder_torque = _drive(load, 1, body, command[1], dt)
        elbow_torque = _drive(load, 2, body, command[2], dt)
        cos1, sin1 = math.cos(body[1]), math.sin(body[1])
        cos2, sin2 = math.cos(body[1] + body[2]), math.sin(body[1] + body[2])
        turn_rate, rate1, rate2 = body[3], body[4], body[4] + body[5]

        inertia = aa * cos1**2 + bb * cos2**2 + 2 * ab * cos1 * cos2
        inertia += arm.turntable_inertia + upper_inertia + fore_inertia
        # Half the derivative of that inertia by each link's angle.
        slope1, slope2 = -sin1 * (aa * cos1 + ab * cos2), -sin2 * (bb * cos2 + ab * cos1)
        turning = (turn_torque - 2 * (slope1 * rate1 + slope2 * rate2) * turn_rate) / inertia

        coupling, swing = ab * (cos1 * cos2 + sin1 * sin2), ab * (sin2 * cos1 - cos2 * sin1)
        net1 = shoulder_torque - elbow_torque - GRAVITY * a * cos1
        net1 += swing * rate2**2 + slope1 * turn_rate**2
        net2 = elbow_torque - GRAVITY * b * cos2 - swing * rate1**2 + slope2 * turn_rate**2
        inertia1, inertia2 = aa + upper_inertia, bb + fore_inertia
        determinant = inertia1 * inertia2 - coupling**2
        lifting1 = (inertia2 * net1 - coupling * net2) / determinant
        lifting2 = (inertia1 * net2 - coupling * net1) / determinant

        body[3] += dt * turning
        body[4] += dt * lifting1
        body[5] += dt * (lifting2 - lifting1)
        for joint in range(3):
            body[joint] += dt * body[3 + joint]


@inlined
def _tip(arm: ArmLayout, state: Array) -> tuple[float, float, float]:
    upper, fore = arm.link_lengths
    reach = upper * math.cos(state[1]) + fore * math.cos(state[1] + state[2])
    height = arm.shoulder_height + upper * math.sin(state[1]) + fore * math.sin(state[1] + state[2])
    return reach * math.cos(state[0]), reach * math.sin(state[0]), height


@compiled
def tips(arm: ArmLayout, states: Array) -> Array:
    path = np.empty((len(states), 3))
    for step in range(len(states)):
        path[step, 0], path[step, 1], path[step, 2] = _tip(arm, states[step])
    return path


@compiled
def obstacle(arm: ArmLayout, state: Array) -> int:
    """0 while the payload is clear, 1 at the wall, 2 at the table."""
    tip = _tip(arm, state)
    squared = 0.0
    for i in range(3):
        squared += max(arm.wall[0][i] - tip[i], tip[i] - arm.wall[1][i], 0.0) ** 2
    if squared <= arm.clearance**2:
        return 1
    return 2 if tip[2] <= arm.clearance else 0


@inlined
def _trespasses(arm: ArmLayout, loop: Loop, state: Array) -> bool:
    return outside_fence(loop, state) | (obstacle(arm, state) != 0)


@inlined
def _actuate(loop: Loop, first_state: Array, state: Array, command: Array) -> None:
    """Joint velocities are sent as they are."""


@compiled
def simulate(
    arm: ArmLayout, load: ArmConditions, body: Array, law: Law, loop: Loop, record: Recording
) -> int:
    return closed_loop(advance, _actuate, _trespasses, arm, load, body, law, loop, record)


@compiled
def replay(
    arm: ArmLayout, load: ArmConditions, body: Array, times: Array, commands: Array, period: float
) -> Array:
    return open_loop(advance, arm, load, body, times, commands, period)
