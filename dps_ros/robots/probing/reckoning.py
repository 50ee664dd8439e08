"""Hold a robot's reported velocity against its positions."""

import collections
from typing import Any

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.repeats import Senses

_NOISE_SPAN, _NOISE_STEPS = 2.5, 40  # For Gaussian noise, four standard deviations.
_STILL = 0.25  # Of `max_jump`.


class Reckoning:
    """Two sums that fade, since a small bias in a velocity is no fault.

    The first is of all disagreement. The second is slower and stricter, and counts the reported
    travel of an axis for as long as its position stands still.
    """

    def __init__(self, count: int, senses: Senses, max_jump: float) -> None:
        self._senses, self._max_jump = senses, max_jump
        self._surprises: collections.deque[Array] = collections.deque(maxlen=_NOISE_STEPS)
        self._noise, self._steps = np.zeros(count), 0
        self._sums, self._gap_for = np.zeros((4, count)), 0.0

    def clear(self, axes: Any = ...) -> None:
        """Begin afresh, on all axes or on those that a mask chooses."""
        self._sums[:, axes] = 0.0

    def add(
        self, step: Array, velocity: Array, dt: float, behind: Array, *, driven: bool
    ) -> tuple[int, float, float] | None:
        """Take a step of the position, which may be `behind` for want of a new fix (m or rad).

        If the two disagree, give the axis, by how much (m or rad), and since how many seconds.
        """
        senses, surprise = self._senses, step - velocity * dt
        self._surprises.append(surprise)
        self._steps += 1
        if self._steps < _NOISE_STEPS or not self._steps % 10:
            jitter = np.abs(np.diff(self._surprises, axis=0, prepend=0))
            self._noise = _NOISE_SPAN * np.median(jitter, axis=0)
        gap, moved, reported, still_for = self._sums
        gap += surprise - gap * dt / senses.memory
        gap *= driven  # A halted robot may be put anywhere.
        moved += step
        reported += (velocity - reported / senses.long_memory) * dt
        still_for += dt
        self._sums[1:, np.abs(moved) > _STILL * self._max_jump + self._noise] = 0.0
        limit = senses.blind_travel * self._max_jump
        self._gap_for = (self._gap_for + dt) * bool((np.abs(gap) - behind).max() > limit / 4)
        for sizes, most, ages in (
            (np.abs(reported) - np.abs(moved), self._max_jump, still_for),
            (np.abs(gap), limit, [self._gap_for] * len(gap)),
        ):
            if (excess := sizes - behind - self._noise).max() > most:
                axis = int(excess.argmax())
                return axis, float(sizes[axis]), float(ages[axis])
        return None
