"""What all underwater vehicles share: their state, their command and their topics.

The state begins with x, y, z and the heading, in the ENU world frame. The command is the velocity
forward, to the left and up, and the yaw rate.
"""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel
from dps_ros.maths.frames import WITHOUT_TILT, pose_of, rotation_of
from dps_ros.robots.axes import Axes
from dps_ros.robots.robot import Robot
from dps_ros.robots.task_space import TaskSpace, first_three_and_rates

# The indices of a command. HEAVE and YAW also index z and the heading in a state.
SURGE, SWAY, HEAVE, YAW = range(4)
SURFACE = -0.5
"""The height above which a vehicle may be floating (m)."""


@kernel
def with_heading(data: Any, state: Array) -> tuple[Triple, Triple, float]:
    """The vehicle's position (m), velocity (m/s) and heading (rad), in the world frame."""
    position, velocity, _ = first_three_and_rates(data, state)
    return position, velocity, state[3]


class SeaAxes(Axes):
    """A vehicle's axes: x, y and z in the world frame, commanded in the body frame."""

    unit = "m"
    spatial = True

    def __init__(self, angles: tuple[str, ...]) -> None:
        super().__init__(("x", "y", "z"), angles, ("surge", "sway", "heave", "yaw"))

    def commanded_velocity(self, state: Array, command: Array) -> Array:
        cos, sin = math.cos(state[3]), math.sin(state[3])
        surge, sway, heave = command[:3]
        return np.array([cos * surge - sin * sway, sin * surge + cos * sway, heave])

    def uprightness(self, state: Array) -> float:
        return float(np.cos(state[YAW + 1 : self.coordinates]).prod())

    def is_blocked(self, state: Array, axis: int, rate: float) -> bool:
        return bool(axis == HEAVE and state[HEAVE] > SURFACE and rate >= 0)

    def moved(self, state: Array, move: Array) -> Array:
        leaves_the_water = move[2] > max(-state[2], 0)
        return super().moved(state, move * [1, 1, not leaves_the_water])

    def as_own_states(self, states: Array) -> Array:
        if states.shape[1] == 2 * self.coordinates:
            return states
        if states.shape[1] > 2 * self.coordinates:
            return states.take(WITHOUT_TILT, axis=1)
        level = np.zeros((len(states), 2 * self.coordinates))
        level[:, WITHOUT_TILT] = states
        return level


class SeaSpace(TaskSpace):
    """A vehicle's task space: its position in the water."""

    def pose(self, coordinates: Array) -> Array:
        heading, roll, pitch = np.append(coordinates[YAW:], [0, 0])[:3]
        return pose_of(rotation_of([roll, pitch, heading]), coordinates[:YAW])

    def unreachable(self, place: Array) -> str | None:
        return "is above the surface; z is negative under water (ENU)" if place[2] > 0 else None


class SeaRobot(Robot):
    """A robot that takes `cmd_vel` and publishes `odom`."""

    states = ("odom", "pose_and_twist")
    interfaces: ClassVar[Mapping[str, str]] = {"velocity": "cmd_vel"}
    wiring_keys = ("command_axes",)
