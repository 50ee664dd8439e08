"""Fit a robot's response to pulses: a first-order-plus-dead-time model with a gain matrix."""

import itertools
from dataclasses import dataclass

import numpy as np

from dps_ros.maths.arrays import Array, Mask

_DELAYS = np.arange(0, 1.51, 0.05)
"""The dead times that the fit tries (s)."""
_LAGS = (0.01, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
"""The time constants that the fit tries (s)."""
_LONG_LAGS = (3.2, 6.4, 12.8)
"""Further time constants, which are tried only on a long record (s)."""
_LONG_RECORD = 20.0
"""The length of record that it takes to tell `_LONG_LAGS` from a drift (s)."""
_MIN_STANDARD_ERRORS = 4.0
"""The standard errors that make a gain significant. The search over timings flatters gains."""
_REVERSAL_PENALTY = 1.5
"""The factor on the squared error of a fit with a negative gain.

A late response can look like a reversed one, so the reversed one must fit better.
"""
_FAINT_SHARE = 0.03
"""The smallest response that can count, as a share of the pulse."""
_CLEAR_SHARE = 0.15
"""The response that counts by itself, as a share of the pulse."""


@dataclass(frozen=True)
class Response:
    """A fitted response: a gain matrix behind one dead time and one first-order lag."""

    gains: Array
    """The steady rate of axis i for a unit command on axis j, at [i, j]; shape (n, n)."""
    errors: Array
    """The gains' standard errors; infinite for an axis that got no pulse."""
    reached: Array
    """The share of each axis's steady response that there was time for, shape (n,)."""
    delay: float
    """The dead time (s)."""
    lag: float
    """The time constant (s)."""

    @property
    def achieved(self) -> Array:
        """The ratio of each axis's rate to its command, in pulses of this length."""
        return np.asarray(self.gains.diagonal() * self.reached)

    @property
    def clarity(self) -> float:
        """The clearest gain, in standard errors."""
        return float(np.abs(self.gains / self.errors).max())

    @property
    def answers(self) -> Mask:
        """Whether the robot clearly moved for the pulses of each axis."""
        size = np.abs(self.gains)
        share = (size * (size > _MIN_STANDARD_ERRORS * self.errors)).max(axis=0) * self.reached
        # A faint answer is believed only beside a strong one, since a gust can make one up.
        return np.asarray((share > _FAINT_SHARE) & (share.max() > _CLEAR_SHARE))

    @property
    def ignores(self) -> Mask:
        """Whether each axis clearly did not move. A rough sea may leave that open."""
        bound = (np.abs(self.gains) + 2 * self.errors).diagonal() * self.reached
        return np.asarray(~self.answers & (bound < _CLEAR_SHARE))


def fit_response(
    times: Array, commands: Array, rates: Array, rows: Mask, latest: float = np.inf
) -> Response:
    """Fit the gains by least squares, with a grid search over the delay and the lag.

    An offset and a linear drift are fitted beside the gains.

    Args:
        times: The time of each step (s), shape (steps,).
        commands: The pulses (m/s or rad/s), shape (steps, n).
        rates: The measured rates, with the unit and shape of `commands`.
        rows: The steps to fit, shape (steps,).
        latest: The longest delay to try (s).
    """
    count = commands.shape[1]
    gains, errors = np.zeros((count, count)), np.full((count, count), np.inf)
    reached = np.ones(count)
    pulsed = np.flatnonzero(commands[rows][:-1].any(axis=0))
    if not len(pulsed) or rows.sum() < 2 * (len(pulsed) + 2):
        return Response(gains, errors, reached, 0.0, 0.0)
    moments, measured = times[rows], rates[rows]
    lags = _LAGS + _LONG_LAGS if np.ptp(moments) > _LONG_RECORD else _LAGS
    lagged = {lag: _lagged(times, commands[:, pulsed], lag) for lag in lags}

    def regressors(delay: float, lag: float) -> Array:
        columns = [np.interp(moments - delay, times, column) for column in lagged[lag].T]
        return np.column_stack([*columns, np.ones(len(moments)), moments - moments.mean()])

    def misfit(timing: tuple[float, float]) -> float:
        model = regressors(*timing)
        solution = np.linalg.lstsq(model, measured, rcond=None)[0]
        reverses = (solution[np.arange(len(pulsed)), pulsed] < 0).any()
        penalty = _REVERSAL_PENALTY if reverses else 1.0
        return float(np.square(measured - model @ solution).sum() * penalty)

    delay, lag = min(itertools.product(_DELAYS[latest >= _DELAYS].tolist(), lags), key=misfit)
    model = regressors(delay, lag)
    inverse = np.linalg.pinv(model)
    weights, residual = inverse[: len(pulsed)], measured - model @ (inverse @ measured)
    gains[:, pulsed] = (weights @ measured).T
    # Waves and gusts are no white noise, so the error is what the same weights find at other times.
    chance = [np.roll(weights, shift, axis=1) @ residual for shift in range(1, len(moments))]
    errors[:, pulsed] = np.sqrt(np.mean(np.square(chance), axis=0)).T + 1e-6
    reached[pulsed] = model[:, :-2].std(axis=0) / commands[rows][:, pulsed].std(axis=0).clip(1e-9)
    errors[:, reached < _FAINT_SHARE] = np.inf  # Cut short before an answer could come.
    return Response(gains, errors, reached.clip(_FAINT_SHARE), delay, lag)


def _lagged(times: Array, commands: Array, lag: float) -> Array:
    """The commands after a first-order low-pass filter with the time constant `lag` (s)."""
    output = np.zeros_like(commands)
    for row, share in enumerate(1 - np.exp(-np.diff(times) / lag)):
        output[row + 1] = output[row] + share * (commands[row] - output[row])
    return output
