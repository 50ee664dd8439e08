"""Learn what the fitted model leaves out.

The part that follows from the state and the command is learned by ridge regression, as far as it
carries over from one stretch of data to another. The rest is kept step by step, and played back as
a disturbance, which anchors the model to real episodes (Abbeel, Quigley and Ng, 2006).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dps_ros.control.residual import Residual, activations
from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.fit import Fit
from dps_ros.estimation.identification.prediction import PULL, prediction_errors
from dps_ros.estimation.identification.segment import Segment
from dps_ros.maths.arrays import Array

_HIDDEN_UNITS = 24
"""The number of fixed random features."""
_FOLDS = 6
"""The number of folds in the cross-validation."""
_RIDGES = (1e-3, 1e-2, 1e-1, 1.0)
"""The ridge penalties that the cross-validation chooses among, per row of data."""
_LEAST_GAIN = 0.05
"""The share of the squared errors that a regression must explain on held-out data."""
_SMOOTHING_STEPS = 3.0
"""The standard deviation of the Gaussian filter on the errors (control steps)."""


@dataclass(frozen=True)
class LearnedResidual:
    """The weights of a `Residual`, and for each segment what they do not explain."""

    hidden: Array
    readout: Array
    leftovers: list[Array]

    def with_leftover(self, index: int, steps: int) -> Residual:
        """The residual for an episode of `steps` that is disturbed as the segment `index` was."""
        rows = self.leftovers[index][-steps:]
        offsets = np.pad(rows, ((0, steps - len(rows)), (0, 0)))
        return Residual(self.hidden, self.readout, offsets)

    def drift(self, segment: Segment) -> Array:
        """How far the residual moves the axes along a segment (m or rad): (states, axes)."""
        rates = _activations(self.hidden, segment) @ self.readout[: len(self.readout) // 2].T
        rates *= ~segment.given[segment.lead + 1 :, : rates.shape[1]]
        moved = np.cumsum(rates * np.diff(segment.times[segment.lead :])[:, np.newaxis], axis=0)
        return np.vstack([np.zeros(moved.shape[1]), moved])


def learn_residual(
    task: RobotTask, fit: Fit, segments: Sequence[Segment], radius: float
) -> LearnedResidual:
    """Learn a residual from the errors that `fit` leaves on the segments that it was made from.

    The residual tells apart no places that are much nearer than `radius` (m).
    """
    targets = [
        _unexplained(task, task.robot.dynamics.disturbed(fit.conditions, scale), segment)
        for segment, scale in zip(segments, fit.scales, strict=True)
    ]
    hidden = _hidden_layer(task, segments, radius)
    features = [_activations(hidden, segment) for segment in segments]
    # Whole episodes are left out where there are several, since each has a disturbance of its own.
    lengths = [len(segment) for segment in segments]
    if len(segments) > 1:
        folds = np.repeat(np.arange(len(segments)) % _FOLDS, lengths)
    else:
        folds = np.arange(lengths[0]) * _FOLDS // lengths[0]
    readout = _ridge_regression(np.vstack(features), np.vstack(targets), folds)
    leftovers = [target - rows @ readout.T for target, rows in zip(targets, features, strict=True)]
    used = _HIDDEN_UNITS if readout.any() else 0
    return LearnedResidual(hidden[:used], np.ascontiguousarray(readout[:, :used]), leftovers)


def _unexplained(task: RobotTask, conditions: Any, segment: Segment) -> Array:
    """The rates that the model's positions lack, and its velocity errors: (steps, 2 axes)."""
    from scipy.ndimage import gaussian_filter1d

    errors, axes = prediction_errors(task, conditions, segment), task.axes.count
    places, speeds = task.axes.position(errors), task.axes.velocity(errors)
    steps = (places[1:] - (1 - PULL) * places[:-1]) * ~segment.given[segment.lead + 1 :, :axes]
    # The path is smoothed and not its steps, so that the noise of its ends stays out.
    unpulled = np.vstack([places[0], places[0] + np.cumsum(steps, axis=0)])
    smooth = gaussian_filter1d(
        np.hstack([unpulled, speeds]), _SMOOTHING_STEPS, axis=0, mode="nearest"
    )
    return np.hstack([np.diff(smooth[:, :axes], axis=0) / task.period, smooth[1:, axes:]])


def _activations(hidden: Array, segment: Segment) -> Array:
    return activations(hidden, *_inputs(segment))


def _inputs(segment: Segment) -> tuple[Array, Array]:
    """A segment's states and commands. Thruster forces are no commands of ours, and count as 0."""
    states, commands = segment.states[segment.lead + 1 :], segment.commands[segment.lead :]
    if segment.has_thrusts:
        commands = np.zeros((len(states), len(segment.dynamics.axes.commands)))
    return states, commands


def _hidden_layer(task: RobotTask, segments: Sequence[Segment], radius: float) -> Array:
    """Fixed weights on the place, the velocity and the command, each in units of its spread."""
    rows = np.vstack([np.hstack(_inputs(segment)) for segment in segments])
    axes, size = task.axes.count, task.axes.coordinates
    floor = np.full(rows.shape[1], np.inf)  # Other coordinates are not looked at.
    floor[:axes] = radius
    floor[size : size + axes] = floor[2 * size : 2 * size + axes] = task.safety.max_command / 3
    weights = np.random.default_rng(0).standard_normal((_HIDDEN_UNITS, rows.shape[1] + 1))
    weights[:, :-1] /= np.maximum(rows.std(axis=0), floor) * np.sqrt(3 * axes)
    weights[:, -1] -= weights[:, :-1] @ rows.mean(axis=0)
    return weights


def _ridge_regression(features: Array, targets: Array, folds: np.ndarray) -> Array:
    """Weights (outputs, features) by cross-validated ridge regression; 0 where none helps."""

    def solve(rows: np.ndarray, ridge: float) -> Array:
        x, y = features[rows], targets[rows]
        return np.asarray(
            np.linalg.solve(x.T @ x + ridge * len(x) * np.eye(_HIDDEN_UNITS), x.T @ y)
        )

    readout = np.zeros((targets.shape[1], _HIDDEN_UNITS))
    least = (1 - _LEAST_GAIN) * (targets**2).sum(axis=0)
    for ridge in _RIDGES:
        squares = np.zeros_like(least)
        for fold in np.unique(folds):
            out = folds == fold
            squares += ((targets[out] - features[out] @ solve(~out, ridge)) ** 2).sum(axis=0)
        better = squares < least
        readout[better] = solve(folds >= 0, ridge).T[better]
        least = np.minimum(least, squares)
    return readout
