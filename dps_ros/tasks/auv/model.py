"""The AUV's motion in surge, sway, heave and yaw, by semi-implicit Euler steps.

The body is [x, y, z, heading, their rates, thrust in surge, sway and heave, yaw torque]. The added
mass is the same on each axis, so Newton's law holds in the world frame without Coriolis terms.
"""

import math

from dps_ros.arrays import Array
from dps_ros.compiled import compiled, inlined
from dps_ros.policies import Law
from dps_ros.tasks.auv.settings import AuvConditions
from dps_ros.tasks.robot.kernels import (
    Loop,
    Recording,
    clip,
    closed_loop,
    open_loop,
    outside_fence,
    substeps,
)

BODY_SIZE = 12
PHYSICS_STEP = 0.025
# The current sets in over this depth, so that a fit sees a slope in the layer's depth.
LAYER_EDGE = 0.02
_HEADING_GAIN = 1.0
_MAX_YAW_RATE = 0.5


@inlined
def current_at(sea: AuvConditions, z: float) -> tuple[float, float, float]:
    below = -z - sea.layer_depth
    share = min(max(below / LAYER_EDGE + 0.5, 0.0), 1.0) * (1 + sea.current_growth * below)
    east, north, up = sea.current
    if sea.current_turn != 0:
        cos, sin = math.cos(sea.current_turn * below), math.sin(sea.current_turn * below)
        east, north = cos * east - sin * north, sin * east + cos * north
    return share * east, share * north, share * up


@inlined
def _thrust(sea: AuvConditions, lag: float, thrust: float, wanted: float, speed: float) -> float:
    demand = sea.thrust_feedforward * wanted * abs(wanted) + sea.thrust_gain * (wanted - speed)
    return thrust + lag * (clip(demand, sea.max_thrust) - thrust)


@compiled
def advance(layout: None, sea: AuvConditions, body: Array, command: Array, seconds: float) -> None:
    """Follow a command [surge, sway, heave, yaw rate] for `seconds`."""
    x, y, z, heading = body[0], body[1], body[2], body[3]
    vx, vy, vz, yaw_rate = body[4], body[5], body[6], body[7]
    forward, left, up, torque = body[8], body[9], body[10], body[11]
    count = substeps(seconds, PHYSICS_STEP)
    dt = seconds / count
    lag = 1 - math.exp(-dt / sea.thruster_lag)
    per_mass = dt / (sea.mass + sea.added_mass)
    cos, sin = math.cos(heading), math.sin(heading)
    for _ in range(count):
        forward = _thrust(sea, lag, forward, command[0], cos * vx + sin * vy)
        left = _thrust(sea, lag, left, command[1], cos * vy - sin * vx)
        up = _thrust(sea, lag, up, command[2], vz)
        torque += lag * (clip(sea.yaw_gain * (command[3] - yaw_rate), sea.max_yaw_torque) - torque)

        flow_x, flow_y, flow_z = current_at(sea, z)
        surge = cos * (vx - flow_x) + sin * (vy - flow_y)
        sway = cos * (vy - flow_y) - sin * (vx - flow_x)
        heave = vz - flow_z
        force_forward = forward - sea.drag * surge * abs(surge)
        force_left = left - sea.drag * sway * abs(sway)

        vx += per_mass * (cos * force_forward - sin * force_left)
        vy += per_mass * (sin * force_forward + cos * force_left)
        vz = min(vz + per_mass * (up - sea.drag * heave * abs(heave)), -z / dt)  # The surface.
        yaw_rate += dt * (torque - sea.yaw_drag * yaw_rate * abs(yaw_rate)) / sea.yaw_inertia
        x, y, z, heading = x + dt * vx, y + dt * vy, min(z + dt * vz, 0.0), heading + dt * yaw_rate
        if yaw_rate != 0:
            cos, sin = math.cos(heading), math.sin(heading)
    body[0], body[1], body[2], body[3] = x, y, z, heading
    body[4], body[5], body[6], body[7] = vx, vy, vz, yaw_rate
    body[8], body[9], body[10], body[11] = forward, left, up, torque


@compiled
def actuate(loop: Loop, first_state: Array, state: Array, command: Array) -> None:
    """Turn a world velocity into the body frame, and hold the heading of `first_state`."""
    cos, sin = math.cos(state[3]), math.sin(state[3])
    surge, sway = cos * command[0] + sin * command[1], cos * command[1] - sin * command[0]
    # Turning can carry a body axis past the limit; scaling both keeps the direction.
    excess = max(abs(surge) / loop.max_command, abs(sway) / loop.max_command, 1.0)
    command[0], command[1] = surge / excess, sway / excess
    turn = first_state[3] - state[3]
    turn -= math.tau * math.floor(turn / math.tau + 0.5)
    command[3] = clip(_HEADING_GAIN * turn, _MAX_YAW_RATE)


@inlined
def _trespasses(layout: None, loop: Loop, state: Array) -> bool:
    return outside_fence(loop, state)


@compiled
def simulate(sea: AuvConditions, body: Array, law: Law, loop: Loop, record: Recording) -> int:
    return closed_loop(advance, actuate, _trespasses, None, sea, body, law, loop, record)


@compiled
def replay(sea: AuvConditions, body: Array, times: Array, commands: Array, period: float) -> Array:
    return open_loop(advance, None, sea, body, times, commands, period)
