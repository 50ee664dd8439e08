"""What a planner is told of a served robot, step by step."""

import collections
import math

import numpy as np

from dps_ros.control.control_law import Memory
from dps_ros.control.task import RobotTask
from dps_ros.execution.executor import Executor
from dps_ros.execution.job import Purpose
from dps_ros.execution.orders import Report
from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.rig import Reading
from dps_ros.robots.task_space import DIMENSIONS

_MOST_ROWS = 10_000
"""The most control steps that are kept between two reports."""


class Telemetry:
    """Collects the executor's states at the control rate, and hands them over in reports."""

    def __init__(self, task: RobotTask, executor: Executor) -> None:
        self._task, self._executor = task, executor
        self._rows: collections.deque[Array] = collections.deque(maxlen=_MOST_ROWS)
        self._stamp, self._has_range = 0, False
        executor.link.on_state.append(self._add)

    def report(self) -> Report:
        """Return the executor's present status, with the steps since the last report."""
        executor, job, regulator = self._executor, self._executor.job, self._executor.regulator
        rows = np.array([self._rows.popleft() for _ in range(len(self._rows))])
        live, is_halted = job and job.live, not executor.link.moving
        at_rest = Memory(self._task.robot.handling.stop, np.zeros(DIMENSIONS))
        is_station = job is not None and job.purpose is Purpose.STATION
        return Report(
            rows=rows,
            stops=executor.stops,
            obstacle=executor.obstacle,
            number=job.order.number if job else 0,
            step=max(live.step, 0) if live else 0,
            row=live.row if live else 0,
            driven=live.driven if live else None,
            memory=live.memory if live and not is_halted else at_rest,
            station=job.order if job and is_station else None,
            suspension=job.suspension if job else None,
            waits_for=job.guide.waits_for if job and job.guide else None,
            is_halted=is_halted,
            has_range=self._has_range,
            usual_error=regulator.usual_error if regulator and regulator.is_in_use else 0.0,
            is_faded=bool(regulator and regulator.fader.has_lost),
        )

    def _add(self, reading: Reading, command: Array) -> None:
        self._has_range = not math.isnan(reading.seabed)
        # A halted robot's states come at their own rate.
        least = 1 if self._executor.link.moving else 0.95 * self._task.period_ns
        if not 0 <= reading.stamp - self._stamp < least:
            self._stamp = reading.stamp
            self._rows.append(np.hstack([reading.stamp / 1e9, reading.state, command]))
