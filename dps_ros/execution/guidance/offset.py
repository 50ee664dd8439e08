"""From a planned reference to the one that is driven, with no step in it."""

import numpy as np

from dps_ros.maths.arrays import Array

_BLENDING = 0.5
"""The time constant with which a small gap is closed (s)."""


class Offset:
    """Any step in the wanted offset opens a gap, which closes at a limited speed."""

    def __init__(self, ahead: Array) -> None:
        """`ahead` has the times of the present control step and of the next ones (s)."""
        self._ahead = ahead
        self.values: Array = np.zeros((len(ahead), 3))
        """At each of those times (m)."""
        self.gap: Array = np.zeros(3)
        """From the wanted offset to the present one (m)."""

    @property
    def rates(self) -> Array:
        """Of `values` (m/s)."""
        rates = np.diff(self.values, axis=0) / self._ahead[1]
        return np.vstack([rates, rates[-1]])

    def pass_time(self, periods: int) -> None:
        """Move on by so many control periods, and stand there."""
        self.stand_at(self.values[min(periods, len(self.values) - 1)])

    def stand_at(self, offset: Array) -> None:
        """Have that offset (m) from now on."""
        self.values = np.tile(offset, (len(self._ahead), 1))

    def close_on(self, wanted: Array, speed: float) -> None:
        """Lead from the present offset to `wanted`, which is like `values`, at `speed` (m/s)."""
        self.gap = self.values[0] - wanted[0]
        size, speed = float(np.linalg.norm(self.gap)) + 1e-12, speed + 1e-12
        steady = np.minimum(self._ahead, max(size / speed - _BLENDING, 0.0))
        left = (size - speed * steady) * np.exp((steady - self._ahead) / _BLENDING)
        self.values = wanted + np.outer(left / size, self.gap)

    def travel(self, speed: float) -> Array:
        """The velocity at which `speed` closes the gap; 0 once that only fades (m/s)."""
        size = float(np.linalg.norm(self.gap))
        return -speed * self.gap / size if size > speed * _BLENDING else np.zeros(3)
