"""Turn a vehicle's velocity commands into set-points for its own position controller."""

import math
from typing import NamedTuple

import numpy as np

from dps_ros.controllers.autopilot import SETPOINT_GAIN
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import turned
from dps_ros.maths.numerics import shortest_turn
from dps_ros.robots.marine.common import YAW


class Setpoint(NamedTuple):
    """Where a vehicle is to be, in the ENU world frame."""

    position: Array
    """The x, y and z to be at (m)."""
    velocity: Array
    """The rate of `position` (m/s)."""
    heading: float
    """The heading, from east towards north (rad)."""

    @classmethod
    def holding(cls, state: Array) -> "Setpoint":
        """The set-point that keeps a vehicle where it is in `state`."""
        return cls(state[:YAW].copy(), np.zeros(YAW), float(state[YAW]))


class SetpointGenerator:
    """A reference model: the set-point moves at the command, less k times its lead on the vehicle.

    Under the command v_ref + k (p_ref - p) + c, the measured p drops out. The set-point then closes
    on the reference, and a correction c moves it, with its rate in the velocity. It never leads a
    vehicle that is held back by more than the command over k.
    """

    def __init__(self, max_command: float, longest_step: float) -> None:
        """Limit the speed on each axis to `max_command` (m/s).

        After a gap of more than `longest_step` (s), the set-point restarts at the vehicle.
        """
        self._max_command, self._longest_step = max_command, longest_step
        self.reset()

    def reset(self) -> None:
        """Restart the next set-point at the vehicle's pose."""
        self._pose, self._rates, self._seconds = np.zeros(YAW + 1), np.zeros(YAW + 1), math.nan

    def step(self, command: Array, state: Array, seconds: float) -> Setpoint:
        """The next set-point, for a body-frame `command` computed from the `state` at `seconds`."""
        pose, elapsed = state[: YAW + 1], seconds - self._seconds
        if 0 <= elapsed <= self._longest_step:
            self._pose = self._pose + self._rates * elapsed
        else:
            self._pose = pose.copy()
        lead = self._pose - pose
        lead[YAW] = shortest_turn(lead[YAW])
        wanted = np.array([*turned(command[0], command[1], pose[YAW]), *command[2:]])
        self._rates, self._seconds = wanted - SETPOINT_GAIN * lead, seconds
        self._rates[:YAW] = self._rates[:YAW].clip(-self._max_command, self._max_command)
        return Setpoint(self._pose[:YAW], self._rates[:YAW], float(self._pose[YAW]))
