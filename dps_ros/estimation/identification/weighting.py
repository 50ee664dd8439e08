"""The error model of a fit, which whitens the prediction errors.

The errors are taken to have two parts. One is autocorrelated noise. The other is the model's own
discrepancy (Kennedy and O'Hagan, 2001): an unknown smooth function of what the robot does, which
the same path meets every time. So more of the same data does not make a fit any surer. The
discrepancy is a Gaussian process, approximated by random Fourier features.

Errors that oscillate, as in waves, are first whitened by an autoregressive filter. Under feedback
the commands answer such a swing, which would otherwise pass for a weak or a late robot (Ljung,
1999).
"""

from collections.abc import Sequence

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.segment import Segment
from dps_ros.maths.arrays import Array

_BLOCK_STEPS = 5
"""How many control steps are averaged into one row of errors."""
_ERROR_FLOOR = 0.01
"""The least error of a position or a velocity, as a share of `safety.start_tolerance`. No model is
trusted further, however quiet the sensors."""
_ANGLE_ERROR_FLOOR = 0.02
"""The least error of an angle (rad)."""
_FEATURES = 48
"""The number of random Fourier features of the discrepancy."""
_USUAL_ERROR = 3
"""The size of the errors that a fit to a real robot is expected to leave, in floors."""
_MIN_OSCILLATION_BLOCKS = 40
"""The blocks beyond which an oscillation is looked for: a few waves."""
_RIDGE = 0.2
"""The ridge penalty of the autoregressive fit, as a share of the squared floor."""
_ALLOWED_DISCREPANCY = 0.5
"""The discrepancy that the fit gives way to, in units of the autocorrelated errors that are
left."""
_ASSUMED_DISCREPANCY = 3.0
"""The discrepancy that the covariance allows for, in the same units. It is larger, since the fit
has absorbed most of it."""


def block_means(rows: Array) -> Array:
    """The means of five steps at a time, in which the sensors' noise matters less."""
    whole = len(rows) // _BLOCK_STEPS * _BLOCK_STEPS
    return np.asarray(rows[:whole].reshape(-1, _BLOCK_STEPS, rows.shape[1]).mean(axis=1))


class Weighting:
    """The whitening that makes the errors on some segments independent and of unit variance.

    Call `adapt` or `expect` before `whitened` or `discrepancy`.

    Attributes:
        columns: The entries of the state that are fitted: positions, velocities and then angles.
        floor: The least error that is assumed in each of those.
    """

    def __init__(self, task: RobotTask, segments: Sequence[Segment]) -> None:
        axes, size = task.axes.count, task.axes.coordinates
        # Odometry that leaves out roll and pitch gives them as 0, which says nothing.
        angles = [
            i for i in range(axes, size) if any(segment.states[:, i].any() for segment in segments)
        ]
        self.columns = [*range(axes), *range(size, size + axes), *angles]
        self.floor = np.full(len(self.columns), _ERROR_FLOOR * task.safety.start_tolerance)
        self._moving = 2 * axes
        """How many of the columns are positions and velocities."""
        self.floor[self._moving :] = _ANGLE_ERROR_FLOOR
        rng = np.random.default_rng(0)
        inputs = np.vstack([circumstances(task, segment) for segment in segments])
        phases = inputs @ rng.standard_normal((inputs.shape[1], _FEATURES))
        features = np.cos(phases + rng.uniform(0, 2 * np.pi, _FEATURES)) * np.sqrt(2 / _FEATURES)
        self._basis, self._lengths, _ = np.linalg.svd(features, full_matrices=False)

    def blocks(self, errors: Array) -> Array:
        """The block means of a segment's errors in the fitted entries: (blocks, columns)."""
        return block_means(errors)[:, self.columns]

    def adapt(self, errors: Array, *, trusting: bool = False, whitens: bool = False) -> None:
        """Estimate the noise and the discrepancy from errors, so that a poor fit is an unsure one.

        Args:
            errors: The `blocks` of all the segments, stacked.
            trusting: Take the errors as uncorrelated. A fit begins so, or its first large errors
                would leave it at the prior.
            whitens: Filter out oscillations. This is for solving alone, since it makes the standard
                errors too small.
        """
        self._swings, moving = np.zeros((2, errors.shape[1])), slice(self._moving)
        if whitens:
            self._swings[:, moving] = _swings(errors[:, moving], self.floor[moving])
        errors = self._without_swings(errors)
        squares = (errors**2).mean(axis=0) + 1e-30
        correlation = ((errors[1:] * errors[:-1]).sum(axis=0) / len(errors) / squares).clip(0, 0.95)
        if trusting:
            correlation *= 0.0
        self._sigma = np.sqrt((squares + self.floor**2) * (1 + correlation) / (1 - correlation))
        sizes = np.outer(
            self._lengths, np.sqrt(squares * correlation + self.floor**2) / self._sigma
        )
        self._kept = 1 / np.hypot(1, _ALLOWED_DISCREPANCY * sizes)
        self._excess = (
            np.sqrt(_ASSUMED_DISCREPANCY**2 - _ALLOWED_DISCREPANCY**2) * sizes * self._kept
        )

    def discrepancy(self, slopes: Array) -> Array:
        """How far each mode of the discrepancy beyond the allowed one would pull each unknown.

        `slopes` is the Jacobian of the whitened errors: (errors, unknowns). The result has a row
        for each mode of each column.
        """
        parts = zip(np.split(slopes, len(self.columns)), self._excess.T, strict=True)
        return np.vstack([(self._basis * excess).T @ rows for rows, excess in parts])

    def expect(self) -> None:
        """Adapt to the errors that a fit to a real robot usually leaves."""
        steps = np.random.default_rng(0).standard_normal((len(self._basis), len(self.columns)))
        self.adapt(
            _USUAL_ERROR
            * self.floor
            * (steps + np.roll(steps, 1, axis=0) + np.roll(steps, 2, axis=0))
        )

    def whitened(self, errors: Array) -> Array:
        """The errors (blocks, columns), whitened and flattened one column after another."""
        rows = self._without_swings(errors) / self._sigma
        return np.ravel((rows - self._basis @ ((1 - self._kept) * (self._basis.T @ rows))).T)

    def _without_swings(self, errors: Array) -> Array:
        rest = errors.copy()
        rest[2:] -= self._swings[0] * errors[1:-1] + self._swings[1] * errors[:-2]
        rest[:2, self._swings.any(axis=0)] = 0.0
        return rest


def _swings(errors: Array, floor: Array) -> Array:
    """The AR(2) coefficients of each column, or 0 unless it oscillates: (2, columns)."""
    weights = np.zeros((2, errors.shape[1]))
    if len(errors) <= _MIN_OSCILLATION_BLOCKS:
        return weights
    for column, values in enumerate(errors.T):
        past = np.column_stack([values[1:-1], values[:-2]])
        ridge = _RIDGE * len(past) * floor[column] ** 2 * np.eye(2)
        last, earlier = np.linalg.solve(past.T @ past + ridge, past.T @ values[2:])
        if last**2 + 4 * earlier < 0:  # Its poles are complex.
            weights[:, column] = last, earlier
    return weights


def circumstances(task: RobotTask, segment: Segment) -> Array:
    """The inputs of the discrepancy, each over its length scale: (blocks, inputs).

    These are a vehicle's depth or an arm's joint positions, any attitude, and the velocity.
    """
    axes, states = task.axes, segment.states[segment.lead :]
    angles, speed = states[:, axes.count : axes.coordinates], task.safety.max_command
    places = axes.position(states)
    if axes.spatial:
        places = places[:, 2:] / 2.0
    return block_means(
        np.hstack([places, np.cos(angles), np.sin(angles), axes.velocity(states) / speed])
    )
