"""The built-in simulator: the task's own equations, in the caller's process."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from dps_ros.control.goal_task import GoalTask
from dps_ros.control.task import RobotTask
from dps_ros.maths.arrays import Array
from dps_ros.simulators.base.simulated import Physics
from dps_ros.simulators.base.simulator import Run, Simulator


class Builtin(Simulator):
    """The simulator for any task. A robot runs in the compiled loop, with wider search margins."""

    node = "simulator"
    costly = False

    def open(
        self, task: GoalTask, conditions: Any, **given: str
    ) -> AbstractContextManager[Physics]:
        return nullcontext(BuiltinPhysics(task.robot_task))

    @contextmanager
    def episodes(self, task: Any, conditions: Any, *, searching: bool) -> Iterator[Run]:
        yield (task.for_search if searching else task).run


class BuiltinPhysics(Physics):
    """The robot's own dynamic model, stepped one control period at a time."""

    def __init__(self, task: RobotTask) -> None:
        self._dynamics, self._period = task.robot.dynamics, task.period

    def reset(self, conditions: Any, body: Array) -> Array:
        self._record, self._body = self._dynamics.record(conditions), body
        return self._state()

    def advance(self, command: Array) -> Array:
        self._dynamics.advance(self._record, self._body, command, self._period)
        return self._state()

    def set_clock(self, stamp: int) -> None:
        """Do nothing, since the built-in physics publishes no clock."""

    def check(self) -> None:
        """Do nothing, since the physics runs in the caller's process."""

    def _state(self) -> Array:
        return self._body[: 2 * self._dynamics.axes.coordinates].copy()
