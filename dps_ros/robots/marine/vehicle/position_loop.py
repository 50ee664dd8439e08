"""A vehicle's own position controller, with the `SetpointGenerator` that feeds it.

The level axes follow ArduPilot's `AC_PosControl`: the set-point is shaped to limits on speed,
acceleration and jerk, and a gain on the error from that adds to the velocity. The memory holds
distances from the vehicle, never a target, since a fit moves the body from outside.
"""

import math
from typing import Any

from dps_ros.config.schema import Triple
from dps_ros.controllers.autopilot import SETPOINT_GAIN
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel
from dps_ros.maths.numerics import clip
from dps_ros.maths.vectors import Matrix, dot
from dps_ros.robots.marine.vehicle.ardusub import CLIMB_ACCELERATION, LEASH, sqrt_controller

SPREADS = {"position_gain": 0.7}
"""The prior standard deviation of each of the position loop's keys in a fit, in the key's unit."""

# Offsets into the loop's memory, which begins with the command to the velocity loop.
COMMAND_SIZE = 4
_LEAD = 4  # The set-point's lead on the vehicle, in x, y, z and heading.
_ERROR = 8  # The error from the shaped set-point, in x and y.
_SHAPED = 10  # That set-point's velocity, in x and y.
_DEPTH_ERROR = 12  # The error from the shaped set-point, in z.
_CLIMB = 13  # The shaped set-point's velocity in z.
_CLIMB_RATE = 14  # The shaped set-point's acceleration in z.

# Indices into a command.
_HEAVE = 2
_YAW = 3


@kernel
def follow(
    p: Any, command: Array, r: Matrix, v: Triple, omega: Triple, memory: Array, dt: float
) -> None:
    """Run the position loop for `dt` (s), and put the velocity loop's command in `memory[:4]`.

    The arguments are those of `ardusub.outputs`.
    """
    length = math.sqrt(r[0][0] ** 2 + r[1][0] ** 2) + 1e-9
    cos, sin = r[0][0] / length, r[1][0] / length
    velocity = dot(r[0], v), dot(r[1], v)
    setpoint = (
        _setpoint_rate(p, cos * command[0] - sin * command[1], velocity[0], memory, 0, dt),
        _setpoint_rate(p, sin * command[0] + cos * command[1], velocity[1], memory, 1, dt),
    )
    east, north = _horizontal_loop(p, setpoint, velocity, memory, dt)
    memory[0], memory[1] = cos * east + sin * north, cos * north - sin * east
    for axis, rate in ((_HEAVE, dot(r[2], v)), (_YAW, dot(r[2], omega))):
        memory[axis] = _setpoint_rate(p, command[axis], rate, memory, axis, dt)
        if not p.autopilot:
            memory[axis] += p.position_gain * memory[_LEAD + axis]
    if p.autopilot:  # ArduSub's loops keep a depth and a heading of their own.
        memory[_HEAVE] = _shaped_climb(p, memory[_HEAVE], dot(r[2], v), memory, dt)


@kernel
def _setpoint_rate(
    p: Any, command: float, rate: float, memory: Array, axis: int, dt: float
) -> float:
    """Step the set-point on one axis and return its rate, which is based on a delayed position."""
    setpoint_rate: float = command - SETPOINT_GAIN * (memory[_LEAD + axis] + rate * p.sensor_delay)
    memory[_LEAD + axis] += (setpoint_rate - rate) * dt
    return setpoint_rate


@kernel
def _horizontal_loop(
    p: Any, setpoint: tuple[float, float], velocity: tuple[float, float], memory: Array, dt: float
) -> tuple[float, float]:
    """The east and north velocity to command (m/s), for a set-point that moves at `setpoint`."""
    shaping = p.position_jerk / p.position_acceleration
    east, north = _limited(
        setpoint[0] + shaping / 2 * (memory[_LEAD] - memory[_ERROR]),
        setpoint[1] + shaping / 2 * (memory[_LEAD + 1] - memory[_ERROR + 1]),
        p.position_speed,
    )
    acceleration = _limited(
        shaping * (east - memory[_SHAPED]),
        shaping * (north - memory[_SHAPED + 1]),
        p.position_acceleration,
    )
    for axis in range(2):
        memory[_SHAPED + axis] += acceleration[axis] * dt
        memory[_ERROR + axis] += (memory[_SHAPED + axis] - velocity[axis]) * dt
    leash = p.position_speed / p.position_gain
    memory[_ERROR], memory[_ERROR + 1] = _limited(memory[_ERROR], memory[_ERROR + 1], leash)
    # ArduSub feeds the acceleration forward, which its velocity gain turns into this much time.
    ahead = 1 / p.ardusub_velocity_p if p.autopilot else 0.0
    return (
        memory[_SHAPED] + p.position_gain * memory[_ERROR] + ahead * acceleration[0],
        memory[_SHAPED + 1] + p.position_gain * memory[_ERROR + 1] + ahead * acceleration[1],
    )


@kernel
def _shaped_climb(p: Any, given: float, climb: float, memory: Array, dt: float) -> float:
    """The climb rate (m/s) within limits on acceleration and jerk, making up the depth lost."""
    shaping = min(p.position_climb_jerk / CLIMB_ACCELERATION, 0.5 / dt)
    to_go = memory[_LEAD + _HEAVE] - memory[_DEPTH_ERROR]
    closing = sqrt_controller(to_go, shaping / 2, CLIMB_ACCELERATION / 2)
    wanted = clip(shaping * (given + closing - memory[_CLIMB]), CLIMB_ACCELERATION)
    memory[_CLIMB_RATE] += clip(wanted - memory[_CLIMB_RATE], p.position_climb_jerk * dt)
    memory[_CLIMB] += memory[_CLIMB_RATE] * dt
    memory[_DEPTH_ERROR] = clip(memory[_DEPTH_ERROR] + (memory[_CLIMB] - climb) * dt, LEASH)
    return float(memory[_CLIMB])


@kernel
def _limited(east: float, north: float, limit: float) -> tuple[float, float]:
    """A horizontal vector, scaled down to a length of at most `limit`."""
    excess = max(math.sqrt(east**2 + north**2) / limit, 1.0)
    return east / excess, north / excess
