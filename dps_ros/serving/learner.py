"""Fit the robot's model again, in the background, to what it has driven since."""

import os
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dps_ros.calibration.logs import read_segments
from dps_ros.calibration.prior import Prior, prior_of
from dps_ros.calibration.stretches import unbroken
from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission, build_mission
from dps_ros.runs.run_folder import RunFolder
from dps_ros.runs.storage import append
from dps_ros.serving.folder import Knowledge, ServiceFolder
from dps_ros.serving.model import RobotModel, Surroundings, velocity_error
from dps_ros.serving.tracker import WINDOW, Tracker
from dps_ros.tasks.robot.task import RobotTask

# In seconds. A drive is a stretch in one set of surroundings; only time on goals is worth a fit.
_LONGEST_DRIVE, _WORTH_A_FIT, _SAVE_INTERVAL, _BREAK = 300.0, 20.0, 2.0, 1000.0
_AGE_OF_A_GUESS = 600.0  # A mission's surroundings count as an estimate that is this old (s).
_MOST_WAITING, _LATEST_AT_WORK = 4, 4
_missions: dict[str, Mission] = {}


def first_knowledge(mission: Mission, source: Path | None, say: Callable[[str], None]) -> Knowledge:
    """From the episodes of the run `source`, or else from the mission's simulation."""
    model, age = RobotModel.believed(mission), _AGE_OF_A_GUESS
    if source and (run := RunFolder(source)).traces.is_dir():
        try:
            segments = read_segments(mission, source, {}, say)
        except InputError as error:
            say(f"{error}, so the mission's simulation is used as it is.")
        else:
            say("Fitting the model to the run's episodes.")
            at_work = run.read_document().get("online", {}).get("adapt")  # And so in many seas.
            latest = segments[-_LATEST_AT_WORK:] if at_work else segments
            model = RobotModel.fitted(mission, prior_of(mission), latest)
            age = time.time() - run.journal.stat().st_mtime
    surroundings = Surroundings.of(mission, model).aged(age)
    return Knowledge(model, surroundings, model.sequel, 0)


class Learner:
    """It stores each row at once, and hands each new model to the tracker."""

    def __init__(
        self,
        mission: Mission,
        task: RobotTask,
        folder: ServiceFolder,
        known: Knowledge,
        pool: Executor,
        say: Callable[[str], None],
    ) -> None:
        self._say = say
        self.tracker = Tracker(task, known.model, known.surroundings)
        self._mission, self._folder, self._pool = mission, folder, pool
        self._prior, self._next = known.prior, known.next_drive
        self._met = self.tracker.conditions()
        """The best estimate for the open drive."""
        self._waiting = {number: self._met for number in folder.drives() if number >= self._next}
        self._open = max([self._next - 1, *self._waiting]) + 1
        self._fit: tuple[int, bool, Future[RobotModel | None]] | None = None
        self._retried = -1
        """The last drive that was given a second fit, after its first had failed."""
        self._clock = self._length = self._unfitted = self._saved_at = 0.0
        self._changed_at, self._has_goals = self.tracker.changed_at, False
        self.save()

    def add(self, rows: Array, *, on_a_goal: bool) -> None:
        """Take the rows of a `Report`."""
        stored = []
        for row in rows:
            step = row[0] - self.tracker.stamp if self.tracker.is_ready else -1.0
            self.tracker.add(row)
            step = step if 0 < step < 1 else _BREAK
            self._clock += step
            self._length += step % _BREAK
            self._unfitted += step % _BREAK * on_a_goal
            stored.append([self._clock, *row[1:]])
        self._has_goals |= on_a_goal
        changed = self.tracker.changed_at != self._changed_at
        self._changed_at = self.tracker.changed_at
        # To a model that was never fitted, each turn of the robot may look like another sea.
        if changed and self.tracker.model.is_fitted:
            self._drop_latest(rows.shape[1])
            self._close(keep=self._unfitted >= _WORTH_A_FIT / 2 or self._length > 2 * _WORTH_A_FIT)
        elif self._length > _LONGEST_DRIVE:
            self._close(keep=True)
        if stored:
            self._met = self.tracker.conditions()
            append(self._folder.drive(self._open), np.array(stored).tobytes())
        if self._clock - self._saved_at > _SAVE_INTERVAL:
            self.save()

    def poll(self) -> None:
        """Start a fit if one is due, or take the result of one."""
        if self._fit is None:
            if self._waiting or self._unfitted >= _WORTH_A_FIT:
                self._start()
            return
        number, closed, future = self._fit
        if not future.done():
            return
        if error := future.exception():
            self._say(f"A fit has failed, so the model stays as it is: {error}")
        if error and closed and number != self._retried:
            self._retried, self._waiting[number] = number, self._met
        else:
            self._adopt(None if error else future.result(), number, closed=closed)
        self._fit = None

    def _adopt(self, model: RobotModel | None, number: int, *, closed: bool) -> None:
        """Take the fit of that drive, which is done with if it was `closed`."""
        tracker = self.tracker
        if model:
            tracker.model = model
        if model and number == self._open:
            values = Surroundings.of(self._mission, model).values
            tracker.surroundings = replace(tracker.surroundings, values=values)
        if closed:
            self._prior, self._next = model.sequel if model else self._prior, number + 1
        self.save()
        for old in self._folder.drives():
            if old < self._next:
                self._folder.drive(old).unlink()

    def save(self) -> None:
        """Write the model and the surroundings as they are now."""
        self._saved_at, tracker = self._clock, self.tracker
        self._folder.write_knowledge(
            Knowledge(tracker.model, tracker.surroundings, self._prior, self._next)
        )

    def _drop_latest(self, width: int) -> None:
        """The rows in which a change showed are not of the surroundings before it."""
        path = self._folder.drive(self._open)
        count = round(WINDOW / self._mission.robot_task.period)
        with suppress(OSError):
            os.truncate(path, max(path.stat().st_size - count * width * 8, 0))

    def _close(self, *, keep: bool) -> None:
        self._waiting[self._open] = self._met
        if not (keep and self._has_goals) or len(self._waiting) > _MOST_WAITING:
            self._folder.drive(self._waiting.popitem()[0]).unlink(missing_ok=True)
        self._open += 1
        self._length, self._unfitted, self._has_goals = 0.0, 0.0, False

    def _start(self) -> None:
        closed, mission = bool(self._waiting), self._mission
        number = min(self._waiting, default=self._open)
        start = self._waiting.pop(number, self._met)
        self._unfitted *= closed
        job = mission.fingerprint, mission.document, self._folder.drive(number), self._prior, start
        self._fit = number, closed, self._pool.submit(_fit, *job)


def _fit(
    name: str, document: dict[str, Any], path: Path, prior: Prior, start: Any
) -> RobotModel | None:
    if name not in _missions:
        _missions[name] = build_mission(document)
    mission, task = _missions[name], _missions[name].robot_task
    states = 1 + 2 * task.axes.coordinates
    width = states + len(task.axes.commands)
    try:
        values = np.fromfile(path)
    except OSError:  # The drive has been dropped meanwhile.
        return None
    rows = values[: len(values) // width * width].reshape(-1, width)
    rows = rows[np.isfinite(rows).all(axis=1)]
    trace = {"time": rows[:, 0], "state": rows[:, 1:states], "command": rows[1:, states:]}
    segments = unbroken(task, trace, after_reset=False) if len(rows) else []
    if sum(one.seconds for one in segments) < _WORTH_A_FIT / 2:
        return None
    model = RobotModel.fitted(mission, prior, segments, start)
    return model if model.usual_error < velocity_error(task, start, segments) else None
