"""The rate limiter on a command's acceleration and jerk, in the simulation and on the robot."""

import math

import numpy as np

from dps_ros.control.control_law import limit_slew
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import compiled, kernel
from dps_ros.maths.numerics import clip


def per_period(limits: Array, period: float) -> Array:
    """Convert `rate_limits` into limits on a command and on its first two differences.

    The result is (3, command size), and has no rows if no limit is finite.
    """
    scaled = np.asarray(limits * period ** np.arange(3)[:, None])
    return scaled if np.isfinite(limits).any() else scaled[:0]


@kernel
def _stoppable(gap: float, jerk: float) -> float:
    """The largest change that can fall to 0, by `jerk` a period, before it has closed `gap`."""
    if gap <= jerk:
        return gap
    periods = math.floor((math.sqrt(1 + 8 * gap / jerk) - 1) / 2)
    return gap / (periods + 1) + jerk * periods / 2


@kernel
def ramp(limits: Array, before: Array, change: Array, command: Array) -> None:
    """Rate-limit `command` in place, from the last command `before`, and update its `change`.

    `limits` are as `per_period` gives them.

    All entries are slowed alike, which keeps a tool's direction, and none overshoots.
    """
    if not len(limits):
        return
    excess, share = 1.0, 1.0
    for i in range(len(command)):
        excess = max(excess, abs(command[i]) / limits[0, i])
    for i in range(len(command)):
        command[i] /= excess
        gap = abs(command[i] - before[i])
        if gap > 0:
            share = min(share, min(limits[1, i], _stoppable(gap, limits[2, i])) / gap)
    for i in range(len(command)):
        wanted = share * (command[i] - before[i])
        change[i] += clip(wanted - change[i], limits[2, i])
        command[i] = before[i] + change[i]


@compiled
def _ramp(limits: Array, before: Array, change: Array, command: Array) -> None:
    ramp(limits, before, change, command)


class Ramp:
    """A live robot's rate limiter, which holds the last command that was sent."""

    def __init__(self, limits: Array, stop: Array, max_change: float = math.inf) -> None:
        """`limits` are as `per_period` gives them, and `max_change` as in `CommandLimits`."""
        self._limits, self._stop, self._max_change = limits, stop, max_change
        self.is_limited = bool(len(limits)) or math.isfinite(max_change)
        self.reset()

    def reset(self) -> None:
        """Note that the robot has been sent its stop command."""
        self.command, self.change = self._stop, np.zeros(len(self._stop))

    def follow(self, command: Array) -> Array:
        """Rate-limit `command` in place, note it as sent, and return it."""
        if math.isfinite(self._max_change):
            limit_slew(self._max_change, self.command, command)
        if len(self._limits):
            _ramp(self._limits, self.command, self.change, command)
        self.command = command
        return command

    @property
    def can_stop(self) -> bool:
        """Whether the stop command may be sent next without breaking a rate limit."""
        if np.abs(self._stop - self.command).max() > self._max_change + 1e-12:
            return False
        if not len(self._limits):
            return True
        change, (_, acceleration, jerk) = self._stop - self.command, self._limits + 1e-12
        steps = np.abs([change, change - self.change, change])
        return bool((steps <= [acceleration, jerk, jerk]).all())
