"""Stop for a brief drop of the link, and then carry on from that place."""

from collections.abc import Callable, Iterator

import numpy as np

from dps_ros.errors import VoidEpisodeError
from dps_ros.execution.connection import Connection
from dps_ros.execution.watchdog import DropError, JumpError, Watchdog
from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.rig import Reading
from dps_ros.tasks.robot.task import RobotTask

_SETTLING = 0.5  # The states must have come again for a moment (s).
_MOST_IN_A_ROW, _HEADWAY = 3, 1.0  # Drops, and the seconds of driving that end a row of them.


def steps_across_drops(
    task: RobotTask,
    connection: Connection,
    watchdog: Watchdog,
    first: Reading,
    on_drop: Callable[[], None],
) -> Iterator[tuple[int, float, Array]]:
    """As `Watchdog.control_steps`. The steps wait during a drop, and the seconds go on."""
    began, done, in_a_row = first.stamp, 0, 0
    while True:
        step, seconds, before = 0, 0.0, (first.stamp - began) / 1e9
        try:
            for step, seconds, state in watchdog.control_steps(first):
                yield done + step, before + seconds, state
        except DropError as drop:
            watchdog.halt()
            done, in_a_row = done + step + 1, 1 if seconds > _HEADWAY else in_a_row + 1
            if in_a_row > _MOST_IN_A_ROW or not (back := _after(task, connection, watchdog)):
                raise VoidEpisodeError(str(drop)) from None
            first = back
            connection.warn("the link has dropped for a moment; the robot stops, and carries on")
            on_drop()


def _after(task: RobotTask, connection: Connection, watchdog: Watchdog) -> Reading | None:
    """The first state after a brief drop; None if it is not brief. The stop is repeated."""
    last, safety = watchdog.latest, task.safety
    deadline = connection.now() + safety.max_drop + _SETTLING * bool(safety.max_drop)
    while (now := connection.now()) < deadline:
        if reading := watchdog.changed(min(now + task.period, deadline)):
            seconds = (reading.stamp - last.stamp) / 1e9
            speed = safety.max_command + np.linalg.norm(task.axes.velocity(last.state))
            moved = np.abs(task.axes.position(reading.state - last.state)).max()
            if moved > safety.max_jump + speed * seconds:
                raise JumpError(f"a jump in position of {moved:.2f} {task.axes.unit} across a drop")
            return reading if 0 < seconds < safety.max_drop + 2 * _SETTLING else None
        connection.halt(None)
    return None
