"""Move a robot by small pulses, both ways on each axis, without trusting its wiring."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.course import ProbeRecording
from dps_ros.robots.probing.rig import Reading, Rig

REST = 0.3
"""The time before the first pulse (s)."""
RUNAWAY = 3.0
"""A robot that moves this many times as fast as a pulse is stopped."""
_SETTLING_TIME = 0.6
"""How long the response is recorded after the last pulse (s)."""
_LOOK_AHEAD = 0.3
"""How far ahead the position is extrapolated, to stop short of a limit (s)."""


class Pulse(NamedTuple):
    """A rate (m/s or rad/s) on one entry of the command, between two times (s)."""

    axis: int
    begins: float
    ends: float
    rate: float


@dataclass(frozen=True)
class PulseResult:
    """The record of a run of pulses, and why it ended early if it did."""

    course: ProbeRecording
    ran_away: bool = False
    """Whether the robot was stopped for tilting, or for moving far faster than commanded."""
    limit: str = ""
    """The limit that the robot was stopped short of, or ""."""


def run_pulses(
    rig: Rig,
    first: Reading,
    pulses: Sequence[Pulse],
    base: Array,
    upset: Callable[[Array, Array], bool] = lambda first, state: False,
) -> PulseResult:
    """Send pulses to the robot and record its response. The caller halts the robot.

    Args:
        rig: The connected robot.
        first: The reading from which the pulses' times count.
        pulses: The pulses, which may overlap.
        base: The command to which the pulses are added. The record leaves it out.
        upset: Given the first state and the present one, whether to stop as for a runaway.
    """
    axes, course = rig.axes, ProbeRecording(rig.axes)
    end = max((pulse.ends for pulse in pulses), default=_SETTLING_TIME) + _SETTLING_TIME
    travels = base.any() or any(pulse.axis < axes.count for pulse in pulses)
    usual = axes.velocity(first.state), axes.commanded_velocity(first.state, base)
    fastest = np.linalg.norm(usual, axis=1).max() + RUNAWAY * max(rig.safety.probe_speed, 0.2)
    if rig.insists:
        fastest += rig.safety.probe_speed
    for _, seconds, state in rig.link.control_steps(first):
        command = np.zeros(len(base))
        for pulse in pulses:
            if pulse.begins <= seconds + 1e-6 < pulse.ends:
                command[pulse.axis] += pulse.rate
        course.add(seconds, state, command)
        velocity = axes.velocity(state)
        # Over two steps, since a velocity that is estimated from positions is noisy.
        speed = np.linalg.norm(velocity + axes.velocity(course.rows[-2:][0][1])) / 2
        if upset(first.state, state) or speed > fastest:
            return PulseResult(course, ran_away=True)
        if travels and (limit := rig.violation(axes.moved(state, _LOOK_AHEAD * velocity))):
            rig.link.slow_down()
            return PulseResult(course, limit=limit)
        if seconds >= end:
            break
        command += base
        command[: axes.count] = command[: axes.count].clip(
            -rig.safety.max_command, rig.safety.max_command
        )
        course.amend(rig.link.send(command, state) - command)
    if not base.any():
        rig.link.slow_down()
    return PulseResult(course)


def both_ways(axis: int, begins: float, length: float, rate: float) -> list[Pulse]:
    """A 1-2-1 multistep on one axis: out, back and beyond, and home, in 4 `length` seconds.

    Neither a current nor a change of it looks like this. A `rate` of 0 gives no pulses.
    """
    edges = begins + length * np.array([0, 1, 3, 4])
    return [Pulse(axis, edges[i], edges[i + 1], rate * (-1) ** i) for i in range(3) if rate]


def safe_speeds(rig: Rig, state: Array, length: float) -> list[float]:
    """The speed on each axis at which twice a pulse of `length` seconds keeps to the limits."""

    def fitting(direction: Array, most: float) -> float:
        for speed in (most, most / 2, most / 4):
            moves = np.outer([-1, -0.5, 0.5, 1], speed * 2 * length * direction)
            if not any(rig.violation(rig.axes.moved(state, move)) for move in moves):
                return speed
        return 0.0

    usual = min(rig.safety.probe_speed, rig.safety.max_command / 2)
    full = np.full(rig.axes.count, 2 * usual if rig.insists else usual)
    return list(map(fitting, np.eye(len(full)), np.minimum(full, rig.axes.top_speeds).tolist()))
