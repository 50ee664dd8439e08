"""ArduSub's GUIDED mode under a velocity command, and the T200 thrusters that it drives.

It follows ArduPilot's `mode_guided.cpp`, `AC_PosControl` and `AP_Motors6DOF`, less their
fastest filters.
Each axis gives an output from -1 to 1, which goes linearly to the thrusters' pulse widths.
The memory holds errors and integrals, never a target, since a fit moves the body from outside.
"""

import math
from typing import Any

from dps_ros.config.schema import Triple
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel
from dps_ros.maths.numerics import clip
from dps_ros.maths.vectors import Matrix, dot
from dps_ros.robots.marine.hull_settings import Six
from dps_ros.robots.marine.vehicle.thrusters import MIXER

SPREADS = {
    "ardusub_velocity_p": 3.0,  # Releases have had 1 and 6.
    "ardusub_velocity_i": 0.3,
    "ardusub_climb_gain": 0.3,
    "ardusub_dead_band": 6.0,
    "ardusub_curve": 0.2,
}
"""The prior standard deviation of each ArduSub key in a fit, in the key's unit."""

# Indices into the autopilot's memory.
_EAST, _NORTH, _CLIMB, _DEPTH_ERROR, _LIFT, _HEADING_ERROR, _ROLL, _PITCH, _YAW = range(9)
_LAST_CLIMB, _THROTTLE = 9, 10

_GRAVITY = 9.81
"""The acceleration of gravity (m/s²)."""
_ANGLE_MAX = math.pi / 4
"""The lean angle that stands for full output, and the limit on the heading error (rad)."""
CLIMB_ACCELERATION = 1.0
"""The limit on the target depth's acceleration (m/s²)."""
LEASH = 0.55
"""The furthest that the target depth is from the vehicle (m)."""
_POSZ_P = 3.0
"""The depth loop's proportional gain (1/s)."""
_THROTTLE_LAG = 0.08
"""The time constant of the throttle's 2 Hz low-pass filter (s)."""
_VELZ_P = 8.0
"""The climb-rate loop's proportional gain (1/s)."""
_ANGLE_P = 6.0
"""The attitude loop's stock proportional gain (1/s)."""
_TILT_GAINS = (0.135, 0.09, 0.444)
"""The roll and pitch rate loops' `ATC_RAT_*_P` (s/rad), `_I` (1/rad) and `_IMAX` (output)."""
_YAW_GAINS = (0.18, 0.018, 0.222)
"""The yaw rate loop's `ATC_RAT_YAW_P` (s/rad), `_I` (1/rad) and `_IMAX` (output)."""
_HALF_RANGE = 400.0
"""The change in pulse width from neutral to full thrust (µs)."""


@kernel
def outputs(
    p: Any, command: Array, r: Matrix, v: Triple, omega: Triple, memory: Array, dt: float
) -> Six:
    """Run ArduSub's loops for `dt` (s), and return the six axes' outputs, each from -1 to 1.

    Args:
        p: The model parameters.
        command: Surge, sway and heave (m/s), and the yaw rate (rad/s).
        r: The rotation from the body frame to the world frame, by rows.
        v: The velocity in the body frame (m/s).
        omega: The angular velocity in the body frame (rad/s).
        memory: The loops' errors and integrals, updated in place.
        dt: The step (s).
    """
    forward, left = _horizontal_loop(p, command, r, v, memory, dt)
    lift = _depth_loop(p, command[2], dot(r[2], v), memory, dt)
    # The stock gain would ring with slow thrusters, and an owner would then lower it.
    angle_p = min(_ANGLE_P, 0.4 / max(p.thruster_lag, dt))
    heading_error = memory[_HEADING_ERROR] + (command[3] - dot(r[2], omega)) * dt
    memory[_HEADING_ERROR] = heading_error = clip(heading_error, _ANGLE_MAX)
    return (
        forward,
        left,
        lift,
        _rate_loop(_TILT_GAINS, -angle_p * r[2][1] - omega[0], memory, _ROLL, dt),
        _rate_loop(_TILT_GAINS, angle_p * r[2][0] - omega[1], memory, _PITCH, dt),
        _rate_loop(_YAW_GAINS, angle_p * heading_error + command[3] - omega[2], memory, _YAW, dt),
    )


@kernel
def _rate_loop(gains: Triple, error: float, memory: Array, index: int, dt: float) -> float:
    """A PI loop on the error in a rate of turn (rad/s)."""
    memory[index] = integral = clip(memory[index] + gains[1] * error * dt, gains[2])
    return clip(gains[0] * error + integral, 1.0)


@kernel
def _horizontal_loop(
    p: Any, command: Array, r: Matrix, v: Triple, memory: Array, dt: float
) -> tuple[float, float]:
    """The forward and left outputs of a PI velocity loop in the world frame.

    The loop asks for the lean that a copter would need.
    """
    length = math.sqrt(r[0][0] ** 2 + r[1][0] ** 2) + 1e-9
    cos, sin = r[0][0] / length, r[1][0] / length
    east_error = cos * command[0] - sin * command[1] - dot(r[0], v)
    north_error = sin * command[0] + cos * command[1] - dot(r[1], v)
    east = p.ardusub_velocity_p * east_error + memory[_EAST]
    north = p.ardusub_velocity_p * north_error + memory[_NORTH]
    excess = max(math.sqrt(east**2 + north**2) / _GRAVITY, 1.0)
    if excess == 1 or east * east_error + north * north_error < 0:  # No wind-up against the limit.
        memory[_EAST] += p.ardusub_velocity_i * east_error * dt
        memory[_NORTH] += p.ardusub_velocity_i * north_error * dt
    forward, left = cos * east + sin * north, cos * north - sin * east
    most = excess * _GRAVITY
    return math.atan(forward / most) / _ANGLE_MAX, math.atan(left / most) / _ANGLE_MAX


@kernel
def sqrt_controller(error: float, gain: float, acceleration: float) -> float:
    """ArduPilot's square-root controller: the velocity that closes `error`.

    It is proportional near zero, and further out no faster than `acceleration` can brake from.
    """
    linear = acceleration / gain**2
    if abs(error) <= linear:
        return gain * error
    return math.copysign(math.sqrt(acceleration * (2 * abs(error) - linear)), error)


@kernel
def _depth_loop(p: Any, wanted: float, climb: float, memory: Array, dt: float) -> float:
    """The heave output. The `wanted` climb rate (m/s) moves a target depth, kept on a leash."""
    change = clip(wanted - memory[_CLIMB], CLIMB_ACCELERATION * dt)
    # Limited, since a fit may set the body's velocity from outside.
    gained = clip(climb - memory[_LAST_CLIMB], 2 * CLIMB_ACCELERATION * dt)
    memory[_CLIMB], memory[_LAST_CLIMB] = memory[_CLIMB] + change, climb
    error = clip(memory[_DEPTH_ERROR] + (memory[_CLIMB] - climb) * dt, LEASH)
    memory[_DEPTH_ERROR] = error
    closing = sqrt_controller(error, _POSZ_P, CLIMB_ACCELERATION)
    shortfall = closing + memory[_CLIMB] - climb + (change - gained) / (dt * _VELZ_P)
    push: float = p.ardusub_climb_gain * shortfall
    output: float = push + memory[_LIFT]
    if abs(output) < 1 or output * push < 0:
        memory[_LIFT] += p.ardusub_climb_integral * push * dt
    memory[_THROTTLE] += (clip(output, 1.0) - memory[_THROTTLE]) * dt / (dt + _THROTTLE_LAG)
    return float(memory[_THROTTLE])


@kernel
def t200(p: Any, output: float) -> float:
    """A thruster's force as a share of its limit, for an output from -1 to 1."""
    dead = p.ardusub_dead_band / _HALF_RANGE
    beyond = max(min(abs(output), 1.0) - dead, 0.0) / (1 - dead)
    share: float = beyond * (1 + p.ardusub_curve * (beyond - 1))
    return share if output > 0 else -p.thruster_reverse * share


@kernel
def thrust(table: Array, p: Any, wanted: Six, forces: Array, lag: float) -> Six:
    """Mix the outputs `wanted` to the thrusters, and return their wrench on the hull (N, N m).

    Each of `forces` (N) closes the share `lag` of the gap to its steady value, in place.
    """
    x = y = z = k = m = n = 0.0
    for i in range(len(table)):
        output = 0.0
        for axis in range(6):
            output += table[i, MIXER + axis] * wanted[axis]
        steady = p.thruster_efficiency[i] * p.thruster_limit[i] * t200(p, output)
        forces[i] = force = forces[i] + lag * (steady - forces[i])
        x, y, z = x + force * table[i, 0], y + force * table[i, 1], z + force * table[i, 2]
        k, m, n = k + force * table[i, 3], m + force * table[i, 4], n + force * table[i, 5]
    return x, y, z, k, m, n
