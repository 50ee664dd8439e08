"""Go on sending the stop until the robot is seen to have taken it."""

import collections
from collections.abc import Callable

import numpy as np

from dps_ros.execution.connection import Connection
from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.rig import Reading
from dps_ros.tasks.robot.task import RobotTask

UNSTOPPED = "THE ROBOT MAY STILL BE MOVING. Stop it by other means."
_INTERVAL = 0.1
_HEARD = 0.3  # For this long its states must come, while the stop is being repeated (s).
_DEPARTURE = 0.3  # Of the last command.
_HEARD_ADRIFT = 2.0  # One that was losing to a current shows no more than that its link is up (s).


class Stop:
    """A stop that followed `command`, which the robot was given in `state`."""

    def __init__(self, task: RobotTask, command: Array, state: Array) -> None:
        self._axes, self._safety, self._command = task.axes, task.safety, command
        self._longest_gap = max(task.safety.state_timeout, 2 * task.period)
        self._size = float(np.linalg.norm(task.axes.commanded_rates(state, command)))
        self._shortfall = self._motion(state)[1]
        self._coasts = task.robot.handling.starts_under_way
        self._seen: collections.deque[Reading] = collections.deque()
        self._heard_since = 0

    def enforce(self, connection: Connection, believed: Callable[[Reading], bool]) -> None:
        """Repeat it for up to `safety.stop_timeout`, and raise the alarm if that is in vain."""
        timeout = self._safety.stop_timeout
        deadline = connection.now() + timeout
        while (due := connection.now() + _INTERVAL) < deadline + _INTERVAL:
            while (reading := connection.next_reading_while_stopping(due)) is not None:
                if believed(reading) and self._is_taken(reading):
                    return
                if connection.now() >= due:
                    break
            connection.halt(None)
        cause = f"It was not seen to take its stop within safety.stop_timeout ({timeout:g} s)."
        connection.alarm(f"{UNSTOPPED} {cause}")

    def _is_taken(self, reading: Reading) -> bool:
        """One that drifts is never at rest, but it falls away from its last command."""
        seen = self._seen
        if seen and not 0 <= (reading.stamp - seen[-1].stamp) / 1e9 <= self._longest_gap:
            seen.clear()
        if not seen:
            self._heard_since = reading.stamp
        seen.append(reading)
        if (reading.stamp - seen[0].stamp) / 1e9 < _HEARD:
            return False
        rates, shortfall = np.mean([self._motion(one.state) for one in seen], axis=0)
        while len(seen) > 1 and (reading.stamp - seen[0].stamp) / 1e9 > _HEARD / 2:
            seen.popleft()
        rest = self._safety.rest_tolerance
        grown = np.linalg.norm(shortfall) - np.linalg.norm(self._shortfall)
        departed = grown > min(_DEPARTURE * self._size, rest)
        if self._coasts:  # With a current behind it, it first comes nearer to that command.
            slowed = (shortfall - self._shortfall) @ (rates + shortfall)
            departed |= slowed > _DEPARTURE / 2 * self._size**2
        adrift = (reading.stamp - self._heard_since) / 1e9 > _HEARD_ADRIFT
        adrift &= rates @ (rates + shortfall) <= _DEPARTURE * self._size**2
        return bool(departed or adrift or np.abs(rates).max() <= rest)

    def _motion(self, state: Array) -> tuple[Array, Array]:
        """Its rates, and how far they fall short of the last command."""
        wanted = self._axes.commanded_rates(state, self._command)
        rates = state[self._axes.coordinates :][: len(wanted)]
        return rates, wanted - rates
