"""The kernels that simulate a hovering vehicle: a rigid body, its thrusters and its autopilot."""

import math
from typing import Any

from dps_ros.config.schema import Triple
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel
from dps_ros.maths.frames import wxyz_from_angles
from dps_ros.maths.numerics import lag_share, substeps
from dps_ros.maths.vectors import (
    Matrix,
    add,
    cross,
    dot,
    rows_from_wxyz,
    to_body,
    to_world,
    triple_at,
    turned,
)
from dps_ros.robots.marine.hull_settings import Six
from dps_ros.robots.marine.rigid_body import (
    CLOCK,
    GRAVITY,
    LOOP,
    RATES,
    THRUSTS,
    VELOCITY,
    accelerated,
    deep_current,
    load,
    orbital_velocity,
    place,
    store,
    within_water,
)
from dps_ros.robots.marine.sea import current_at
from dps_ros.robots.marine.vehicle import ardusub, position_loop
from dps_ros.robots.marine.vehicle.thrusters import (
    ThrusterLayout,
    as_demanded,
    axis_limit,
    demands,
    thrust,
)

NO_LOOP = -1
"""The value of the record's `autopilot` under which the command is each thruster's force."""
_POSITION_LOOP = 12
"""The offset of the position loop's memory, after the velocity loop's."""
_ZERO = (0.0, 0.0, 0.0)


@kernel
def advance(layout: ThrusterLayout, p: Any, body: Array, command: Array, seconds: float) -> None:
    """Integrate `body` in place for `seconds`, with the model parameters `p`.

    `command` is surge, sway and heave (m/s) and the yaw rate (rad/s), or under `NO_LOOP` each
    thruster's force (N).
    """
    count = substeps(seconds, layout.step)
    dt = seconds / count
    lag = lag_share(p.thruster_lag, dt)
    position, q, v, omega = load(body)
    middle = body[CLOCK] + seconds / 2
    stream, swell = deep_current(p, body, middle), orbital_velocity(p, body, middle)
    memory, forces = body[LOOP:THRUSTS], body[THRUSTS:]
    for _ in range(count):
        q = turned(q, omega, dt / 2)
        r = rows_from_wxyz(q)
        position = add(position, to_world(r, v), dt / 2)
        up = r[2]
        tau = _thrust(layout, p, command, r, v, omega, memory, forces, lag, dt)
        v_c = to_body(r, add(current_at(p, stream, position[2], p.layer_edge), swell, 1.0))
        buoyancy = p.water_density * GRAVITY * p.volume
        force = add(tau[:3], up, buoyancy - p.mass * GRAVITY)
        force = add(force, _tether(p, r, position, add(v, v_c, -1.0)), 1.0)
        moment = add(tau[3:], cross(p.centre_of_buoyancy, up), buoyancy)
        v_half, omega_half = accelerated(p, v, omega, v, omega, v_c, force, moment, 1.0, dt / 2)
        v, omega = accelerated(p, v, omega, v_half, omega_half, v_c, force, moment, 1.0, dt)
        position, v = within_water(p, add(position, to_world(r, v), dt / 2), v, up)
        q = turned(q, omega, dt / 2)
    store(body, position, q, v, omega, seconds)


@kernel
def drive(layout: ThrusterLayout, p: Any, body: Array, command: Array, dt: float) -> Triple:
    """Run only the autopilot for `dt` (s), for an external simulator that has set the state.

    The thrusters' forces are left in `body` (N). Returns the water's velocity at the vehicle, from
    the current and the swell (m/s, ENU).
    """
    place(body)
    r = rows_from_wxyz(wxyz_from_angles(body[3], body[4], body[5]))
    v, omega, lag = triple_at(body, VELOCITY), triple_at(body, RATES), lag_share(p.thruster_lag, dt)
    _thrust(layout, p, command, r, v, omega, body[LOOP:THRUSTS], body[THRUSTS:], lag, dt)
    body[CLOCK] += dt
    middle = body[CLOCK] - dt / 2
    current = current_at(p, deep_current(p, body, middle), body[2], p.layer_edge)
    return add(current, orbital_velocity(p, body, middle), 1.0)


@kernel
def _thrust(
    layout: ThrusterLayout,
    p: Any,
    command: Array,
    r: Matrix,
    v: Triple,
    omega: Triple,
    memory: Array,
    forces: Array,
    lag: float,
    dt: float,
) -> Six:
    """Step the autopilot and the thrusters, and return their wrench on the hull (N, N m)."""
    if p.autopilot == NO_LOOP:
        return as_demanded(layout.thrusters, p, command, forces, lag)
    if p.position_loop:
        position_loop.follow(p, command, r, v, omega, memory[_POSITION_LOOP:], dt)
        command = memory[_POSITION_LOOP : _POSITION_LOOP + position_loop.COMMAND_SIZE]
    if p.autopilot:
        wanted = ardusub.outputs(p, command, r, v, omega, memory, dt)
        return ardusub.thrust(layout.thrusters, p, wanted, forces, lag)
    if memory[6] == 0:
        for axis in range(6):
            memory[6 + axis] = axis_limit(layout.thrusters, p.thruster_limit, axis)
    demand = demands(layout, p, command, v, omega, r[2], memory, dt)
    return thrust(layout.thrusters, p, demand, forces, lag)


@kernel
def _tether(p: Any, r: Matrix, position: Triple, v_r: Triple) -> Triple:
    """The tether's force in the body frame (N): a spring, and the drag of the length paid out."""
    if p.tether_stiffness == 0 and p.tether_drag == 0:
        return _ZERO
    towards = to_body(r, add(p.tether_anchor, position, -1.0))
    length = math.sqrt(dot(towards, towards)) + 1e-9
    pull = add(_ZERO, towards, p.tether_stiffness * max(length - p.tether_slack, 0.0) / length)
    return add(pull, v_r, -p.tether_drag * length * math.sqrt(dot(v_r, v_r)))
