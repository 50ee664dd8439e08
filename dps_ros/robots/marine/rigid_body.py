"""Fossen's equations of motion (Handbook of Marine Craft Hydrodynamics and Motion Control).

    M_RB ν' + C_RB(ν) ν + M_A ν_r' + C_A(ν_r) ν_r + D(ν_r) ν_r + g(η) = τ,    ν_r = ν - ν_c

The body frame is forward-left-up at the centre of gravity, and M and D are diagonal. ν is the
velocity v and the rates ω. Each step moves the pose by half, then ν by the midpoint rule, then the
pose again, which neither feeds nor drains an oscillation.

In the kernels, `p` is the record of the model parameters, and `body` is the flat array of all that
is simulated, laid out by the offsets below.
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
"""The acceleration of gravity (m/s²)."""
GUST_PERIODS = (0.43, 1.0, 2.7)
"""The gusts' periods, in units of `gust_period`. They share no multiple, so gusts do not repeat."""
WAVE_FREQUENCIES = (0.79, 0.91, 1.0, 1.08, 1.23, 1.47)
"""The frequencies of a swell's components, over its peak frequency. Each has the same energy."""

# Offsets into `body`. The state comes first: x, y, z, heading, roll, pitch, the velocity in the
# world frame, and the rates about the world's z, x and y.
QUATERNION = 12  # The attitude, as w, x, y, z.
VELOCITY = 16  # v, in the body frame (m/s).
RATES = 19  # ω, in the body frame (rad/s).
CLOCK = 22  # The simulated time (s).
GUST_PHASES = 23  # Three for east and three for north (rad).
LOOP = 29  # The autopilot's memory.
THRUSTS = 56  # The actuators' states.


@kernel
def load(body: Array) -> tuple[Triple, Quaternion, Triple, Triple]:
    """Unpack `body` into the position (m), the attitude, v (m/s) and ω (rad/s)."""
    q = (body[QUATERNION], body[QUATERNION + 1], body[QUATERNION + 2], body[QUATERNION + 3])
    return triple_at(body, 0), q, triple_at(body, VELOCITY), triple_at(body, RATES)


@kernel
def store(
    body: Array, position: Triple, q: Quaternion, v: Triple, omega: Triple, seconds: float
) -> None:
    """Write the pose and the velocities back into `body`, and advance its clock by `seconds`."""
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
    """Set the quaternion, v and ω in `body` from the state at its start."""
    q = wxyz_from_angles(body[3], body[4], body[5])
    r = rows_from_wxyz(q)
    body[QUATERNION], body[QUATERNION + 1], body[QUATERNION + 2], body[QUATERNION + 3] = q
    body[VELOCITY], body[VELOCITY + 1], body[VELOCITY + 2] = to_body(r, triple_at(body, 6))
    body[RATES], body[RATES + 1], body[RATES + 2] = to_body(r, (body[10], body[11], body[9]))


@kernel
def seabed(p: Any, state: Array) -> float:
    """The height of the seabed under the state (m), or NaN if there is none."""
    return math.nan if math.isinf(p.seabed_depth) else _seabed_height(p, state[0], state[1])


@kernel
def _seabed_height(p: Any, x: float, y: float) -> float:
    height: float = p.seabed_slope[0] * x + p.seabed_slope[1] * y - p.seabed_depth
    return min(height, 0.0)


@kernel
def deep_current(p: Any, body: Array, now: float) -> Triple:
    """The current below the layer at the time `now` (s), with its veer and gusts (m/s, ENU)."""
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
    """The water's velocity at the body at `now` (s), by linear deep-water wave theory (m/s, ENU).

    The waves have the gusts' phases. A body for which none were drawn, as in a fit, meets none.
    """
    level = up = 0.0
    cos, sin = math.cos(p.wave_direction), math.sin(p.wave_direction)
    if p.wave_height != 0 and body[GUST_PHASES] != 0:
        amplitude = p.wave_height / 4 * math.sqrt(2 / len(WAVE_FREQUENCIES))
        for i, share in enumerate(WAVE_FREQUENCIES):
            frequency = share * math.tau / p.wave_period
            wavenumber = frequency**2 / GRAVITY
            speed = amplitude * frequency * math.exp(wavenumber * min(body[2], 0.0))
            angle = (
                wavenumber * (cos * body[0] + sin * body[1])
                - frequency * now
                + body[GUST_PHASES + i]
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
    """Integrate Fossen's equations for one step, and return the new v and ω.

    All vectors are in the body frame.

    Args:
        p: The model parameters.
        v: The velocity at the start of the step (m/s).
        omega: The angular velocity at the start of the step (rad/s).
        v_at: The velocity at which the Coriolis and damping terms are evaluated (m/s).
        omega_at: The angular velocity at which they are evaluated (rad/s).
        v_c: The water's velocity (m/s).
        force: The sum of all other forces, with weight and buoyancy (N).
        moment: The sum of all other moments (N m).
        coupling: The share that acts of the linear added mass's Coriolis force and Munk moment.
        dt: The step (s).
    """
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
            v_c[0]
            + _speed_after_drag(p, 0, p.mass + added[0], v[0] - v_c[0], v_r[0], force[0], dt),
            v_c[1]
            + _speed_after_drag(p, 1, p.mass + added[1], v[1] - v_c[1], v_r[1], force[1], dt),
            v_c[2]
            + _speed_after_drag(p, 2, p.mass + added[2], v[2] - v_c[2], v_r[2], force[2], dt),
        ),
        (
            _speed_after_drag(p, 3, inertia[0], omega[0], omega_at[0], moment[0], dt),
            _speed_after_drag(p, 4, inertia[1], omega[1], omega_at[1], moment[1], dt),
            _speed_after_drag(p, 5, inertia[2], omega[2], omega_at[2], moment[2], dt),
        ),
    )


@kernel
def _speed_after_drag(
    p: Any, axis: int, mass: float, speed: float, speed_at: float, force: float, dt: float
) -> float:
    """The speed on one axis after `dt`, under `force` and drag.

    The drag acts on the mean of the old and the new speed, which is stable however strong it is.
    """
    damping: float = (p.linear_drag[axis] + p.quadratic_drag[axis] * abs(speed_at)) * dt / 2
    return ((mass - damping) * speed + dt * force) / (mass + damping)


@kernel
def within_water(p: Any, position: Triple, v: Triple, up: Triple) -> tuple[Triple, Triple]:
    """The position and v after an inelastic contact with the surface or the seabed, if any.

    `up` is the world's z axis in the body frame.
    """
    x, y, z = position
    floor = _seabed_height(p, x, y)
    if floor <= z <= 0:
        return position, v
    added, rising = p.added_mass, dot(up, v)
    if (rising > 0) == (z > 0):
        inverse_mass = (
            up[0] / (p.mass + added[0]),
            up[1] / (p.mass + added[1]),
            up[2] / (p.mass + added[2]),
        )
        v = add(v, inverse_mass, -rising / dot(up, inverse_mass))
    return (x, y, 0.0 if z > 0 else floor), v
