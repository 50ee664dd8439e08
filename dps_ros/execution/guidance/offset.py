"""The offset from a planned reference to the one that is driven, kept free of steps."""

import numpy as np

from dps_ros.maths.arrays import Array

_BLENDING_TIME = 0.5
"""The time constant with which a small gap is closed (s)."""


class Offset:
    """A rate-limited position offset over the control horizon.

    Any step in the wanted offset opens a gap, which closes at a limited speed.
    """

    def __init__(self, ahead: Array) -> None:
        """`ahead` has the times of the present control step and of the next ones (s)."""
        self._ahead = ahead
        self.values: Array = np.zeros((len(ahead), 3))
        """The offset at each of those times (m), shape (len(ahead), 3)."""
        self.gap: Array = np.zeros(3)
        """The present offset less the wanted one (m), shape (3,)."""

    @property
    def rates(self) -> Array:
        """The rate of change of `values` (m/s), in the same shape."""
        rates = np.diff(self.values, axis=0) / self._ahead[1]
        return np.vstack([rates, rates[-1]])

    def pass_time(self, periods: int) -> None:
        """Move on by so many control periods, and stand there."""
        self.stand_at(self.values[min(periods, len(self.values) - 1)])

    def stand_at(self, offset: Array) -> None:
        """Hold `offset` (m) over the whole horizon."""
        self.values = np.tile(offset, (len(self._ahead), 1))

    def close_on(self, wanted: Array, speed: float) -> None:
        """Lead from the present offset to `wanted`, which is like `values`, at `speed` (m/s)."""
        self.gap = self.values[0] - wanted[0]
        size, speed = float(np.linalg.norm(self.gap)) + 1e-12, speed + 1e-12
        steady = np.minimum(self._ahead, max(size / speed - _BLENDING_TIME, 0.0))
        left = (size - speed * steady) * np.exp((steady - self._ahead) / _BLENDING_TIME)
        self.values = wanted + np.outer(left / size, self.gap)

    def travel(self, speed: float) -> Array:
        """The velocity at which `speed` closes the gap; 0 once that only fades (m/s)."""
        size = float(np.linalg.norm(self.gap))
        return -speed * self.gap / size if size > speed * _BLENDING_TIME else np.zeros(3)
