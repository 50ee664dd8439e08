"""Fossen's equations of motion (Handbook of Marine Craft Hydrodynamics and Motion Control).

    M_RB ν' + C_RB(ν) ν + M_A ν_r' + C_A(ν_r) ν_r + D(ν_r) ν_r + g(η) = τ,    ν_r = ν - ν_c

The body frame is forward-left-up at the centre of gravity, and M and D are diagonal. ν is the
velocity v and the rates ω. Each step moves the pose by half, then ν by the midpoint rule, then the
pose again, which neither feeds nor drains an oscillation.
"""

import math
from typing import Any

from dps_ros.config.schema import Triple
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel
from dps_ros.maths.frames import wxyz_from_angles
from dps_ros.maths.numerics import shortest_turn
from dps_ros.maths.vectors import (
    Quaternion,
    add,
    cross,
    dot,
    rows_from_wxyz,
    times,
    to_body,
    to_world,
    triple_at,
)

GRAVITY = 9.81
GUST_PERIODS = (0.43, 1.0, 2.7)
"""In units of `gust_period`. They share no multiple, so the gusts do not repeat."""
WAVE_FREQUENCIES = (0.79, 0.91, 1.0, 1.08, 1.23, 1.47)
"""Of a swell's components, in units of its peak's. Each has the same share of its energy."""

# Where the body's parts begin. The state is x, y, z, heading, roll, pitch, the world's velocity,
# and the rates about the world's z, x and y.
QUATERNION = 12
VELOCITY = 16
RATES = 19
CLOCK = 22
GUST_PHASES = 23
LOOP = 29
THRUSTS = 56


@kernel
def load(body: Array) -> tuple[Triple, Quaternion, Triple, Triple]:
    """Its position, its attitude, v and ω."""
    q = (body[QUATERNION], body[QUATERNION + 1], body[QUATERNION + 2], body[QUATERNION + 3])
    return triple_at(body, 0), q, triple_at(body, VELOCITY), triple_at(body, RATES)


@kernel
def store(
    body: Array, position: Triple, q: Quaternion, v: Triple, omega: Triple, seconds: float
) -> None:
    """The reverse of `load`, so much later."""
    r = rows_from_wxyz(q)
    body[0], body[1], body[2] = position
    body[3] += shortest_turn(math.atan2(r[1][0], r[0][0]) - body[3])
    body[4], body[5] = math.atan2(r[2][1], r[2][2]), -math.asin(min(max(r[2][0], -1.0), 1.0))
    body[6], body[7], body[8] = to_world(r, v)
    body[10], body[11], body[9] = to_world(r, omega)
    body[QUATERNION], body[QUATERNION + 1], body[QUATERNION + 2], body[QUATERNION + 3] = q
    body[VELOCITY], body[VELOCITY + 1], body[VELOCITY + 2] = v
    body[RATES], body[RATES + 1], body[RATES + 2] = omega
    body[CLOCK] += seconds


@kernel
def place(body: Array) -> None:
    """Work the attitude and the body's own rates out from its state."""
    q = wxyz_from_angles(body[3], body[4], body[5])
    r = rows_from_wxyz(q)
    body[QUATERNION], body[QUATERNION + 1], body[QUATERNION + 2], body[QUATERNION + 3] = q
    body[VELOCITY], body[VELOCITY + 1], body[VELOCITY + 2] = to_body(r, triple_at(body, 6))
    body[RATES], body[RATES + 1], body[RATES + 2] = to_body(r, (body[10], body[11], body[9]))


@kernel
def seabed(p: Any, state: Array) -> float:
    """The height of the seabed under the state (m), or NaN if there is none."""
    return math.nan if math.isinf(p.seabed_depth) else _floor(p, state[0], state[1])


@kernel
def _floor(p: Any, x: float, y: float) -> float:
    height: float = p.seabed_slope[0] * x + p.seabed_slope[1] * y - p.seabed_depth
    return min(height, 0.0)


@kernel
def deep_current(p: Any, body: Array, now: float) -> Triple:
    """The current below the layer at the time `now`."""
    east, north, up = p.current
    if p.current_veer != 0:
        cos, sin = math.cos(p.current_veer * now), math.sin(p.current_veer * now)
        east, north = cos * east - sin * north, sin * east + cos * north
    if p.gusts != 0:
        amplitude = p.gusts * math.sqrt(2 / len(GUST_PERIODS))
        for i, period in enumerate(GUST_PERIODS):
            angle = math.tau * now / (period * p.gust_period)
            east += amplitude * math.sin(angle + body[GUST_PHASES + i])
            north += amplitude * math.sin(angle + body[GUST_PHASES + 3 + i])
    return east, north, up


@kernel
def orbital_velocity(p: Any, body: Array, now: float) -> Triple:
    """That of linear waves in deep water, where the body is at the time `now` (m/s).

    They have the phases of the gusts. A body for which none were drawn, as in a fit, meets none.
    """
    level = up = 0.0
    cos, sin = math.cos(p.wave_direction), math.sin(p.wave_direction)
    if p.wave_height != 0 and body[GUST_PHASES] != 0:
        amplitude = p.wave_height / 4 * math.sqrt(2 / len(WAVE_FREQUENCIES))
        for i, share in enumerate(WAVE_FREQUENCIES):
            frequency = share * math.tau / p.wave_period
            number = frequency**2 / GRAVITY
            speed = amplitude * frequency * math.exp(number * min(body[2], 0.0))
            angle = (
                number * (cos * body[0] + sin * body[1]) - frequency * now + body[GUST_PHASES + i]
            )
            level, up = level + speed * math.cos(angle), up + speed * math.sin(angle)
    return cos * level, sin * level, up


@kernel
def accelerated(
    p: Any,
    v: Triple,
    omega: Triple,
    v_at: Triple,
    omega_at: Triple,
    v_c: Triple,
    force: Triple,
    moment: Triple,
    coupling: float,
    dt: float,
) -> tuple[Triple, Triple]:
    """v and ω after `dt`, with C and D at `v_at` and `omega_at`, and that share of C_A's ν_r."""
    added = p.added_mass[:3]
    v_r = add(v_at, v_c, -1.0)
    impulse = times(times(added, v_r), (coupling, coupling, coupling))
    force = add(force, cross(omega_at, add(impulse, v_at, p.mass)), -1.0)
    force = add(force, times(added, cross(omega_at, v_c)), -1.0)  # ν_c turns in the body frame.
    inertia = add(p.inertia, p.added_mass[3:], 1.0)
    moment = add(moment, cross(omega_at, times(inertia, omega_at)), -1.0)
    moment = add(moment, cross(v_r, impulse), -1.0)  # The Munk moment.
    return (
        (
            v_c[0] + _dragged(p, 0, p.mass + added[0], v[0] - v_c[0], v_r[0], force[0], dt),
            v_c[1] + _dragged(p, 1, p.mass + added[1], v[1] - v_c[1], v_r[1], force[1], dt),
            v_c[2] + _dragged(p, 2, p.mass + added[2], v[2] - v_c[2], v_r[2], force[2], dt),
        ),
        (
            _dragged(p, 3, inertia[0], omega[0], omega_at[0], moment[0], dt),
            _dragged(p, 4, inertia[1], omega[1], omega_at[1], moment[1], dt),
            _dragged(p, 5, inertia[2], omega[2], omega_at[2], moment[2], dt),
        ),
    )


@kernel
def _dragged(
    p: Any, axis: int, mass: float, speed: float, speed_at: float, force: float, dt: float
) -> float:
    """The drag acts on the mean of the old and the new speed, which is stable however strong."""
    damping: float = (p.linear_drag[axis] + p.quadratic_drag[axis] * abs(speed_at)) * dt / 2
    return ((mass - damping) * speed + dt * force) / (mass + damping)


@kernel
def within_water(p: Any, position: Triple, v: Triple, up: Triple) -> tuple[Triple, Triple]:
    """The surface and the seabed stop it without a bounce."""
    x, y, z = position
    floor = _floor(p, x, y)
    if floor <= z <= 0:
        return position, v
    added, rising = p.added_mass, dot(up, v)
    if (rising > 0) == (z > 0):
        give = (
            up[0] / (p.mass + added[0]),
            up[1] / (p.mass + added[1]),
            up[2] / (p.mass + added[2]),
        )
        v = add(v, give, -rising / dot(up, give))
    return (x, y, 0.0 if z > 0 else floor), v
