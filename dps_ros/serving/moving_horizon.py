"""A moving-horizon estimator of a robot's unmeasured states and of the disturbance.

The model's full state (its *body*) is kept as it was a few seconds ago. The commands since are
replayed from there, under whichever disturbance explains the measured velocities.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dps_ros.control.loops import open_loop
from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.disturbance import DisturbanceEstimate
from dps_ros.estimation.identification.model import RobotModel
from dps_ros.estimation.identification.prediction import settle
from dps_ros.estimation.identification.weighting import block_means
from dps_ros.maths.arrays import Array

WINDOW = 3.0
"""The length of the estimator's horizon (s)."""


@dataclass(frozen=True)
class _Tuning:
    """The estimator's tuning. An error is the model's RMS error in velocity over the window."""

    interval: float = 0.5
    """The time between two estimates (s)."""
    correlation_time: float = 4.0
    """How long a model's errors last, so that data counts only once in this time (s)."""
    pull_time: float = 0.5
    """The time constant with which a replay is pulled towards the measured states (s)."""
    fewest_steps: int = 5
    """An estimate needs more rows than this in the window."""
    iterations: int = 3
    """The number of Gauss-Newton iterations in an estimate."""
    least_error: float = 0.06
    """The floor of the usual error, as a share of the command's limit."""
    averaging_time: float = 10.0
    """The time constant of the recent error while that falls (s). It rises 5 times slower."""
    surprise: float = 2.0
    """The multiple of the recent error above which the disturbance is estimated afresh."""
    explained: float = 0.6
    """A fresh estimate is accepted if it leaves less than this share of the error."""
    change: float = 0.5
    """The move of the estimate that counts as a change, as a share of its widest spread."""
    lost_ratio: float = 3.0
    """The multiple of the usual error above which the motion is unexplained."""
    least_lost: float = 0.3
    """With an error below this share of the command's limit, the model is still of use."""
    lost_time: float = 2.0
    """How long the motion must stay unexplained before `is_lost` is true (s)."""


_TUNING = _Tuning()


class MovingHorizonEstimator:
    """Estimates the disturbance, such as a current, from the last `WINDOW` seconds of motion.

    Each estimate is a Gauss-Newton fit of the model's velocities to the measured ones, with the
    last estimate as its Gaussian prior. After a surprising error, a fit from a wide prior is tried
    too, which follows a sudden change.
    """

    def __init__(
        self, task: RobotTask, model: RobotModel, surroundings: DisturbanceEstimate
    ) -> None:
        self._task, self._dynamics = task, task.robot.dynamics
        self.model, self.surroundings = model, surroundings
        self.changed_at = -math.inf
        """The stamp at which the surroundings were last seen to change (s)."""
        self._settled, self._recent_error = surroundings.values, model.usual_error
        self._width = 1 + 2 * task.axes.coordinates
        self.forget()

    def forget(self) -> None:
        """Empty the window, as after a stop, so that the next row follows from none."""
        self._rows: Array = np.zeros((0, self._width + len(self._task.axes.commands)))
        self._first, self._updated_at, self._unexplained = 0, -math.inf, 0.0

    @property
    def is_ready(self) -> bool:
        """Whether a row has been added since `forget`."""
        return len(self._rows) > 0

    @property
    def is_lost(self) -> bool:
        """Whether the robot has for a while moved in a way that no disturbance explains."""
        return self._unexplained >= _TUNING.lost_time

    @property
    def stamp(self) -> float:
        """The stamp of the last row (s)."""
        return float(self._rows[-1, 0])

    @property
    def state(self) -> Array:
        """The last measured state."""
        return self._rows[-1, 1 : self._width]

    def conditions(self, surroundings: Array | None = None, offsets: Array | float = 0.0) -> Any:
        """Return the model's parameters, clipped to their bounds.

        Args:
            surroundings: The disturbance's values to use, by default the estimate.
            offsets: What is added to each of the model's values, as for a random sample.
        """
        belief, rows = self.model.belief, self.model.rows_of(self._dynamics.surroundings)
        values = belief.mean.copy()
        values[rows] = self.surroundings.values if surroundings is None else surroundings
        return belief.conditions((values + offsets).clip(belief.low, belief.high))

    def add(self, row: Array) -> None:
        """Add a control step: its stamp (s), its state and the command that led up to it.

        A gap in the stamps empties the window.
        """
        if self.is_ready and not 0 < row[0] - self.stamp < WINDOW / 3:
            self.forget()
        self._rows = np.vstack([self._rows, row])
        if len(self._rows) == 1:
            conditions = self.conditions()
            self._body = self._dynamics.body_at(conditions, self.state)
            record, command = self._dynamics.record(conditions), row[self._width :]
            settle(self._dynamics, record, self._body, command, self._task.period)
            self._updated_at = row[0]
            return
        elapsed = row[0] - self._updated_at
        if elapsed >= _TUNING.interval - self._task.period / 2:
            self._updated_at, self.surroundings = row[0], self.surroundings.aged(elapsed)
            if len(self._rows) - self._first > _TUNING.fewest_steps:
                self._estimate(elapsed)
            self._slide()

    def body(self, conditions: Any) -> Array:
        """Predict the model's full state now under `conditions`, past the sensor's delay."""
        body, period = self._body.copy(), self._task.period
        self._replay(conditions, body, len(self._rows) - 1)
        record, late = self._dynamics.record(conditions), round(conditions.sensor_delay / period)
        for command in self._rows[max(len(self._rows) - late, 0) :, self._width :]:
            self._dynamics.advance(record, body, command.copy(), period)
        return body

    def _estimate(self, elapsed: float) -> None:
        floor = _TUNING.least_error * self._task.safety.max_command
        usual, error = max(self.model.usual_error, floor), self._rms_error(self.surroundings.values)
        # A surprise must not raise its own threshold.
        lag = _TUNING.averaging_time * (1 if error < self._recent_error else 5)
        self._recent_error = min(
            self._recent_error + (error - self._recent_error) * elapsed / lag, usual
        )
        if len(self.surroundings.values):
            error = self._estimate_surroundings(error, max(self._recent_error, floor), elapsed)
        limit = max(_TUNING.lost_ratio * usual, _TUNING.least_lost * self._task.safety.max_command)
        self._unexplained = self._unexplained + elapsed if error > limit else 0.0

    def _estimate_surroundings(self, error: float, usual: float, elapsed: float) -> float:
        """Update the disturbance, and return the least error that any estimate tried leaves."""
        known, left = self.surroundings, error
        self.surroundings = self._updated(known, usual**2 * _TUNING.correlation_time / elapsed)
        changing = self.stamp - self.changed_at < WINDOW
        if changing or error > _TUNING.surprise * usual:
            afresh = self._updated(replace(known, covariance=np.diag(known.widest**2)), usual**2)
            left = self._rms_error(afresh.values)
            if changing or left < _TUNING.explained * error:
                self.surroundings = afresh
        moved = np.linalg.norm((self.surroundings.values - self._settled) / known.widest)
        if changing or moved > _TUNING.change:
            self._settled = self.surroundings.values
            self.changed_at = self.changed_at if changing else self.stamp
        return left

    def _updated(self, known: DisturbanceEstimate, variance: float) -> DisturbanceEstimate:
        """Update `known` by Gauss-Newton, for a window whose mean squared error has `variance`."""
        precision, values = np.linalg.inv(known.covariance), known.values
        steps = np.diag(0.1 * known.widest)
        for _ in range(_TUNING.iterations):
            errors = self._errors(values)
            jacobian = np.transpose([self._errors(values + step) - errors for step in steps])
            jacobian /= np.diag(steps)
            weight = self._task.axes.count**2 / (len(errors) * variance)
            information = precision + weight * jacobian.T @ jacobian
            gradient = weight * jacobian.T @ errors + precision @ (values - known.values)
            move = np.linalg.solve(information, gradient)
            values = values - move.clip(-2 * known.widest, 2 * known.widest)
        return replace(known, values=values, covariance=np.linalg.inv(information))

    def _errors(self, surroundings: Array) -> Array:
        errors = self._replay(self.conditions(surroundings), self._body.copy(), len(self._rows) - 1)
        latest = self._task.axes.velocity(errors)[:0:-1]
        return np.nan_to_num(block_means(latest).ravel(), nan=1e3).clip(-1e3, 1e3)

    def _rms_error(self, surroundings: Array) -> float:
        return math.sqrt(self._task.axes.count * np.square(self._errors(surroundings)).mean())

    def _slide(self) -> None:
        first = int(np.searchsorted(self._rows[:, 0], self.stamp - WINDOW + _TUNING.interval))
        if first > self._first:
            conditions = self.conditions()
            self._replay(conditions, self._body, first)
            dropped = max(first - self._lead(conditions), 0)
            self._rows, self._first = self._rows[dropped:], first - dropped
        if not np.isfinite(self._body).all():
            self.forget()

    def _lead(self, conditions: Any) -> int:
        """The number of commands from before a state that have yet to show in it."""
        return math.ceil(float(conditions.sensor_delay) / self._task.period) + 1

    def _replay(self, conditions: Any, body: Array, last: int) -> Array:
        """Move `body` from the window's first row to the row `last`, and return the errors."""
        model, period, first = self._dynamics, self._task.period, self._first
        rows = self._rows[: last + 1].copy()
        rows[:first, : self._width] = rows[first, : self._width]  # They bring only their commands.
        times, states, commands = map(
            np.ascontiguousarray, np.split(rows, [1, self._width], axis=1)
        )
        pulls = np.where(np.arange(len(rows)) > first, min(period / _TUNING.pull_time, 1.0), 0.0)
        given, axes = model.unmodelled(states), self._task.axes
        given[:, axes.count : axes.coordinates] = True  # Facing wrongly, it would explain nothing.
        data = times.ravel() - times[0], states, given, commands, False
        numbers = self._task.axes.count, pulls, period
        errors = open_loop(model.kernels)(
            model.data, model.record(conditions), body, *data, *numbers
        )
        return errors[first:]
