"""Whether one model predicts driving that it has not seen better than another."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.prediction import errors_of
from dps_ros.estimation.identification.segment import Segment
from dps_ros.maths.arrays import Array
from dps_ros.maths.evidence import Evidence

_WINDOW_STEPS = 30
"""Errors that are this far apart count as independent."""
FEWEST_UNSEEN_STEPS = 5 * _WINDOW_STEPS
_ORDER = 10
"""Of the autoregressive model of whatever else disturbs the robot."""
_SURELY = 2.0
"""In standard errors. It is more than usual, since the test is put again and again."""


def predicts_better(
    task: RobotTask, challenger: Any, incumbent: Any, unseen: Sequence[Segment], margin: float = 0.0
) -> bool:
    """Whether the conditions `challenger` explain the velocities in `unseen` better, two ways.

    Under feedback the commands answer the waves, so the plain errors are least for a model that
    hardly answers its commands. The prediction-error method (Ljung, 1999) has no such bias, since
    it counts only what the errors' own past does not foretell. A better model wins on both, and
    on the plain errors by the `margin`: in the logarithms of their squares, summed over the axes.
    """
    usable = [one for one in unseen if len(one) >= _WINDOW_STEPS + _ORDER]
    if sum(map(len, usable)) < FEWEST_UNSEEN_STEPS:
        return False
    ours, theirs = (
        [task.axes.velocity(errors_of(task, conditions, one)) for one in usable]
        for conditions in (challenger, incumbent)
    )
    plain = Evidence.of_pairs(_losses(theirs) - _losses(ours) - margin)
    whitened = Evidence.of_pairs(_losses(_innovations(theirs)) - _losses(_innovations(ours)))
    return plain.is_better(_SURELY) and whitened.is_better(0.0)


def _innovations(errors: list[Array]) -> list[Array]:
    """What the past of each column does not foretell, for each segment's errors."""
    windows = [sliding_window_view(one, _ORDER + 1, axis=0) for one in errors]
    columns = np.concatenate(windows).transpose(1, 0, 2)
    weights = np.array([np.linalg.lstsq(one[:, :-1], one[:, -1], rcond=None)[0] for one in columns])
    return [one[:, :, -1] - (one[:, :, :-1] * weights).sum(axis=2) for one in windows]


def _losses(errors: list[Array]) -> Array:
    """For each window, minus its log-likelihood but for a constant and a factor."""
    windows = [
        one[first : first + _WINDOW_STEPS]
        for one in errors
        for first in range(0, len(one) - _WINDOW_STEPS + 1, _WINDOW_STEPS)
    ]
    return np.asarray(np.log(np.square(windows).mean(axis=1) + 1e-12).sum(axis=1))
