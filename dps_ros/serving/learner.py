"""Online system identification: refit the model, in the background, to the latest driving.

A *drive* is a stored stretch of driving under one disturbance.
"""

import os
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.disturbance import DisturbanceEstimate
from dps_ros.estimation.identification.model import RobotModel
from dps_ros.estimation.identification.model_file import StoredModel, write_model
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.serving.folder import ServiceFolder
from dps_ros.serving.moving_horizon import WINDOW, MovingHorizonEstimator
from dps_ros.serving.refit import better_model
from dps_ros.store.storage import append

_LONGEST_DRIVE = 300.0
"""The greatest length of a drive (s)."""
_FIT_INTERVAL = 40.0
"""The time on goals after which the model is fitted again (s). It doubles after a fit in vain."""
_SAVE_INTERVAL = 2.0
"""The driving time between two saves of the model file (s)."""
_BREAK = 1000.0
"""The time that a stored drive shows between two rows that do not follow each other (s)."""
_MOST_WAITING = 4
"""The most closed drives that may wait for a fit."""


class _Fit(NamedTuple):
    """A fit of one drive that runs in the background."""

    drive: int
    is_closed: bool
    """Whether that drive is over."""
    result: Future[RobotModel | None]


class Learner:
    """Stores each control step, refits the model when due, and adopts a fit that is better.

    A model is better if it predicts unseen driving better. The fits run in `pool`.
    """

    def __init__(
        self,
        mission: Mission,
        task: RobotTask,
        folder: ServiceFolder,
        known: StoredModel,
        pool: Executor,
        say: Callable[[str], None],
    ) -> None:
        self._say = say
        self.estimator = MovingHorizonEstimator(task, known.model, known.surroundings)
        """The moving-horizon estimator, which holds the model in use."""
        self._mission, self._folder, self._pool = mission, folder, pool
        self._is_frozen = mission.online_phase.settings.freeze_model
        self._prior, self._next = known.prior, known.next_drive
        self._drive_conditions = self.estimator.conditions()
        """The best estimate of the model parameters for the open drive."""
        self._waiting = {
            number: self._drive_conditions for number in folder.drives() if number >= self._next
        }
        self._open = max([self._next - 1, *self._waiting]) + 1
        self._fit: _Fit | None = None
        self._retried = -1
        """The last drive that was given a second fit, after its first had failed."""
        self._clock = self._length = self._unfitted = self._saved_at = 0.0
        self._fit_interval = _FIT_INTERVAL
        self._changed_at, self._has_goals = self.estimator.changed_at, False
        self.model_number = folder.keep_model(self._knowledge())
        """The number of the model in use, among those that the folder keeps."""
        self.save()

    def add(self, rows: Array, *, on_a_goal: bool) -> None:
        """Take the rows of a `Report`."""
        # A station says little of the robot, but it soon shows up a model that was only guessed.
        is_guess = not self.estimator.model.is_fitted and self._fit_interval < _LONGEST_DRIVE
        stored, is_telling = [], on_a_goal or is_guess
        for row in rows:
            step = row[0] - self.estimator.stamp if self.estimator.is_ready else -1.0
            self.estimator.add(row)
            self._clock += step if 0 < step < 1 else _BREAK
            if 0 < step < 1:
                self._length += step
                self._unfitted += step if is_telling else 0.0
            stored.append([self._clock, *row[1:]])
        self._has_goals |= on_a_goal
        changed = self.estimator.changed_at != self._changed_at
        self._changed_at = self.estimator.changed_at
        # To a model that was never fitted, each turn of the robot may look like another sea.
        if changed and self.estimator.model.is_fitted:
            self._drop_latest()
            self._close(keep=self._unfitted >= self._fit_interval / 2)
        elif self._length > _LONGEST_DRIVE:
            self._close(keep=self._unfitted >= self._fit_interval / 2)
        if stored and not self._is_frozen:
            self._drive_conditions = self.estimator.conditions()
            append(self._folder.drive(self._open), np.array(stored).tobytes())
        if self._clock - self._saved_at > _SAVE_INTERVAL:
            self.save()

    def note_stop(self) -> None:
        """Drop the last rows before a stop, which a fault or a change of mode may have spoilt."""
        self.estimator.forget()
        self._drop_latest()

    def poll(self) -> None:
        """Start a fit if one is due, or take the result of one."""
        if (fit := self._fit) is None:
            if not self._is_frozen and (self._waiting or self._unfitted >= self._fit_interval):
                self._start()
            return
        if not fit.result.done():
            return
        if error := fit.result.exception():
            self._say(f"A fit has failed, so the model stays as it is: {error}")
        if error and fit.is_closed and fit.drive != self._retried:
            self._retried, self._waiting[fit.drive] = fit.drive, self._drive_conditions
        else:
            self._adopt(None if error else fit.result.result(), fit)
        self._fit = None

    def model_now(self) -> dict[str, Any]:
        """Return the model's number, its present values, and which of them are disturbances."""
        conditions, slots = self.estimator.conditions(), self.estimator.model.belief.slots
        values = {slot.name: float(slot.value_in(conditions)) for slot in slots}
        keys = self._mission.robot_task.robot.dynamics.surroundings
        around = [slot.name for slot in slots if slot.key in keys]
        return {"model": self.model_number, "conditions": values, "surroundings": around}

    def save(self) -> None:
        """Write the model and the surroundings as they are now."""
        self._saved_at = self._clock
        write_model(self._folder.model, self._knowledge())

    def _knowledge(self) -> StoredModel:
        return StoredModel(
            self.estimator.model, self.estimator.surroundings, self._prior, self._next
        )

    def _adopt(self, model: RobotModel | None, fit: _Fit) -> None:
        estimator = self.estimator
        self._fit_interval = _FIT_INTERVAL if model else min(2 * self._fit_interval, _LONGEST_DRIVE)
        if model:
            estimator.model = model
            self.model_number = self._folder.keep_model(self._knowledge())
            self._say(f"Model {self.model_number} is in use: it predicts unseen driving better.")
        if model and fit.drive == self._open:
            values = DisturbanceEstimate.of(self._mission, model).values
            estimator.surroundings = replace(estimator.surroundings, values=values)
        if fit.is_closed:
            self._prior, self._next = estimator.model.next_prior, fit.drive + 1
        self.save()
        for old in self._folder.drives():
            if old < self._next:
                self._folder.drive(old).unlink()

    def _drop_latest(self) -> None:
        """Cut the rows of the estimator's window off the open drive."""
        path, task = self._folder.drive(self._open), self._mission.robot_task
        row_bytes = 8 * (1 + 2 * task.axes.coordinates + len(task.axes.commands))
        with suppress(OSError):
            os.truncate(path, max(path.stat().st_size - round(WINDOW / task.period) * row_bytes, 0))

    def _close(self, *, keep: bool) -> None:
        self._waiting[self._open] = self._drive_conditions
        if not (keep and self._has_goals) or len(self._waiting) > _MOST_WAITING:
            self._folder.drive(self._waiting.popitem()[0]).unlink(missing_ok=True)
            self._prior = (
                self._prior if self._waiting or self._fit else self.estimator.model.next_prior
            )
        self._open += 1
        self._length, self._unfitted, self._has_goals = 0.0, 0.0, False

    def _start(self) -> None:
        is_closed, mission = bool(self._waiting), self._mission
        number = min(self._waiting, default=self._open)
        conditions = self._waiting.pop(number, self._drive_conditions)
        keys = mission.robot_task.robot.dynamics.surroundings
        incumbent = replace(
            self.estimator.conditions(), **{key: getattr(conditions, key) for key in keys}
        )
        if not is_closed:
            self._unfitted = 0.0
        job = mission.fingerprint, mission.document, self._folder.drive(number), self._prior
        result = self._pool.submit(better_model, *job, incumbent, self.estimator.model.is_fitted)
        self._fit = _Fit(number, is_closed, result)
