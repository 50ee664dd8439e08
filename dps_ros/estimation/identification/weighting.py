"""How much the errors of a fit count.

They are taken to have two parts. One is a noise that lasts for a while. The other is the model's
own discrepancy (Kennedy and O'Hagan, 2001): an unknown smooth function of what the robot does,
which the same path meets every time. So more of the same data does not make a fit any surer.

Errors that swing, as in waves, are first whitened by an autoregressive filter. Under feedback the
commands answer such a swing, which would otherwise pass for a weak or a late robot (Ljung, 1999).
"""

from collections.abc import Sequence

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.segment import Segment
from dps_ros.maths.arrays import Array

_BLOCK = 5
# No model is trusted further than this share of the start tolerance, however quiet the sensors.
_MODEL_ERROR, _ANGLE_ERROR = 0.01, 0.02
_FEATURES, _USUAL = 48, 3
_FEWEST_TO_SWING = 40  # Blocks; a few waves.
_RIDGE = 0.2  # Of the squared floor.
# The discrepancy, in units of the lasting errors that are left: as far as the fit gives way to it,
# and as large as it is taken to be, since the fit has taken up most of it.
_ALLOWED, _HIDDEN = 0.5, 3.0


def block_means(rows: Array) -> Array:
    """The means of five steps at a time, in which the sensors' noise matters less."""
    whole = len(rows) // _BLOCK * _BLOCK
    return np.asarray(rows[:whole].reshape(-1, _BLOCK, rows.shape[1]).mean(axis=1))


class Weighting:
    """It turns the errors of these segments into independent ones of size 1."""

    def __init__(self, task: RobotTask, segments: Sequence[Segment]) -> None:
        axes, size = task.axes.count, task.axes.coordinates
        # Odometry that leaves out roll and pitch gives them as 0, which says nothing.
        angles = [i for i in range(axes, size) if any(one.states[:, i].any() for one in segments)]
        self.columns = [*range(axes), *range(size, size + axes), *angles]
        self.floor = np.full(len(self.columns), _MODEL_ERROR * task.safety.start_tolerance)
        self._moving = 2 * axes
        """How many of the columns are positions and velocities."""
        self.floor[self._moving :] = _ANGLE_ERROR
        rng, inputs = (
            np.random.default_rng(0),
            np.vstack([circumstances(task, one) for one in segments]),
        )
        phases = inputs @ rng.standard_normal((inputs.shape[1], _FEATURES))
        features = np.cos(phases + rng.uniform(0, 2 * np.pi, _FEATURES)) * np.sqrt(2 / _FEATURES)
        self._basis, self._lengths, _ = np.linalg.svd(features, full_matrices=False)

    def blocks(self, errors: Array) -> Array:
        """What is weighed of a segment's errors."""
        return block_means(errors)[:, self.columns]

    def adapt(self, errors: Array, *, trusting: bool = False, whitens: bool = False) -> None:
        """Take the sizes of both parts from these errors, so that a poor fit is an unsure one.

        A fit begins `trusting` the data, or its first large errors would leave it at the prior.
        Standard errors come out too small if it `whitens` the swings, so that is for solving alone.
        """
        self._swings, moving = np.zeros((2, errors.shape[1])), slice(self._moving)
        if whitens:
            self._swings[:, moving] = _swings(errors[:, moving], self.floor[moving])
        errors = self._without_swings(errors)
        squares = (errors**2).mean(axis=0) + 1e-30
        lasting = ((errors[1:] * errors[:-1]).sum(axis=0) / len(errors) / squares).clip(0, 0.95)
        lasting *= not trusting
        self._sigma = np.sqrt((squares + self.floor**2) * (1 + lasting) / (1 - lasting))
        sizes = np.outer(self._lengths, np.sqrt(squares * lasting + self.floor**2) / self._sigma)
        self._kept = 1 / np.hypot(1, _ALLOWED * sizes)
        self._excess = np.sqrt(_HIDDEN**2 - _ALLOWED**2) * sizes * self._kept

    def discrepancy(self, slopes: Array) -> Array:
        """How far each part of it that the fit does not give way to would pull each unknown.

        `slopes` are those of the whitened errors, a column an unknown.
        """
        parts = zip(np.split(slopes, len(self.columns)), self._excess.T, strict=True)
        return np.vstack([(self._basis * excess).T @ rows for rows, excess in parts])

    def expect(self) -> None:
        """Take the sizes that a fit to a real robot usually leaves."""
        steps = np.random.default_rng(0).standard_normal((len(self._basis), len(self.columns)))
        self.adapt(
            _USUAL * self.floor * (steps + np.roll(steps, 1, axis=0) + np.roll(steps, 2, axis=0))
        )

    def whitened(self, errors: Array) -> Array:
        """The errors as one flat array."""
        rows = self._without_swings(errors) / self._sigma
        return np.ravel((rows - self._basis @ ((1 - self._kept) * (self._basis.T @ rows))).T)

    def _without_swings(self, errors: Array) -> Array:
        rest = errors.copy()
        rest[2:] -= self._swings[0] * errors[1:-1] + self._swings[1] * errors[:-2]
        rest[:2, self._swings.any(axis=0)] = 0.0
        return rest


def _swings(errors: Array, floor: Array) -> Array:
    """For each column, the weights of its last two values if those foretell a swing; else 0."""
    weights = np.zeros((2, errors.shape[1]))
    for column, values in enumerate(errors.T if len(errors) > _FEWEST_TO_SWING else ()):
        past = np.column_stack([values[1:-1], values[:-2]])
        ridge = _RIDGE * len(past) * floor[column] ** 2 * np.eye(2)
        last, earlier = np.linalg.solve(past.T @ past + ridge, past.T @ values[2:])
        if last**2 + 4 * earlier < 0:  # Its poles are complex.
            weights[:, column] = last, earlier
    return weights


def circumstances(task: RobotTask, segment: Segment) -> Array:
    """What a discrepancy may depend on, each in units over which it may change."""
    axes, states = task.axes, segment.states[segment.lead :]
    angles, speed = states[:, axes.count : axes.coordinates], task.safety.max_command
    places = axes.position(states)[:, 2 * axes.spatial :] / (2.0 if axes.spatial else 1.0)
    return block_means(
        np.hstack([places, np.cos(angles), np.sin(angles), axes.velocity(states) / speed])
    )
