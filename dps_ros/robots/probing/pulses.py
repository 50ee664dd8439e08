"""Move a robot by small pulses, both ways on each axis, without trusting its wiring."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.course import Course
from dps_ros.robots.probing.rig import Reading, Rig

REST = 0.3
"""The time before the first pulse (s)."""
RUNAWAY = 3.0
"""A robot that moves this many times as fast as a pulse is stopped."""
_TAIL, _LOOK_AHEAD = 0.6, 0.3


class Pulse(NamedTuple):
    """A rate on one entry of the command, between two times."""

    axis: int
    begins: float
    ends: float
    rate: float


@dataclass(frozen=True)
class Pulsed:
    """What the pulses did."""

    course: Course
    ran_away: bool = False
    """It was stopped for tilting, or for moving far faster than it was asked to."""
    limit: str = ""
    """The limit that it was stopped short of."""


def run_pulses(
    rig: Rig,
    first: Reading,
    pulses: Sequence[Pulse],
    base: Array,
    upset: Callable[[Array, Array], bool] = lambda first, state: False,
) -> Pulsed:
    """Add the pulses to the command `base`, unless the robot is `upset`. The caller halts it."""
    axes, course = rig.axes, Course(rig.axes)
    end = max((pulse.ends for pulse in pulses), default=_TAIL) + _TAIL
    travels = base.any() or any(pulse.axis < axes.count for pulse in pulses)
    usual = axes.velocity(first.state), axes.commanded_velocity(first.state, base)
    fastest = np.linalg.norm(usual, axis=1).max() + RUNAWAY * max(rig.safety.probe_speed, 0.2)
    fastest += rig.safety.probe_speed if rig.insists else 0.0
    for _, seconds, state in rig.link.control_steps(first):
        command = np.zeros(len(base))
        for pulse in pulses:
            command[pulse.axis] += pulse.rate * (pulse.begins <= seconds + 1e-6 < pulse.ends)
        course.add(seconds, state, command)
        velocity = axes.velocity(state)
        # Over two steps, since a velocity that is estimated from positions is noisy.
        speed = np.linalg.norm(velocity + axes.velocity(course.rows[-2:][0][1])) / 2
        if upset(first.state, state) or speed > fastest:
            return Pulsed(course, ran_away=True)
        if travels and (limit := rig.violation(axes.moved(state, _LOOK_AHEAD * velocity))):
            rig.link.slow_down()
            return Pulsed(course, limit=limit)
        if seconds >= end:
            break
        command += base
        command[: axes.count] = command[: axes.count].clip(
            -rig.safety.max_command, rig.safety.max_command
        )
        course.amend(rig.link.send(command, state) - command)
    if not base.any():
        rig.link.slow_down()
    return Pulsed(course)


def both_ways(axis: int, begins: float, length: float, rate: float) -> list[Pulse]:
    """Out, back and beyond, and home: neither a current nor a change of it looks like this."""
    edges = begins + length * np.array([0, 1, 3, 4])
    return [Pulse(axis, edges[i], edges[i + 1], rate * (-1) ** i) for i in range(3) if rate]


def safe_speeds(rig: Rig, state: Array, length: float) -> list[float]:
    """For each axis, the most at which twice a pulse of `length` seconds keeps to the limits."""

    def fitting(direction: Array, most: float) -> float:
        for speed in (most, most / 2, most / 4):
            moves = np.outer([-1, -0.5, 0.5, 1], speed * 2 * length * direction)
            if not any(rig.violation(rig.axes.moved(state, move)) for move in moves):
                return speed
        return 0.0

    usual = min(rig.safety.probe_speed, rig.safety.max_command / 2)
    full = np.full(rig.axes.count, 2 * usual if rig.insists else usual)
    return list(map(fitting, np.eye(len(full)), np.minimum(full, rig.axes.top_speeds).tolist()))
