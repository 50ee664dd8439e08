"""A slender hull with a propeller and fins, after Prestero (2001) and Fossen (2021).

To the rigid body it adds the hull's lift, cross-flow drag by strips, the fins' lift and drag, and
a thrust that falls with the advance ratio.
"""

import math
from typing import Any

from dps_ros.config.schema import Triple
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel
from dps_ros.maths.frames import wxyz_from_angles
from dps_ros.maths.numerics import lag_share, shortest_turn, substeps
from dps_ros.maths.vectors import (
    add,
    cross,
    dot,
    rows_from_wxyz,
    to_body,
    to_world,
    triple_at,
    turned,
)
from dps_ros.robots.marine.rigid_body import (
    CLOCK,
    GRAVITY,
    LOOP,
    THRUSTS,
    accelerated,
    deep_current,
    load,
    orbital_velocity,
    place,
    store,
    within_water,
)
from dps_ros.robots.marine.sea import current_at
from dps_ros.robots.marine.torpedo.autopilot import fin_angle, set_points
from dps_ros.robots.marine.torpedo.layout import AREA, DIRECTION, TO_PORT, FinLayout

PROPELLER = THRUSTS
"""The index in `body` of the propeller's rate (1/s)."""
FINS = THRUSTS + 1
"""The offset in `body` of the fins' angles (rad)."""
_STRIPS = ((-0.4306, 0.1739), (-0.17, 0.3261), (0.17, 0.3261), (0.4306, 0.1739))
"""Gauss-Legendre points along the hull, with their weights, as shares of its length."""
_REPLAY_GAIN = 0.3
"""The gain of the heading feedback in a replay (1/s)."""


@kernel
def advance(layout: FinLayout, p: Any, body: Array, command: Array, seconds: float) -> None:
    """Integrate `body` in place for `seconds`, under the autopilot.

    `command` is the speed, an unused entry, the climb rate (m/s) and the yaw rate (rad/s).
    """
    _advance(layout, p, body, command, seconds, True)


@kernel
def advance_actuated(
    layout: FinLayout, p: Any, body: Array, command: Array, seconds: float
) -> None:
    """Integrate `body` for `seconds`, under a propeller rate (1/s) and each fin's angle (rad)."""
    _advance(layout, p, body, command, seconds, False)


@kernel
def _advance(
    layout: FinLayout, p: Any, body: Array, command: Array, seconds: float, has_autopilot: bool
) -> None:
    count = substeps(seconds, layout.step)
    dt = seconds / count
    lags = lag_share(p.propeller_lag, dt), lag_share(p.fin_lag, dt)
    position, q, v, omega = load(body)
    middle = body[CLOCK] + seconds / 2
    stream, swell = deep_current(p, body, middle), orbital_velocity(p, body, middle)
    buoyancy = p.water_density * GRAVITY * p.volume
    for _ in range(count):
        q = turned(q, omega, dt / 2)
        r = rows_from_wxyz(q)
        position, up = add(position, to_world(r, v), dt / 2), r[2]
        if has_autopilot:
            wanted = set_points(layout, p, command, up, v, omega, body[LOOP:], dt)
            _actuate(layout, p, body, wanted, lags)
        else:
            body[PROPELLER] += lags[0] * (command[0] - body[PROPELLER])
            for i in range(len(layout.fins)):
                _move_fin(layout, p, body, i, command[1 + i], lags[1])
        v_c = to_body(r, add(current_at(p, stream, position[2], p.layer_edge), swell, 1.0))
        force, moment = loads(layout, p, body, add(v, v_c, -1.0), omega)
        force = add(force, up, buoyancy - p.mass * GRAVITY)
        moment = add(moment, cross(p.centre_of_buoyancy, up), buoyancy)
        acting = v_c, force, moment, p.added_coriolis
        v_half, omega_half = accelerated(p, v, omega, v, omega, *acting, dt / 2)
        v, omega = accelerated(p, v, omega, v_half, omega_half, *acting, dt)
        position, v = within_water(p, add(position, to_world(r, v), dt / 2), v, up)
        q = turned(q, omega, dt / 2)
    store(body, position, q, v, omega, seconds)


@kernel
def drive(layout: FinLayout, p: Any, body: Array, command: Array, dt: float) -> None:
    """Run only the autopilot for `dt` (s), for an external simulator that has set the state."""
    place(body)
    _, _, v, omega = load(body)
    up = rows_from_wxyz(wxyz_from_angles(body[3], body[4], body[5]))[2]
    lags = lag_share(p.propeller_lag, dt), lag_share(p.fin_lag, dt)
    _actuate(layout, p, body, set_points(layout, p, command, up, v, omega, body[LOOP:], dt), lags)


@kernel
def replay(errors: Array, command: Array) -> None:
    """Add heading feedback to a recorded command, in place.

    The recorded yaw rates held the robot's heading, and would not hold the model's.
    """
    errors[3] = shortest_turn(errors[3])
    command[3] += _REPLAY_GAIN * errors[3]


@kernel
def loads(
    layout: FinLayout, p: Any, body: Array, v_r: Triple, omega: Triple
) -> tuple[Triple, Triple]:
    """The force (N) and moment (N m) of the hull's lift, the cross-flow, the propeller and fins.

    The velocity through the water `v_r` (m/s), `omega` (rad/s) and the results are in the body
    frame. `body` gives the propeller's rate and the fins' angles.
    """
    u, v, w = v_r
    lift = 0.0, -p.hull_lift[0] * abs(u) * v, -p.hull_lift[1] * abs(u) * w
    push = thrust(p, body[PROPELLER], u)
    force = push, lift[1], lift[2]
    moment = p.torque_arm * push, -p.centre_of_lift * lift[2], p.centre_of_lift * lift[1]
    strength = p.water_density * p.cross_flow_drag * layout.diameter * layout.length / 2
    for share, weight in _STRIPS:
        x = share * layout.length
        left, up = v + x * omega[2], w - x * omega[1]
        drag = -weight * strength * math.sqrt(left * left + up * up)
        force = add(force, (0.0, left, up), drag)
        moment = add(moment, (0.0, -up, left), drag * x)
    for i in range(len(layout.fins)):
        position, direction = triple_at(layout.fins[i], 0), triple_at(layout.fins[i], DIRECTION)
        across = p.fin_inflow * dot(add(v_r, cross(omega, position), 1.0), direction)
        flow = math.sqrt(u * u + across * across) + 1e-9
        attack = (u * body[FINS + i] - across) / flow
        pressure = p.water_density * layout.fins[i, AREA] * flow / 2
        lifting = pressure * p.fin_lift[i] * _stalled(attack, p.fin_stall)
        dragging = pressure * p.fin_drag * attack**2
        fin_force = add(
            (lifting * across - dragging * u, 0.0, 0.0),
            direction,
            lifting * abs(u) - dragging * across,
        )
        force, moment = add(force, fin_force, 1.0), add(moment, cross(position, fin_force), 1.0)
    return force, moment


@kernel
def thrust(p: Any, rate: float, speed: float) -> float:
    """The propeller's thrust (N), at `rate` (1/s) and a `speed` through the water (m/s)."""
    falling = p.thrust_slope * speed / p.propeller_diameter
    force: float = (
        p.water_density * p.propeller_diameter**4 * rate * (p.thrust_coefficient * rate - falling)
    )
    return force


@kernel
def _stalled(attack: float, stall: float) -> float:
    """The angle that would give the same lift without a stall."""
    size = abs(attack)
    return (
        attack if size <= stall else math.copysign(max(1.25 * stall - size / 4, stall / 2), attack)
    )


@kernel
def _actuate(
    layout: FinLayout, p: Any, body: Array, wanted: Triple, lags: tuple[float, float]
) -> None:
    rate, pitch, turn = wanted
    body[PROPELLER] += lags[0] * (rate - body[PROPELLER])
    for i in range(len(layout.fins)):
        _move_fin(layout, p, body, i, fin_angle(layout, p, i, pitch, turn), lags[1])


@kernel
def _move_fin(layout: FinLayout, p: Any, body: Array, fin: int, asked: float, lag: float) -> None:
    angle = p.fin_efficiency[fin] * asked + p.rudder_offset * layout.fins[fin, TO_PORT]
    body[FINS + fin] += lag * (angle - body[FINS + fin])
