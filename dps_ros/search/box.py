"""The bounds and the starting point of a search, with their checks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array


@dataclass(frozen=True)
class Box:
    """The bounds `low` and `high` (n,) on each parameter; infinite where there is none."""

    low: Array
    high: Array

    @classmethod
    def of(cls, bounds: tuple[ArrayLike, ArrayLike] | None, size: int) -> "Box":
        """The box of `bounds`, checked for `size` parameters."""
        try:
            low, high = (
                np.broadcast_to(np.asarray(side, dtype=float), size).copy()
                for side in ((-np.inf, np.inf) if bounds is None else bounds)
            )
        except (TypeError, ValueError):
            cause = f"expected (low, high), each a number or {size} numbers"
            raise SettingError("bounds", cause) from None
        if not np.all(low <= high):
            raise SettingError("bounds", "each lower bound must be at most its upper bound")
        return cls(low, high)

    @property
    def finite(self) -> bool:
        """Whether every parameter has both its bounds."""
        return bool(np.isfinite(self.high - self.low).all())

    def clip(self, points: Array) -> Array:
        """The nearest points inside the box."""
        return np.minimum(np.maximum(points, self.low), self.high)

    def contains(self, point: Array) -> bool:
        """Whether `point` is inside the box."""
        return not np.count_nonzero((point < self.low) | (point > self.high))


def start_point(x0: ArrayLike) -> Array:
    """The starting point `x0` as a vector (n,), checked to be finite."""
    try:
        start = np.array(x0, dtype=float)
    except (TypeError, ValueError):
        raise SettingError("x0", "expected a list of numbers") from None
    if start.ndim != 1 or not start.size or not np.isfinite(start).all():
        raise SettingError("x0", "expected a flat list of one or more finite numbers")
    return start
