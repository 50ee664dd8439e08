"""The predictive regulator on a live robot, with its disturbance forecast and its fallback."""

import math

import numpy as np

from dps_ros.control.control_law import Recording, coast_once, regulate_once
from dps_ros.control.regulation.design import Designer, Timing, price_of_change
from dps_ros.control.regulation.fading import Fader
from dps_ros.control.regulation.forecast import Forecaster
from dps_ros.control.regulation.step import Estimate, is_due
from dps_ros.control.regulation.tuning import TUNING
from dps_ros.control.supervisor import BaseController, shadow_command
from dps_ros.control.tables import ReferenceTables
from dps_ros.control.task_view import TaskView
from dps_ros.maths.arrays import Array
from dps_ros.robots.task_space import DIMENSIONS, TaskState

_LONGEST_COAST = 1.0
"""The longest gap between two states that is bridged, before the estimate begins afresh (s)."""
_ERROR_AVERAGING_SECONDS = 12.0
"""The time constant of the average behind `usual_error` (s)."""
_FIRST_ERROR = 0.04
"""The error that is expected before any has been measured (m)."""
_RMS_OVER_GEOMETRIC = 1.2
"""The RMS over the geometric mean, for the length of a normal error in three dimensions."""


class Regulator:
    """Dynamic matrix control that learns the disturbance online, and yields if it does worse.

    It lasts from goal to goal, and keeps its estimate up to date while another law steers.
    """

    def __init__(self, task: TaskView, shadow: BaseController) -> None:
        """`shadow` is a copy of the base controller, against which the regulator is judged."""
        self._task, self._shadow, self._timing = task, shadow, Timing(task.period)
        self._forecaster = Forecaster(self._timing)
        self.fader = Fader(self._timing, task.settings.effort)
        self._designer: Designer | None = None
        self._last: TaskState | None = None
        self._command = np.zeros(DIMENSIONS)
        self._steps = self._settled_steps = 0
        self._moves = False
        self._log_error = math.log(_FIRST_ERROR)

    @property
    def is_in_use(self) -> bool:
        """Whether the regulator steers on ordinary goals too, and not only after a target."""
        return self._task.robot.handling.is_regulated

    @property
    def usual_error(self) -> float:
        """The recent tracking error, while no limit held the robot back (m RMS).

        It is from the geometric mean, which soon forgets the time before the sea was learned.
        """
        return _RMS_OVER_GEOMETRIC * math.exp(self._log_error)

    def begin(self, *, moves: bool) -> None:
        """Start on a new reference, which `moves` or stays at a place.

        A change between the two restarts the comparison with the base controller, since the result
        at a place says little about a route, or the reverse.
        """
        if moves != self._moves:
            self.fader.retry()
        self._moves = moves

    def adopt(self, response: Array) -> None:
        """Design the gains for the model's step `response`, as in `Gains`, if that is new."""
        if self._designer is None or not np.array_equal(response, self._designer.response):
            self._designer = Designer(self._timing, response)
            self._design()

    def miss(self, periods: float, now: TaskState, command: Array) -> None:
        """Bridge control `periods` that passed with no step, under `command` in task space.

        The positions up to `now` are interpolated. After a long gap the estimate begins afresh.
        """
        last = self._last
        if last is None or not 0 <= periods * self._task.period < _LONGEST_COAST:
            self._last, self._command = None, command
            return
        for share in np.arange(1, round(periods) + 1) / (round(periods) + 1):
            position = last.position + share * (now.position - last.position)
            was_due = is_due(self._gains, self._estimate)
            coast_once(self._gains, self._estimate, position, now.velocity)
            if was_due:
                self._forecaster.add(self._estimate, is_linear=True)

    def steer(
        self,
        tables: ReferenceTables,
        step: int,
        now: TaskState,
        record: Recording,
        *,
        in_charge: bool,
        is_doubted: bool,
    ) -> None:
        """Update the estimate with the state `now` and, if `in_charge`, correct that `step`.

        The regulator yields to the base controller while the state `is_doubted`, since it would
        undo the push by which a stuck sensor is found.
        """
        if self._designer is None:
            return
        if self._last is None:
            self._estimate = Estimate.under(self._gains, self._command)
            self._forecaster.restart()
            self.fader.restart()
        self._last, was_due = now, is_due(self._gains, self._estimate)
        share = self.fader.share if in_charge else 0.0
        limits = self._task.command_limits
        regulate_once(self._gains, self._estimate, share, tables, limits, step, now[:2], record)
        if not was_due:
            return
        is_linear = bool(np.abs(self._estimate.command).max() < limits.max_command)
        self._forecaster.add(self._estimate, is_linear=is_linear)
        error = record.observation[step, :DIMENSIONS]
        self._note_error(error, is_settled=in_charge and is_linear)
        self.fader.fade(is_doubted=is_doubted)
        if in_charge and not is_doubted:  # The push that tests a sensor is neither's error.
            velocity = tables.velocity[min(step, len(tables.velocity) - 1)]
            base = shadow_command(self._shadow, self._timing.stride, error, velocity, now)
            self.fader.add(self._gains.response, error, self._estimate.command, base)
        else:
            self.fader.restart()
        self._steps += 1
        if self._steps % max(round(TUNING.refit_seconds / self._timing.interval), 1) == 0:
            self._design()

    def _design(self) -> None:
        assert self._designer is not None
        prices = price_of_change(
            self._task.settings.effort, self._forecaster.doubt, self._task.braking
        )
        self._gains = self._designer.gains(self._forecaster.forecast(), self.fader.caution * prices)

    def _note_error(self, error: Array, *, is_settled: bool) -> None:
        self._settled_steps = self._settled_steps + 1 if is_settled else 0
        if self._settled_steps > self._timing.steps:
            latest = math.log(max(float(np.linalg.norm(error)), TUNING.least_doubt / 10))
            self._log_error += (
                (latest - self._log_error) * self._timing.interval / _ERROR_AVERAGING_SECONDS
            )
