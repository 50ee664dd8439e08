"""Design of the regulator's gains from a step response, with gain and delay margins."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dps_ros.control.regulation.step import AXES, FROM_VELOCITY, Gains
from dps_ros.control.regulation.tuning import TUNING
from dps_ros.maths.arrays import Array

_COST_HORIZONS = 3
"""Errors count for this many horizons, so that a gentle regulator is well damped too."""
_MOST_ATTEMPTS = 8
"""The most designs that are tried on an axis, each at a higher price of change."""
_PRICE_GROWTH = 4.0
"""The factor on the price of change after a design that cannot have the margins."""
_LOWEST_FREQUENCY = 0.2
"""The lowest frequency at which the margins are checked (rad/s)."""
_FREQUENCIES = 60
"""The number of frequencies that are checked, spaced geometrically up to the Nyquist frequency."""
_INFEASIBLE = 1e-6
"""The residual of the least-distance problem below which its constraints count as infeasible."""
_GOOD_NAVIGATION = 0.03
"""The navigation error that `first_gains` assumes (m)."""
_NYQUIST_MARGIN = 0.1
"""The least distance of the Nyquist plot from instability, with both margins used up."""


class Timing:
    """The regulator's time grid, for a robot with this control `period` (s)."""

    def __init__(self, period: float) -> None:
        self.stride = max(round(TUNING.interval / period), 1)
        """The control periods in one step of the regulator."""
        self.interval = self.stride * period
        """The length of that step (s)."""
        self.steps = math.ceil(TUNING.horizon / self.interval)
        """The steps in the horizon."""
        self.times: Array = np.linspace(0, self.interval * self.steps, self.steps + 1)
        """The times of the steps from now to the horizon, (steps + 1,), in s."""
        self.pole = math.exp(-self.interval / TUNING.filter_seconds)
        self.steady_share = self.interval / TUNING.steady_seconds


class Forecast(NamedTuple):
    """A normal distribution over the forecast's weights, with a row an axis."""

    weights: Array
    """Each filter's share in the travel until each step ahead (s): (axes, features, steps)."""
    information: Array
    """The weights' inverse covariance, up to a factor: (axes, features, features)."""

    @classmethod
    def before_any_data(cls, timing: Timing) -> "Forecast":
        """The prior, in which a disturbance in velocity dies away exponentially."""
        seconds = TUNING.persistence_seconds
        weights = np.zeros((AXES, 2, TUNING.filters, timing.steps))
        weights[:, FROM_VELOCITY, 0] = seconds * -np.expm1(-timing.times[1:] / seconds)
        features = 2 * TUNING.filters
        return cls(weights.reshape(AXES, features, -1), np.tile(np.eye(features), (AXES, 1, 1)))


class Designer:
    """The design of gains that minimise the squared errors plus a price on command changes.

    The forecast is a Youla parameter: the loop that a wrong model closes is affine in its weights.
    So the margins are linear constraints, and the weights are the best that meet them.
    """

    def __init__(self, timing: Timing, response: Array) -> None:
        """`response` is as in `Gains`, at the times of `timing`."""
        self.timing, self.response = timing, response
        held = np.pad(response, ((0, 0), (0, (_COST_HORIZONS - 1) * timing.steps)), mode="edge")
        travel = np.cumsum(held[:, 1:] + held[:, :-1], axis=1) * timing.interval / 2
        lags = np.subtract.outer(*[np.arange(travel.shape[1])] * 2)
        self._dynamic_matrices = np.linalg.svd(np.where(lags >= 0, travel[:, lags], 0.0))
        omega = np.geomspace(_LOWEST_FREQUENCY, math.pi / timing.interval, _FREQUENCIES)
        self._delays = np.exp(-1j * np.outer(omega, timing.times))
        gains, late = (TUNING.gain_margin, 1 / TUNING.gain_margin), TUNING.delay_margin
        self._mismatches = np.vstack(
            [np.outer(gains, np.exp(-1j * omega * delay)) - 1 for delay in (0, late)]
        )
        back, pole = self._delays[:, 1], timing.pole
        steady = timing.steady_share / (1 - (1 - timing.steady_share) * back)
        filters = np.power.outer((back - pole) / (1 - pole * back), np.arange(TUNING.filters))
        filters *= ((1 - steady) * (1 - pole) / (1 - pole * back))[:, np.newaxis]
        mean = (1 + back) / 2
        # Each as a frequency response, from a velocity that the model does not account for.
        self._to_position, self._to_steady = timing.interval * mean / (1 - back), steady * mean
        self._to_features = np.hstack([mean[:, np.newaxis] * filters, filters])

    def gains(self, forecast: Forecast, prices: Array) -> Gains:
        """The gains for a `forecast`, at the `price_of_change` of each axis.

        An axis's price is raised if no forecast weights have the margins.
        """
        timing = self.timing
        rows = [self._axis(axis, forecast, prices[axis]) for axis in range(AXES)]
        error, preview, weights = map(np.array, zip(*rows, strict=True))
        numbers = timing.stride, timing.interval, timing.pole, timing.steady_share
        return Gains(self.response, error, preview, weights.reshape(AXES, 2, -1), *numbers)

    def _axis(self, axis: int, forecast: Forecast, price: float) -> tuple[float, Array, Array]:
        left, sizes, right = (part[axis] for part in self._dynamic_matrices)
        for attempt in range(_MOST_ATTEMPTS):
            change_weight = price * _PRICE_GROWTH**attempt / self.timing.interval**2
            on_errors = left @ (right[:, 0] * sizes / (sizes**2 + change_weight))
            preview = self._folded(self.timing.interval * np.cumsum(on_errors[::-1])[::-1])
            error, best = float(on_errors.sum()), forecast.weights[axis] @ self._folded(on_errors)
            slopes, least = self._constraints(self.response[axis], error, preview)
            move = _least_distance(forecast.information[axis], slopes, least - slopes @ best)
            if move is not None:
                return error, preview, best + move
        return error, preview, np.zeros_like(best)

    def _folded(self, gains: Array) -> Array:
        """Fold the gains beyond the horizon into its last step, as all is taken to stay so."""
        last = self.timing.steps - 1
        return np.append(gains[:last], gains[last:].sum())

    def _constraints(self, response: Array, error: float, preview: Array) -> tuple[Array, Array]:
        """The margins as linear constraints on the forecast, `slopes @ weights >= least`.

        They keep the Nyquist plot of each mismatched robot right of 0.
        """
        steps = self.timing.steps
        robot = self._delays @ np.diff(response, prepend=0)
        means = np.append((response[1:] + response[:-1]) / 2, np.full(steps, response[-1]))
        on_past_changes = np.append(0, np.correlate(means[1:], preview))
        nominal = 1 - self._delays[:, 1] + self._delays @ np.diff(on_past_changes, prepend=0)
        loops = self._mismatches * robot / (nominal + error * self._to_position * robot)
        plots = 1 + loops * (error * self._to_position + preview.sum() * self._to_steady)
        slopes = (loops[:, :, np.newaxis] * self._to_features).real
        return slopes.reshape(plots.size, -1), _NYQUIST_MARGIN - plots.real.ravel()


def _least_distance(metric: Array, slopes: Array, least: Array) -> Array | None:
    """The shortest x in `metric` with `slopes @ x >= least`, if there is one.

    It is least-distance programming, as in Lawson and Hanson (1974).
    """
    from scipy.optimize import nnls  # Slow to import, and only a robot that is served needs it.

    scale = np.linalg.inv(np.linalg.cholesky(metric / metric.diagonal().mean())).T
    matrix, target = np.vstack([(slopes @ scale).T, least]), np.eye(len(metric) + 1)[-1]
    try:
        residual = matrix @ nnls(matrix, target)[0] - target
    except RuntimeError:  # It has not converged.
        return None
    if -residual[-1] < _INFEASIBLE:
        return None
    return np.asarray(scale @ residual[:-1] / -residual[-1])


@functools.lru_cache(maxsize=8)
def first_gains(response: bytes, period: float, effort: float, braking: tuple[float, ...]) -> Gains:
    """The gains for a calm sea and good navigation, before any data.

    `response` is the bytes of `Gains.response`, so that the result can be cached. `period` is the
    control period (s), and `effort` and `braking` are as in `price_of_change`.
    """
    timing = Timing(period)
    designer = Designer(timing, np.frombuffer(response).reshape(AXES, -1).copy())
    prices = price_of_change(effort, np.full(AXES, _GOOD_NAVIGATION), braking)
    return designer.gains(Forecast.before_any_data(timing), prices)


def price_of_change(effort: float, doubt: Array, braking: ArrayLike = 0.0) -> Array:
    """The squared error that a command's change of 1 m/s² is worth, on each axis (s⁴).

    By Bryson's rule it rises with the `doubt` in the navigation (m), since nothing is gained by
    holding a position more closely than it is known. The loop's time constant is its fourth root,
    and must allow for the time that `braking` from full speed takes (s).
    """
    price = effort * (doubt**2 + TUNING.least_doubt**2) / TUNING.acceleration**2
    return np.asarray(np.maximum(price, (np.asarray(braking) / 2) ** 4) + 1e-6)
