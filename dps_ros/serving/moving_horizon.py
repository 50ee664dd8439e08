"""Follow the robot with its model: its unmeasured variables, and its surroundings.

It is a moving-horizon estimator. The model's body is kept as it was a few seconds ago, and the
commands since are replayed from there in whichever surroundings explain the measured velocities.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dps_ros.control.loops import open_loop
from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.model import RobotModel
from dps_ros.estimation.identification.prediction import settle
from dps_ros.estimation.identification.surroundings import Surroundings
from dps_ros.estimation.identification.weighting import block_means
from dps_ros.maths.arrays import Array

WINDOW, _INTERVAL = 3.0, 0.5  # s
_LASTING = 4.0  # A model's errors last this long, so data says no more than once in it (s).
_PULL_SECONDS = 0.5
_FEWEST_STEPS, _ITERATIONS = 5, 3
# As multiples of the model's usual error: what needs explaining, and what is not explained.
_SURPRISE, _LOST = 2.0, 3.0
_LEAST_ERROR = 0.06  # The usual error is taken to be at least this share of the command's limit.
_LEAST_LOST = 0.3  # With a smaller error than this share of it, the model is still of use.
_EXPLAINED = 0.6  # New surroundings are believed if they leave no more than this share of it.
_LOST_SECONDS, _LATELY = 2.0, 10.0
_OTHER_SURROUNDINGS = 0.5  # A move of the estimate that is a change, as a share of its widest.


class MovingHorizonEstimator:
    """Rows are as in a `Report`."""

    def __init__(self, task: RobotTask, model: RobotModel, surroundings: Surroundings) -> None:
        self._task, self._dynamics = task, task.robot.dynamics
        self.model, self.surroundings = model, surroundings
        self.changed_at = -math.inf
        """The stamp at which the surroundings were last seen to change (s)."""
        self._settled, self._lately = surroundings.values, model.usual_error
        self._width = 1 + 2 * task.axes.coordinates
        self.forget()

    def forget(self) -> None:
        """The robot has been stopped, so the next row follows from none."""
        self._rows: Array = np.zeros((0, self._width + len(self._task.axes.commands)))
        self._first, self._updated_at, self._unexplained = 0, -math.inf, 0.0

    @property
    def is_ready(self) -> bool:
        """Whether it has heard of the robot since `forget`."""
        return len(self._rows) > 0

    @property
    def is_lost(self) -> bool:
        """Whether the robot moves in a way that no surroundings explain."""
        return self._unexplained >= _LOST_SECONDS

    @property
    def stamp(self) -> float:
        """That of the last row (s)."""
        return float(self._rows[-1, 0])

    @property
    def state(self) -> Array:
        """The last measured state."""
        return self._rows[-1, 1 : self._width]

    def conditions(self, surroundings: Array | None = None, offsets: Array | float = 0.0) -> Any:
        """The model in these surroundings, by default the estimate, with its values offset."""
        belief, rows = self.model.belief, self.model.rows_of(self._dynamics.surroundings)
        values = belief.mean.copy()
        values[rows] = self.surroundings.values if surroundings is None else surroundings
        return belief.conditions((values + offsets).clip(belief.low, belief.high))

    def add(self, row: Array) -> None:
        """Take the next step."""
        if self.is_ready and not 0 < row[0] - self.stamp < WINDOW / 3:
            self.forget()
        self._rows = np.vstack([self._rows, row])
        if len(self._rows) == 1:
            conditions = self.conditions()
            self._body = self._dynamics.body_at(conditions, self.state)
            record, command = self._dynamics.record(conditions), row[self._width :]
            settle(self._dynamics, record, self._body, command, self._task.period)
            self._updated_at = row[0]
        elif (elapsed := row[0] - self._updated_at) >= _INTERVAL - self._task.period / 2:
            self._updated_at, self.surroundings = row[0], self.surroundings.aged(elapsed)
            if len(self._rows) - self._first > _FEWEST_STEPS:
                self._estimate(elapsed)
            self._slide()

    def body(self, conditions: Any) -> Array:
        """The model's body now, under these conditions."""
        body, period = self._body.copy(), self._task.period
        self._replay(conditions, body, len(self._rows) - 1)
        record, late = self._dynamics.record(conditions), round(conditions.sensor_delay / period)
        for command in self._rows[max(len(self._rows) - late, 0) :, self._width :]:
            self._dynamics.advance(record, body, command.copy(), period)
        return body

    def _estimate(self, elapsed: float) -> None:
        floor = _LEAST_ERROR * self._task.safety.max_command
        usual, error = max(self.model.usual_error, floor), self._size(self.surroundings.values)
        lag = _LATELY * (1 if error < self._lately else 5)  # A surprise must not raise its own bar.
        self._lately = min(self._lately + (error - self._lately) * elapsed / lag, usual)
        if len(self.surroundings.values):
            error = self._estimate_surroundings(error, max(self._lately, floor), elapsed)
        self._unexplained = (
            self._unexplained + elapsed
            if error > max(_LOST * usual, _LEAST_LOST * self._task.safety.max_command)
            else 0.0
        )

    def _estimate_surroundings(self, error: float, usual: float, elapsed: float) -> float:
        """It returns the least error that any surroundings leave, as far as it has looked."""
        known, left = self.surroundings, error
        self.surroundings = self._updated(known, usual**2 * _LASTING / elapsed)
        changing = self.stamp - self.changed_at < WINDOW
        if changing or error > _SURPRISE * usual:
            afresh = self._updated(replace(known, covariance=np.diag(known.widest**2)), usual**2)
            left = self._size(afresh.values)
            if changing or left < _EXPLAINED * error:
                self.surroundings = afresh
        moved = np.linalg.norm((self.surroundings.values - self._settled) / known.widest)
        if changing or moved > _OTHER_SURROUNDINGS:
            self._settled = self.surroundings.values
            self.changed_at = self.changed_at if changing else self.stamp
        return left

    def _updated(self, known: Surroundings, variance: float) -> Surroundings:
        """Gauss-Newton, for a window whose mean squared error has this variance."""
        precision, values = np.linalg.inv(known.covariance), known.values
        steps = np.diag(0.1 * known.widest)
        for _ in range(_ITERATIONS):
            errors = self._errors(values)
            slopes = np.transpose([self._errors(values + step) - errors for step in steps])
            slopes /= np.diag(steps)
            weight = self._task.axes.count**2 / (len(errors) * variance)
            information = precision + weight * slopes.T @ slopes
            pull = weight * slopes.T @ errors + precision @ (values - known.values)
            move = np.linalg.solve(information, pull)
            values = values - move.clip(-2 * known.widest, 2 * known.widest)
        return replace(known, values=values, covariance=np.linalg.inv(information))

    def _errors(self, surroundings: Array) -> Array:
        errors = self._replay(self.conditions(surroundings), self._body.copy(), len(self._rows) - 1)
        latest = self._task.axes.velocity(errors)[:0:-1]
        return np.nan_to_num(block_means(latest).ravel(), nan=1e3).clip(-1e3, 1e3)

    def _size(self, surroundings: Array) -> float:
        return math.sqrt(self._task.axes.count * np.square(self._errors(surroundings)).mean())

    def _slide(self) -> None:
        first = int(np.searchsorted(self._rows[:, 0], self.stamp - WINDOW + _INTERVAL))
        if first > self._first:
            conditions = self.conditions()
            self._replay(conditions, self._body, first)
            dropped = max(first - self._lead(conditions), 0)
            self._rows, self._first = self._rows[dropped:], first - dropped
        if not np.isfinite(self._body).all():
            self.forget()

    def _lead(self, conditions: Any) -> int:
        """The commands from before a state that have yet to show in it."""
        return math.ceil(float(conditions.sensor_delay) / self._task.period) + 1

    def _replay(self, conditions: Any, body: Array, last: int) -> Array:
        """Move `body` from the window's first row to the row `last`, and return the errors."""
        model, period, first = self._dynamics, self._task.period, self._first
        rows = self._rows[: last + 1].copy()
        rows[:first, : self._width] = rows[first, : self._width]  # They bring only their commands.
        times, states, commands = map(
            np.ascontiguousarray, np.split(rows, [1, self._width], axis=1)
        )
        pulls = (np.arange(len(rows)) > first) * min(period / _PULL_SECONDS, 1.0)
        given, axes = model.unmodelled(states), self._task.axes
        given[:, axes.count : axes.coordinates] = True  # Facing wrongly, it would explain nothing.
        data = times.ravel() - times[0], states, given, commands, False
        numbers = self._task.axes.count, pulls, period
        errors = open_loop(model.kernels)(
            model.data, model.record(conditions), body, *data, *numbers
        )
        return errors[first:]
