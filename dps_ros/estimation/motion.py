"""Estimate and predict signals that drift and sway, from samples at any rate.

This is multiple-model adaptive estimation (Magill, 1965). Each Kalman filter of a bank has a steady
velocity and one lightly damped oscillation, and is weighted by its recent likelihood. The filters
work in units of the samples' noise, whose size follows from their innovations.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from dps_ros.maths.arrays import Array


@dataclass(frozen=True)
class Bank:
    """The tuning of the bank: a filter for each combination of period, sway and wander."""

    periods: tuple[float, ...] = tuple(np.geomspace(2.5, 20, 18))
    """The periods of the sway (s). They cover a swell, and a load on some metres of cable."""
    damping: float = 0.03
    """The sway's damping ratio, with which it stays in phase for a few periods."""
    sways: tuple[float, ...] = (0.0, 3.0, 10.0, 30.0, 100.0, 300.0)
    """The RMS sizes of the sway, in units of the noise."""
    wanders: tuple[float, ...] = (0.02, 0.2, 2.0, 20.0, 200.0)
    """How far the drift's velocity wanders in a second, in units of the noise (1/s)."""
    memory: float = 30.0
    """The time constant with which a likelihood is forgotten (s)."""
    least_noise: float = 1e-4
    """The floor on the samples' standard deviation, in their own units."""
    gate: float = 5.0
    """A sample that is so many standard deviations from its prediction is a surprise."""


BANK = Bank()
_INITIAL_VARIANCE = 1e8
"""The variance of the drift before any sample."""
_SETTLING_SAMPLES = 8
"""The samples after which the filter knows its own error."""
_LEAST_SHARE = 0.05
"""The share of the given rates' squared innovations that is always put down to their own noise."""
_POSITION = np.array([1.0, 0, 1, 0])
"""The measurement row of a position. A state is the drift's position and velocity, then the
sway's."""
_VELOCITY = np.array([0, 1.0, 0, 1])
"""The measurement row of a velocity."""

_SHAPE = len(BANK.periods), len(BANK.sways) * len(BANK.wanders)
_FREQUENCIES = math.tau / np.array(BANK.periods)
_SWAYS, _WANDERS = np.transpose([*itertools.product(BANK.sways, BANK.wanders)])
_STATIONARY = np.zeros((*_SHAPE, 4, 4))
_STATIONARY[..., 2, 2], _STATIONARY[..., 3, 3] = _SWAYS**2, np.outer(_FREQUENCIES, _SWAYS) ** 2


def _transitions(seconds: Array) -> Array:
    """The state transition matrix for each period and each time: (periods, times, 4, 4)."""
    omega = _FREQUENCIES[:, np.newaxis]
    decay, turning = BANK.damping * omega, omega * math.sqrt(1 - BANK.damping**2)
    size = np.exp(-decay * seconds)
    cos, sin = size * np.cos(turning * seconds), size * np.sin(turning * seconds) / turning
    matrices = np.zeros((*cos.shape, 4, 4))
    matrices[..., 0, 0], matrices[..., 0, 1], matrices[..., 1, 1] = 1, seconds, 1
    matrices[..., 2, 2], matrices[..., 2, 3] = cos + decay * sin, sin
    matrices[..., 3, 2], matrices[..., 3, 3] = -(omega**2) * sin, cos - decay * sin
    return matrices


class MotionFilter:
    """A bank of Kalman filters on signals that are sampled together, each with its own weights."""

    def __init__(self, seconds: float, first: Array) -> None:
        """Begin with the sample `first` (signals,), taken at the time `seconds`."""
        self.seconds, self.samples = seconds, 1
        """The time of the last sample, and how many it has taken."""
        self._states = np.zeros((*_SHAPE, 4, len(first)))
        self._states[..., 0, :] = first
        self._covariance = _STATIONARY + np.diag([_INITIAL_VARIANCE, _INITIAL_VARIANCE, 0, 0])
        self._measure(_POSITION, first, 1.0)
        self._weights = np.full((*_SHAPE, len(first)), 1 / math.prod(_SHAPE))
        # Sums with forgetting: of the samples, their variances' logarithms and squared innovations.
        self._count, self._logs, self._squares = 0.0, np.zeros(_SHAPE), 0 * self._weights
        self._noise = np.full_like(self._weights, BANK.least_noise**2)
        self._spread = np.zeros(len(first))
        self._rate_errors = np.array([0.1, 0.0])
        """The mean square of the given rates' innovations, and the filters' own part in that."""
        self._mix()

    @property
    def is_settled(self) -> bool:
        """Whether the filter has had enough samples to tell a surprise."""
        return self.samples >= _SETTLING_SAMPLES

    def at(self, times: Array) -> Array:
        """The predicted signals at `times` (s): (times, signals)."""
        rows = _POSITION @ _transitions(times - self.seconds)
        return np.asarray(np.einsum("pts,psc->tc", rows, self._mixed))

    def surprise(self, seconds: float, sample: Array) -> float:
        """How far a sample lies beyond the gate, on its worst signal; negative if within."""
        errors = np.abs(sample - self.at(np.array([seconds]))[0])
        return float((errors - BANK.gate * self._spread).max())

    def add(self, seconds: float, sample: Array, rates: Array | None = None) -> None:
        """Take a sample (signals,) at a later time `seconds`, with its rates of change if known."""
        elapsed, self.seconds = seconds - self.seconds, seconds
        self._predict(elapsed)
        innovations, variances = self._measure(_POSITION, sample, 1.0)
        self.samples += 1
        if self.samples > 2:  # The first two only set the drift.
            self._weigh(innovations, variances, math.exp(-elapsed / BANK.memory))
        if rates is not None:
            self._add_rates(rates)
        self._mix()

    def _predict(self, elapsed: float) -> None:
        step = _transitions(np.array([elapsed]))
        wander = np.zeros((4, 4))
        wander[:2, :2] = [[elapsed**3 / 3, elapsed**2 / 2], [elapsed**2 / 2, elapsed]]
        self._states = step @ self._states
        excess = step @ (self._covariance - _STATIONARY) @ step.swapaxes(-1, -2)
        self._covariance = excess + _STATIONARY + np.multiply.outer(_WANDERS**2, wander)

    def _measure(self, row: Array, values: Array, variance: Array | float) -> tuple[Array, Array]:
        """The Kalman update of each filter. Return the innovations and their variances."""
        shared, innovations = self._covariance @ row, values - row @ self._states
        variances = (shared @ row).clip(0) + variance
        gains = (shared / variances[..., np.newaxis])[..., np.newaxis]
        self._states = self._states + gains * innovations[..., np.newaxis, :]
        self._covariance = self._covariance - gains * shared[..., np.newaxis, :]
        self._covariance = (self._covariance + self._covariance.swapaxes(-1, -2)) / 2
        return innovations, variances

    def _weigh(self, innovations: Array, variances: Array, kept: float) -> None:
        """Weight each filter by its likelihood, keeping the share `kept` of the past sums."""
        self._count = kept * self._count + 1
        self._logs = kept * self._logs + np.log(variances)
        self._squares = kept * self._squares + innovations**2 / variances[..., np.newaxis]
        self._noise = self._squares / self._count + BANK.least_noise**2
        losses = self._logs[..., np.newaxis] + self._count * np.log(self._noise)
        weights = np.exp((losses.min(axis=(0, 1)) - losses) / 2)
        self._weights = weights / weights.sum(axis=(0, 1))
        self._spread = np.sqrt(self._mean(self._noise * variances[..., np.newaxis]))

    def _add_rates(self, rates: Array) -> None:
        """Fuse rates, weighted by how well they have agreed so far, so wrong ones do no harm."""
        disagreement = np.square(rates - self._mean(_VELOCITY @ self._states)).mean()
        own = self._mean(self._noise * (self._covariance @ _VELOCITY @ _VELOCITY)[..., np.newaxis])
        self._rate_errors += ([disagreement, own.mean()] - self._rate_errors) / _SETTLING_SAMPLES
        disagreement, expected = self._rate_errors
        variance = max(disagreement - expected, _LEAST_SHARE * disagreement)
        self._measure(_VELOCITY, rates, variance / self._noise.mean(axis=-1))

    def _mean(self, values: Array) -> Array:
        return np.asarray((self._weights * values).sum(axis=(0, 1)))

    def _mix(self) -> None:
        self._mixed = (self._weights[..., np.newaxis, :] * self._states).sum(axis=1)
