"""Judge whether a robot has taken its stop."""

import collections

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.rig import Reading

UNSTOPPED = "THE ROBOT MAY STILL BE MOVING. Stop it by other means."
_LISTENING_TIME = 0.3
"""How long the robot's states must come, while the stop is being repeated (s)."""
_DEPARTURE = 0.3
"""The share of the last command by which the robot's motion must fall away from it."""
_LISTENING_TIME_ADRIFT = 2.0
"""The same time for a robot that was losing to a current, and shows only a live link (s)."""


class Stop:
    """The check that a robot has taken the stop that followed `command`, given in `state`."""

    def __init__(self, task: RobotTask, command: Array, state: Array) -> None:
        self._axes, self._safety, self._command = task.axes, task.safety, command
        self._longest_gap = task.longest_gap
        self._size = float(np.linalg.norm(task.axes.commanded_rates(state, command)))
        self._shortfall = self._motion(state)[1]
        self._coasts = task.robot.handling.starts_under_way
        self._seen: collections.deque[Reading] = collections.deque()
        self._heard_since = 0

    def is_taken(self, reading: Reading, *, believed: bool) -> bool:
        """Take the next state, and return whether the robot is now seen to have taken its stop.

        A robot that drifts is never at rest, but falls away from its command. A state that is not
        `believed` can show only that the link is up, by changing at all.
        """
        seen = self._seen
        if seen and not 0 <= (reading.stamp - seen[-1].stamp) / 1e9 <= self._longest_gap:
            seen.clear()
        if not seen:
            self._heard_since = reading.stamp
        seen.append(reading)
        if (reading.stamp - seen[0].stamp) / 1e9 < _LISTENING_TIME:
            return False
        states = [earlier.state for earlier in seen]
        while len(seen) > 1 and (reading.stamp - seen[0].stamp) / 1e9 > _LISTENING_TIME / 2:
            seen.popleft()
        link_is_up = (reading.stamp - self._heard_since) / 1e9 > _LISTENING_TIME_ADRIFT
        if not believed:
            return link_is_up and bool(np.ptp(states, axis=0).any())
        rates, shortfall = np.mean(list(map(self._motion, states)), axis=0)
        rest = self._safety.rest_tolerance
        grown = np.linalg.norm(shortfall) - np.linalg.norm(self._shortfall)
        departed = grown > min(_DEPARTURE * self._size, rest)
        if self._coasts:  # With a current behind it, it first comes nearer to that command.
            slowed = (shortfall - self._shortfall) @ (rates + shortfall)
            departed |= slowed > _DEPARTURE / 2 * self._size**2
        # Waves keep a vehicle from rest, so it is enough that it does not go where it was sent.
        obeys = self._size > rest and rates @ (rates + shortfall) > self._size * max(
            _DEPARTURE * self._size, rest
        )
        return bool(departed or (link_is_up and not obeys) or np.abs(rates).max() <= rest)

    def _motion(self, state: Array) -> tuple[Array, Array]:
        """The robot's rates, and how far they fall short of the last command."""
        wanted = self._axes.commanded_rates(state, self._command)
        rates = state[self._axes.coordinates :][: len(wanted)]
        return rates, wanted - rates
