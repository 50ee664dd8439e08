"""A reference governor: a route's reference slows down for a vehicle that falls behind."""

import numpy as np

from dps_ros.maths.arrays import Array

_SMOOTHING_TIME = 0.5
"""The time constant of the pace, which keeps the navigation's noise out of the commands (s)."""
_BACK_OFF_RATE = 0.25
"""The relative rate at which the top pace falls while the vehicle lags at full command (1/s)."""
_RECOVERY_RATE = 0.02
"""The rate at which the top pace rises otherwise (1/s)."""
_LOWEST_TOP = 0.2
"""The floor of the top pace, as a share of the planned speed."""
_STALLED_PACE = 0.1
"""The share of the planned speed below which the reference counts as stalled."""


class Pace:
    """The share of its speed at which the reference moves.

    It falls from half of `leash` behind, to 0 at the whole of that (m). A vehicle that is behind
    at full command also lowers its top, until there is thrust to spare for keeping to the line.
    """

    def __init__(self, leash: float) -> None:
        self._leash, self._top, self.share = leash, 1.0, 1.0
        self.stalled = 0.0
        """How long the reference has hardly moved (s)."""

    def update(self, error: Array, velocity: Array, seconds: float, *, is_saturated: bool) -> None:
        """Update `share` from the along-track error.

        Args:
            error: The reference's position less the robot's (m), shape (3,).
            velocity: The reference's velocity, which gives the track's direction (m/s).
            seconds: The time since the last update.
            is_saturated: Whether the command is at its limit.
        """
        speed = float(np.linalg.norm(velocity))
        behind = float(error @ velocity) / speed / self._leash if speed else 0.0
        change = -_BACK_OFF_RATE * self._top if is_saturated and behind > 1 / 4 else _RECOVERY_RATE
        self._top = min(max(self._top + change * seconds, _LOWEST_TOP), 1.0)
        wanted = self._top * min(max(2 - 2 * behind, 0.0), 1.0)
        self.share += (wanted - self.share) * min(seconds / _SMOOTHING_TIME, 1.0)
        self.stalled = self.stalled + seconds if self.share < _STALLED_PACE else 0.0
