"""An adaptive forecast of the disturbance from its own past, as a swell allows."""

import collections
import math
from typing import NamedTuple

import numpy as np

from dps_ros.control.regulation.design import Forecast, Timing
from dps_ros.control.regulation.step import AXES, FROM_POSITION, FROM_VELOCITY, Estimate
from dps_ros.control.regulation.tuning import TUNING
from dps_ros.maths.arrays import Array

_JUDGED_AT = 1.0
"""The lead at which the forecast's error is measured, where it bears most on the command (s)."""
_FIRST_ERROR = 0.05
"""The forecast's error, and the navigation's, that is assumed before any data (m)."""
_ERROR_SECONDS = 20.0
"""The time constant of the average of the forecast's squared error (s)."""


class _Step(NamedTuple):
    """A past step of the regulator, kept until the travel that follows it is known."""

    filters: Array
    steady: Array
    travel: Array
    is_linear: bool


class Forecaster:
    """Bayesian linear regression with forgetting, from the filters to the travel that follows.

    That is a Wiener predictor which adapts, and so it also weighs the sensors by their noise.
    """

    def __init__(self, timing: Timing) -> None:
        self._timing, features = timing, 2 * TUNING.filters
        self._prior = Forecast.before_any_data(timing).weights
        self._weights = self._prior
        self._squares = np.zeros((AXES, features, features))
        self._products = np.zeros_like(self._prior)
        self._variance = np.full(AXES, _FIRST_ERROR**2)
        self._judged = min(round(_JUDGED_AT / timing.interval), timing.steps) - 1
        self._past: collections.deque[_Step] = collections.deque(maxlen=timing.steps + 1)
        self._drift, self._drift_variance, self._steps = np.zeros(AXES), np.zeros(AXES), 0

    @property
    def doubt(self) -> Array:
        """The navigation error on each axis: the position's drift from integrated velocity (m)."""
        unknown = _FIRST_ERROR**2 * math.exp(-self._steps * self._timing.steady_share)
        return np.asarray(np.sqrt(self._drift_variance.clip(0) + unknown))

    def restart(self) -> None:
        """Note a gap before the next step. What has been learned of the disturbance is kept."""
        self._past.clear()

    def add(self, estimate: Estimate, *, is_linear: bool) -> None:
        """Learn from a step's `estimate`. The robot `is_linear` unless its command saturates."""
        dt, steady = self._timing.interval, estimate.steady[:, FROM_POSITION].copy()
        travel = estimate.disturbance[:, FROM_POSITION] * dt
        travel += self._past[-1].travel if self._past else 0.0
        features = estimate.filters.reshape(AXES, -1).copy()
        self._past.append(_Step(features, steady, travel, is_linear))
        self._note_drift(estimate)
        if len(self._past) > self._timing.steps and all(step.is_linear for step in self._past):
            self._learn()

    def forecast(self) -> Forecast:
        """The posterior over the forecast's weights, given the steps so far."""
        ridge = (TUNING.prior_seconds * self._variance / _JUDGED_AT**2)[:, np.newaxis, np.newaxis]
        squares = self._squares + ridge * np.eye(self._squares.shape[1])
        self._weights = np.linalg.solve(squares, self._products + ridge * self._prior)
        return Forecast(self._weights, squares)

    def _note_drift(self, estimate: Estimate) -> None:
        dt, rest = self._timing.interval, estimate.disturbance - estimate.steady
        before = self._drift.copy()
        self._drift += (rest[:, FROM_POSITION] - rest[:, FROM_VELOCITY]) * dt
        self._drift -= self._drift * self._timing.steady_share
        self._steps += 1
        share = max(dt / TUNING.memory, 1 / self._steps)
        # White noise drops out of the product, and the forecast sees to that anyway.
        self._drift_variance += share * (self._drift * before - self._drift_variance)

    def _learn(self) -> None:
        """Add the oldest step, whose future is now known, to the regression."""
        dt, (oldest, *since) = self._timing.interval, self._past
        travels = np.transpose([step.travel - oldest.travel for step in since])
        travels -= np.outer(oldest.steady, self._timing.times[1:])
        foreseen = (oldest.filters * self._weights[:, :, self._judged]).sum(axis=1)
        squares = (travels[:, self._judged] - foreseen) ** 2 + 1e-8
        self._variance += (squares - self._variance) * dt / _ERROR_SECONDS
        kept, column = 1 - dt / TUNING.memory, oldest.filters[:, :, np.newaxis] * dt
        self._squares = kept * self._squares + column * oldest.filters[:, np.newaxis]
        self._products = kept * self._products + column * travels[:, np.newaxis]
