"""A torpedo's autopilot: from speed, climb rate and yaw rate to the propeller and the fins.

It uses only what odometry gives, so the controller node can run it too. Its gains are in shares of
the fins' travel, and so suit vehicles of any size.
"""

from typing import Any

from dps_ros.config.schema import Triple
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel
from dps_ros.maths.numerics import clip
from dps_ros.maths.vectors import dot
from dps_ros.robots.marine.torpedo.layout import NOSE_UP, TO_PORT, FinLayout

_TURN, _CLIMB, _SPEED = range(3)  # The integrators' indices in the memory.
_LEAST_SCHEDULED_SPEED = 0.3
"""The speed below which the speed-scheduled gains grow no further (m/s)."""


@kernel
def set_points(
    layout: FinLayout,
    p: Any,
    command: Array,
    up: Triple,
    v: Triple,
    omega: Triple,
    memory: Array,
    dt: float,
) -> Triple:
    """Run the speed, yaw-rate and pitch loops for one step.

    Args:
        layout: The fins and the hull's constants.
        p: The model parameters.
        command: The speed, an unused entry, the climb rate (m/s) and the yaw rate (rad/s). With no
            speed asked for, all outputs and integrators are zeroed.
        up: The world's z axis in the body frame.
        v: The velocity over the ground, in the body frame (m/s).
        omega: The angular velocity in the body frame (rad/s).
        memory: The three integrators, updated in place.
        dt: The step (s).

    Returns:
        The propeller's rate (1/s), and the shares of a full pitch and a full turn, from -1 to 1.
    """
    if command[0] <= 0:
        memory[_TURN] = memory[_CLIMB] = memory[_SPEED] = 0.0
        return 0.0, 0.0, 0.0
    speed = max(command[0], _LEAST_SCHEDULED_SPEED)
    memory[_SPEED] = clip(memory[_SPEED] + p.speed_integral * (command[0] - v[0]) * dt, speed / 2)
    rate = min((command[0] + memory[_SPEED]) * layout.rate_per_speed, p.propeller_rpm / 60)

    wanted = command[3] * layout.tightest / speed
    error = wanted - dot(up, omega) * layout.tightest / speed
    turn = p.turn_feedforward * wanted + p.turn_gain * error + memory[_TURN]
    if abs(turn) < 1 or turn * error < 0:
        memory[_TURN] += p.turn_integral * error * dt

    slope, error = command[2] / speed + memory[_CLIMB], (command[2] - dot(up, v)) / speed
    if abs(slope) < p.pitch_limit or slope * error < 0:
        memory[_CLIMB] += p.climb_integral * error * dt
    pitch = p.pitch_gain * (clip(slope, p.pitch_limit) - up[0]) + p.pitch_damping * omega[1]
    return max(rate, 0.0), clip(pitch, 1.0), clip(turn, 1.0)


@kernel
def fin_angle(layout: FinLayout, p: Any, fin: int, pitch: float, turn: float) -> float:
    """One fin's angle (rad) for shares of a full `pitch` and `turn`. Pitch has priority."""
    for_pitch = pitch * layout.fins[fin, NOSE_UP]
    share = for_pitch + clip(turn * layout.fins[fin, TO_PORT], 1 - abs(for_pitch))
    angle: float = p.fin_limit * share
    return angle
