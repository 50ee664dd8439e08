"""A buffer of the robot's recent poses, to place what was seen from it a moment ago."""

import bisect
import collections

from dps_ros.maths.arrays import Array
from dps_ros.robots.task_space import TaskSpace

KEPT = 5.0
"""How far back the history goes (s)."""


class PoseHistory:
    """The robot's states of the last `KEPT` seconds, by time."""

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
        """The pose (4, 4) of the vehicle or tool at the time `seconds`, or at the nearest kept."""
        seconds = min(max(seconds, self._times[0]), self._times[-1])
        row = bisect.bisect_left(self._times, seconds)
        state, size = self._states[row], self._space.axes.coordinates
        return self._space.pose(state[:size] + state[size:] * (seconds - self._times[row]))
