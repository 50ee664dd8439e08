"""Fit a robot's answer to pulses: a matrix of gains behind a delay and a first-order lag."""

import itertools
from dataclasses import dataclass

import numpy as np

from dps_ros.maths.arrays import Array, Mask

_DELAYS = np.arange(0, 1.51, 0.05)
_LAGS = (0.01, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
_LONG_LAGS, _LONG = (3.2, 6.4, 12.8), 20.0  # Only so long a stretch tells these from a drift (s).
_SIGNIFICANT = 4.0  # Standard errors; the search over delays and lags flatters the gains.
_REVERSAL_DOUBT = 1.5  # A late answer can look like a reversed one, so that must fit better.
_FAINT, _NO_ANSWER = 0.03, 0.15  # Shares of a pulse.


@dataclass(frozen=True)
class Response:
    """`gains[i, j]` is the rate of axis i for a unit command on axis j."""

    gains: Array
    errors: Array
    """The gains' standard errors; infinite for an axis that got no pulse."""
    reached: Array
    """For each axis, the share of its steady answer that there was time for."""
    delay: float
    lag: float

    @property
    def achieved(self) -> Array:
        """For each axis, its rate over the command's, in pulses of this length."""
        return np.asarray(self.gains.diagonal() * self.reached)

    @property
    def clarity(self) -> float:
        """The clearest gain, in standard errors."""
        return float(np.abs(self.gains / self.errors).max())

    @property
    def answers(self) -> Mask:
        """For each axis, whether the robot clearly moved for its pulses."""
        size = np.abs(self.gains)
        share = (size * (size > _SIGNIFICANT * self.errors)).max(axis=0) * self.reached
        # A faint answer is believed only beside a strong one, since a gust can make one up.
        return np.asarray((share > _FAINT) & (share.max() > _NO_ANSWER))

    @property
    def ignores(self) -> Mask:
        """For each axis, whether the robot clearly did not move. A rough sea may leave it open."""
        bound = (np.abs(self.gains) + 2 * self.errors).diagonal() * self.reached
        return np.asarray(~self.answers & (bound < _NO_ANSWER))


def fit_response(
    times: Array, commands: Array, rates: Array, rows: Mask, latest: float = np.inf
) -> Response:
    """By least squares over `rows`, beside a slow drift, with a delay of at most `latest`."""
    count = commands.shape[1]
    gains, errors = np.zeros((count, count)), np.full((count, count), np.inf)
    reached = np.ones(count)
    pulsed = np.flatnonzero(commands[rows][:-1].any(axis=0))
    if not len(pulsed) or rows.sum() < 2 * (len(pulsed) + 2):
        return Response(gains, errors, reached, 0.0, 0.0)
    moments, measured = times[rows], rates[rows]
    lags = _LAGS + _LONG_LAGS * bool(np.ptp(moments) > _LONG)
    lagged = {lag: _lagged(times, commands[:, pulsed], lag) for lag in lags}

    def regressors(delay: float, lag: float) -> Array:
        columns = [np.interp(moments - delay, times, column) for column in lagged[lag].T]
        return np.column_stack([*columns, np.ones(len(moments)), moments - moments.mean()])

    def misfit(timing: tuple[float, float]) -> float:
        model = regressors(*timing)
        solution = np.linalg.lstsq(model, measured, rcond=None)[0]
        reverses = (solution[np.arange(len(pulsed)), pulsed] < 0).any()
        return float(np.square(measured - model @ solution).sum() * _REVERSAL_DOUBT**reverses)

    delay, lag = min(itertools.product(_DELAYS[latest >= _DELAYS].tolist(), lags), key=misfit)
    inverse = np.linalg.pinv(model := regressors(delay, lag))
    weights, residual = inverse[: len(pulsed)], measured - model @ (inverse @ measured)
    gains[:, pulsed] = (weights @ measured).T
    # Waves and gusts are no white noise, so the error is what the same weights find at other times.
    chance = [np.roll(weights, shift, axis=1) @ residual for shift in range(1, len(moments))]
    errors[:, pulsed] = np.sqrt(np.mean(np.square(chance), axis=0)).T + 1e-6
    reached[pulsed] = model[:, :-2].std(axis=0) / commands[rows][:, pulsed].std(axis=0).clip(1e-9)
    errors[:, reached < _FAINT] = np.inf  # Cut short before an answer could come.
    return Response(gains, errors, reached.clip(_FAINT), delay, lag)


def _lagged(times: Array, commands: Array, lag: float) -> Array:
    output = np.zeros_like(commands)
    for row, share in enumerate(1 - np.exp(-np.diff(times) / lag)):
        output[row + 1] = output[row] + share * (commands[row] - output[row])
    return output
