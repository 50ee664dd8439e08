"""A box that the steered coordinates must stay in: a vehicle's site, or an arm's joint limits."""

from collections.abc import Sequence

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.limits.base import Area
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel


class Fence(Area):
    """An axis-aligned box. `corners` is (2, axes): the lowest corner, and then the highest."""

    def __init__(self, corners: Array, axes: Sequence[str], unit: str) -> None:
        self.corners = self.data = corners
        self._axes, self._unit = axes, unit

    @staticmethod
    @kernel
    def violated(corners: Array, state: Array, tool: Triple) -> bool:
        outside = False
        for i in range(corners.shape[1]):
            if not corners[0, i] <= state[i] <= corners[1, i]:
                outside = True
        return outside

    @staticmethod
    @kernel
    def gap(corners: Array, place: Triple) -> float:
        x, y, z = place
        least = min(x - corners[0, 0], corners[1, 0] - x, y - corners[0, 1], corners[1, 1] - y)
        return float(max(least, 0.0)) if corners[0, 2] <= z <= corners[1, 2] else 0.0

    def cause(self, state: Array, tool: Triple) -> str:
        sides = zip(self._axes, *self.corners.tolist(), state.tolist(), strict=False)
        axis, value = next((axis, at) for axis, low, high, at in sides if not low <= at <= high)
        return f"crossed the fence at {axis} = {value:.2f} {self._unit}"

    def admitting(self, state: Array, room: Array) -> "Fence":
        position, (low, high) = state[: self.corners.shape[1]], self.corners
        corners = [np.where(position < low, room[0], low), np.where(position > high, room[1], high)]
        return Fence(np.array(corners), self._axes, self._unit)

    def excess(self, position: Array) -> float:
        """The distance of `position` outside the fence, on its worst axis (m or rad)."""
        return float(np.abs(position - position.clip(*self.corners)).max())
