"""The fallback to the base controller, when the measured errors speak against the correction."""

from collections.abc import Callable

import numpy as np

from dps_ros.control.regulation.design import Timing
from dps_ros.control.regulation.step import AXES
from dps_ros.control.regulation.tuning import TUNING
from dps_ros.maths.arrays import Array

BaseCommand = Callable[[Array, Array], Array]
"""The base controller's command (m/s), given offsets to the position (m) and velocity (m/s)."""

_FADING_SECONDS = 1.0
"""The time in which the correction fades wholly in or out (s)."""
_RESTLESS_ACCELERATION = 0.33
"""The command's rate of change that doubles the cost of an error, at an effort of 1 (m/s²)."""
_LOSING_RATIO = 1.2
"""A correction has lost once its cost is this many times the base controller's."""
_MISJUDGING_FACTOR = 3.0
"""A model that lets the robot swing may misjudge the shadow's squared error by this factor."""
_CAUTION_GROWTH = 16.0
"""The factor on the price of change after an oscillation. It halves the regulator's bandwidth."""
_LONGEST_RETRY = 16
"""The longest wait before the correction is tried again, as a multiple of the first wait."""


class Fader:
    """A monitor that fades a correction out if the base controller, as a shadow, does better.

    The shadow is the measured robot, plus what the model makes of the difference in commands. So it
    meets the same sea and the same noise.
    """

    def __init__(self, timing: Timing, effort: float) -> None:
        """`effort` is the mission's weight on control effort."""
        self._dt, self._steps, self._effort = timing.interval, timing.steps, effort
        self.share = 1.0
        """The share of the correction that is sent, from 0 to 1."""
        self.caution = 1.0
        """The factor on the price of a change. It rises after the regulator has swung the robot."""
        self._wait, self._retry = 0.0, TUNING.retry_seconds
        self.restart()

    @property
    def has_lost(self) -> bool:
        """Whether the base controller works alone, until the correction is tried again."""
        return self._wait > 0

    def restart(self) -> None:
        """Put the shadow where the robot is."""
        self._velocity = np.zeros((AXES, self._steps + 1))
        self.offset = np.zeros(AXES)
        """The shadow's position minus the robot's (m)."""
        self._commands: Array | None = None
        self._difference, self._seconds = np.zeros(AXES), 0.0
        self._means = np.zeros((2, AXES))
        """The mean errors of the robot and of the shadow, (2, axes), in m."""
        self._squares = np.zeros((2, 2))
        """The mean squares of the error and of the command's rate; the robot's and the shadow's."""

    def retry(self) -> None:
        """Compare the correction with the base controller afresh, with no further wait."""
        self._wait = 0.0
        self.restart()

    def fade(self, *, is_doubted: bool) -> None:
        """Move `share` on by a step. It also falls while the robot's state `is_doubted`."""
        self._wait, step = max(self._wait - self._dt, 0.0), self._dt / _FADING_SECONDS
        is_out = self._wait or is_doubted
        self.share = max(self.share - step, 0.0) if is_out else min(self.share + step, 1.0)

    def add(self, response: Array, error: Array, command: Array, base: BaseCommand) -> None:
        """Update the shadow and the comparison by one step.

        Args:
            response: The model's step response, as in `Gains`.
            error: The robot's position error, p_ref - p (m).
            command: The command that was sent, in task space (m/s).
            base: The base controller, as the shadow runs it.
        """
        if self._wait:
            return
        self.offset += self._velocity[:, :2].mean(axis=1) * self._dt
        self._velocity[:, :-1] = self._velocity[:, 1:]
        commands = np.array([command, base(self.offset, self._velocity[:, 0])])
        difference = commands[1] - command
        self._velocity += response * (difference - self._difference)[:, np.newaxis]
        changes = 0 * commands if self._commands is None else (commands - self._commands) / self._dt
        self._difference, self._commands = difference, commands
        errors, weight = np.array([error, error - self.offset]), self._dt / TUNING.judging_seconds
        self._seconds += self._dt
        weight = max(weight, self._dt / self._seconds)
        self._means += weight * (errors - self._means)
        self._squares += weight * (np.square([errors, changes]).sum(axis=2) - self._squares)
        self.caution = max(self.caution * (1 - self._dt / TUNING.memory), 1.0)
        if self._seconds > TUNING.judging_seconds:
            self._judge()

    def _judge(self) -> None:
        """Compare the costs. A restless correction must earn its motion, steady error aside.

        If it does not, it is made gentler. It also yields, unless the base would do far worse.
        """
        errors, rates = self._squares
        restlessness = rates / (AXES * _RESTLESS_ACCELERATION**2)

        def trails(squares: Array) -> bool:
            corrected, bases = squares * (1 + self._effort * restlessness)
            return bool(corrected > _LOSING_RATIO * bases + AXES * TUNING.least_doubt**2)

        swings = restlessness[0] > 1 and trails(errors - np.square(self._means).sum(axis=1))
        if swings:
            self.caution *= _CAUTION_GROWTH
        if trails(errors) or (swings and errors[1] < _MISJUDGING_FACTOR * errors[0]):
            self._wait = self._retry
            self._retry = min(2 * self._retry, _LONGEST_RETRY * TUNING.retry_seconds)
        if swings or self._wait:
            self.restart()
        elif self._seconds > TUNING.memory:
            self._retry = TUNING.retry_seconds
