"""A reference governor: a route's reference slows down for a vehicle that falls behind."""

import numpy as np

from dps_ros.maths.arrays import Array

_SMOOTHING = 0.5
"""The time constant of the pace, which keeps the navigation's noise out of the commands (s)."""
_YIELDING, _RECOVERY = 0.25, 0.02
"""How fast its top share falls while the vehicle is at its limit, and rises otherwise (1/s)."""
_LOWEST_TOP = 0.2
_NO_HEADWAY = 0.1


class Pace:
    """The share of its speed at which the reference moves.

    It falls from half of `leash` behind, to 0 at the whole of that (m). A vehicle that is behind
    at full command also lowers its top, until there is thrust to spare for keeping to the line.
    """

    def __init__(self, leash: float) -> None:
        self._leash, self._top, self.share = leash, 1.0, 1.0
        self.stalled = 0.0
        """For how long it has hardly moved (s)."""

    def update(self, error: Array, velocity: Array, seconds: float, *, is_saturated: bool) -> None:
        """For an `error` (m) from a reference of that `velocity`, `seconds` after the last."""
        speed = float(np.linalg.norm(velocity))
        behind = float(error @ velocity) / speed / self._leash if speed else 0.0
        change = -_YIELDING * self._top if is_saturated and behind > 1 / 4 else _RECOVERY
        self._top = min(max(self._top + change * seconds, _LOWEST_TOP), 1.0)
        wanted = self._top * min(max(2 - 2 * behind, 0.0), 1.0)
        self.share += (wanted - self.share) * min(seconds / _SMOOTHING, 1.0)
        self.stalled = self.stalled + seconds if self.share < _NO_HEADWAY else 0.0
