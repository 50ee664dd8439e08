"""A record of states and commands, as the checks of a robot's wiring read it."""

from dataclasses import dataclass, field

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.robots.axes import Axes


@dataclass
class ProbeRecording:
    """A record with one row per control step: the time (s), the state, and the command sent."""

    axes: Axes
    rows: list[tuple[float, Array, Array]] = field(default_factory=list)

    def add(self, seconds: float, state: Array, command: Array) -> None:
        """Append a step."""
        self.rows.append((seconds, state, command.copy()))

    def amend(self, difference: Array) -> None:
        """Add `difference` to the last step's command, to match what was really sent."""
        self.rows[-1][2][:] += difference

    def last(self, seconds: float) -> "ProbeRecording":
        """The rows of the last `seconds`."""
        first = len(self.rows)
        while first and self.rows[first - 1][0] >= self.rows[-1][0] - seconds:
            first -= 1
        return ProbeRecording(self.axes, self.rows[first:])

    @property
    def times(self) -> Array:
        """The time of each row (s)."""
        return np.array([row[0] for row in self.rows])

    @property
    def states(self) -> Array:
        """The measured state of each row."""
        return np.array([row[1] for row in self.rows])

    @property
    def commands(self) -> Array:
        """The command of each row."""
        return np.array([row[2] for row in self.rows])

    @property
    def positions(self) -> Array:
        """The axes' values in each row (m or rad)."""
        return self.axes.position(self.states)

    @property
    def velocities(self) -> Array:
        """The axes' rates in each row, as reported (m/s or rad/s)."""
        return self.axes.velocity(self.states)

    @property
    def wanted(self) -> Array:
        """The axes' rates in each row, as commanded (m/s or rad/s)."""
        return np.array([self.axes.commanded_velocity(*row[1:]) for row in self.rows])
