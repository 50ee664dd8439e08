"""Model validation: whether one model predicts held-out driving better than another."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.prediction import prediction_errors
from dps_ros.estimation.identification.segment import Segment
from dps_ros.maths.arrays import Array
from dps_ros.maths.evidence import Evidence

_WINDOW_STEPS = 30
"""Errors that are this far apart count as independent (control steps)."""
FEWEST_UNSEEN_STEPS = 5 * _WINDOW_STEPS
"""The least held-out driving on which a model can win (control steps)."""
_AR_ORDER = 10
"""The order of the autoregressive model of whatever else disturbs the robot."""
_MIN_STANDARD_ERRORS = 2.0
"""The lead that a challenger needs. It is more than usual, since the test is repeated often."""


def predicts_better(
    task: RobotTask, challenger: Any, incumbent: Any, unseen: Sequence[Segment], margin: float = 0.0
) -> bool:
    """Whether the parameters `challenger` predict the velocities in `unseen` better, by two tests.

    Under feedback the commands answer the waves, so the plain errors are least for a model that
    hardly answers its commands. The prediction-error method (Ljung, 1999) has no such bias, since
    it counts only what the errors' own past does not foretell. A better model wins on both, and
    on the plain errors by the `margin`: in the logarithms of their squares, summed over the axes.
    """
    usable = [segment for segment in unseen if len(segment) >= _WINDOW_STEPS + _AR_ORDER]
    if sum(map(len, usable)) < FEWEST_UNSEEN_STEPS:
        return False
    new, old = (
        [task.axes.velocity(prediction_errors(task, conditions, segment)) for segment in usable]
        for conditions in (challenger, incumbent)
    )
    plain = Evidence.of_pairs(_losses(old) - _losses(new) - margin)
    whitened = Evidence.of_pairs(_losses(_innovations(old)) - _losses(_innovations(new)))
    return plain.is_better(_MIN_STANDARD_ERRORS) and whitened.is_better(0.0)


def _innovations(errors: list[Array]) -> list[Array]:
    """The residuals of an autoregressive fit to each column, for each segment's errors."""
    windows = [sliding_window_view(rows, _AR_ORDER + 1, axis=0) for rows in errors]
    columns = np.concatenate(windows).transpose(1, 0, 2)
    weights = np.array(
        [np.linalg.lstsq(lags[:, :-1], lags[:, -1], rcond=None)[0] for lags in columns]
    )
    return [lags[:, :, -1] - (lags[:, :, :-1] * weights).sum(axis=2) for lags in windows]


def _losses(errors: list[Array]) -> Array:
    """The negative log-likelihood of each window, up to a constant and a factor."""
    windows = [
        rows[first : first + _WINDOW_STEPS]
        for rows in errors
        for first in range(0, len(rows) - _WINDOW_STEPS + 1, _WINDOW_STEPS)
    ]
    return np.asarray(np.log(np.square(windows).mean(axis=1) + 1e-12).sum(axis=1))
