"""A torpedo's task space, which turns a velocity into a speed, a climb rate and a yaw rate."""

import math
from types import MappingProxyType

import numpy as np

from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel
from dps_ros.maths.numerics import clip, shortest_turn
from dps_ros.robots.axes import Axes
from dps_ros.robots.marine.common import SeaSpace, with_heading
from dps_ros.robots.marine.torpedo.agility import ManoeuvringLimits
from dps_ros.robots.marine.torpedo.layout import BEYOND_PLANS
from dps_ros.robots.task_space import Aim, TaskKernels, first_three


@kernel
def steer(
    agility: ManoeuvringLimits, max_command: float, aim: Aim, state: Array, command: Array
) -> None:
    """Turn the velocity in `command` into [speed, 0, climb rate, yaw rate], in place.

    The torpedo heads along the velocity, at a speed that keeps the fins working.
    """
    speed = min(max(math.hypot(command[0], command[1]), agility.least), agility.top, max_command)
    turn = agility.heading_gain * shortest_turn(math.atan2(command[1], command[0]) - state[3])
    command[0], command[1] = speed, 0.0
    command[2] = clip(command[2], BEYOND_PLANS * speed * agility.steepest)
    command[3] = clip(turn, BEYOND_PLANS * speed / agility.tightest)


def forward_speed(states: Array) -> Array:
    """The ground speed along the heading (m/s), of one state or of each row of states."""
    return np.asarray(
        states[..., 6] * np.cos(states[..., 3]) + states[..., 7] * np.sin(states[..., 3])
    )


def course_of(state: Array, agility: ManoeuvringLimits) -> float:
    """The course over the ground (rad), or the heading if the torpedo only drifts."""
    under_way = forward_speed(state) > agility.least / 2
    return math.atan2(state[7], state[6]) if under_way else float(state[3])


class TorpedoSpace(SeaSpace):
    """A torpedo's task space.

    A correction is a velocity through the water, so a constant one cancels a current.
    """

    kernels = TaskKernels(first_three, with_heading, steer)
    gain_weights = 0.2, 1.0
    feature_weights = MappingProxyType({"constant": 0.5, "reference_velocity": 0.2, "preview": 8.0})
    data: ManoeuvringLimits

    def __init__(self, axes: Axes, agility: ManoeuvringLimits) -> None:
        super().__init__(axes)
        self.data = agility

    def from_command(self, state: Array, command: Array) -> Array:
        heading = state[3] + clip(command[3] / self.data.heading_gain, math.pi / 2)
        return np.array(
            [command[0] * math.cos(heading), command[0] * math.sin(heading), command[2]]
        )

    def entry(self, position: Array, velocity: Array) -> Array:
        return np.append(position, velocity)

    def course(self, state: Array) -> float:
        return course_of(state, self.data)

    def cannot_follow(self, velocities: Array, period: float) -> str | None:
        """Why the torpedo cannot fly `velocities`, (n, 3) in m/s and `period` (s) apart, or None.

        Each limit is judged over a stretch, so that a small kink between two legs does not count.
        """
        agility, speeds = self.data, np.hypot(velocities[:, 0], velocities[:, 1])
        steps = max(round(agility.tightest / (2 * speeds.max(initial=agility.least) * period)), 2)
        rows = np.lib.stride_tricks.sliding_window_view(
            np.pad(speeds, (0, steps), "reflect"), steps
        )
        speed = rows.max(axis=1).min()
        if speed < 0.999 * agility.least:
            return f"it goes at {speed:.2g} m/s, below the torpedo's least of {agility.least:.3g}"
        speed = rows.min(axis=1).max()
        if speed > agility.top:
            return f"it goes at {speed:.3g} m/s, above the torpedo's top speed of {agility.top:.3g}"
        moving = velocities[speeds > agility.least / 2]
        slopes = np.abs(moving[:, 2]) / np.hypot(*moving[:, :2].T)
        if (slopes > 1.001 * agility.steepest).sum() > steps:
            return agility.too_steep(slopes.max())
        courses = np.unwrap(np.arctan2(moving[:, 1], moving[:, 0]))
        if (np.abs(courses[steps:] - courses[:-steps]) > 1).any():
            return f"it turns more tightly than the torpedo's radius of {agility.tightest:.3g} m"
        return None

    def check_headings(self, headings: Array) -> None:
        if not np.isnan(headings).all():
            raise SettingError("heading", "a torpedo heads the way that it goes")
