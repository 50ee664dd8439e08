"""Where the robot has lately been, for what was seen from it a moment ago."""

import bisect
import collections

from dps_ros.maths.arrays import Array
from dps_ros.robots.task_space import TaskSpace

KEPT = 5.0
"""How far back it goes (s)."""


class PoseHistory:
    """The states of the last few seconds."""

    def __init__(self, space: TaskSpace) -> None:
        self._space = space
        self._times: collections.deque[float] = collections.deque()
        self._states: collections.deque[Array] = collections.deque()

    @property
    def latest(self) -> float | None:
        """The time of the last state (s), if there is one."""
        return self._times[-1] if self._times else None

    def add(self, seconds: float, state: Array) -> None:
        """Take the next state. If the clock has gone back, the earlier ones are dropped."""
        while self._times and not self._times[-1] <= seconds < self._times[0] + KEPT:
            self._times.popleft()
            self._states.popleft()
        self._times.append(seconds)
        self._states.append(state)

    def at(self, seconds: float) -> Array:
        """The 4 by 4 pose of the vehicle or the tool at that time, or the nearest it has."""
        seconds = min(max(seconds, self._times[0]), self._times[-1])
        row = bisect.bisect_left(self._times, seconds)
        state, size = self._states[row], self._space.axes.coordinates
        return self._space.pose(state[:size] + state[size:] * (seconds - self._times[row]))
