"""Compare a deployed policy with the base controller, and fade it out while it does harm."""

import math
from collections.abc import Callable

from dps_ros.control.control_law import Recording
from dps_ros.control.reference import Reference
from dps_ros.control.regulation.design import Timing
from dps_ros.control.regulation.fading import BaseCommand, Fader
from dps_ros.control.task_view import TaskView
from dps_ros.maths.arrays import Array
from dps_ros.robots.task_space import DIMENSIONS, TaskState

BaseController = Callable[[TaskState, TaskState], Array]
"""A base controller with its own memory: (set-point, state) gives the command in task space."""
_SHADOW_MARGIN = 2.0
"""The shadow must keep the limits at this many times its distance, since it may go further."""


def shadow_command(
    controller: BaseController, periods: int, error: Array, velocity: Array, now: TaskState
) -> BaseCommand:
    """The base controller's command as a function of the shadow's offset, for a `Fader`.

    Args:
        controller: The shadow's own copy of the base controller.
        periods: The control periods for which each call runs the controller.
        error: The robot's position error, p_ref - p (m).
        velocity: The reference's velocity (m/s).
        now: The robot's measured state.
    """
    wanted = TaskState(now.position + error, velocity, now.heading)

    def base(position_offset: Array, velocity_offset: Array) -> Array:
        shadow = TaskState(
            now.position + position_offset, now.velocity + velocity_offset, now.heading
        )
        for _ in range(periods):  # Its memory goes by the control period.
            command = controller(wanted, shadow)
        return command

    return base


class Supervisor:
    """A monitor that runs a `Fader` on a tracking policy. It lasts from episode to episode."""

    def __init__(
        self, task: TaskView, shadow: BaseController, response: Array, say: Callable[[str], None]
    ) -> None:
        """`shadow` is a copy of the base controller, and `response` is as in `Gains`."""
        self._task, self._shadow, self._response, self._say = task, shadow, response, say
        self._timing, self._has_arrived = Timing(task.period), False
        # Its search has weighed effort over whole episodes. Over seconds, each corner would lose.
        self.fader = Fader(self._timing, effort=0.0)

    def steer(
        self, step: int, reference: Reference, velocity: Array, now: TaskState, record: Recording
    ) -> None:
        """Scale the correction of `step` by the fader's share, and update the comparison.

        `velocity` is the reference's (m/s), and `now` is the measured state.
        """
        fader, bound = self.fader, self._task.safety.max_command
        record.correction[step] *= fader.share
        command = (record.pd[step] + record.correction[step]).clip(-bound, bound)
        record.command[step, :DIMENSIONS] = command
        if step % self._timing.stride:
            return
        fader.fade(is_doubted=False)
        error, had_lost = record.observation[step, :DIMENSIONS], fader.has_lost
        # The best way to a place may lead away at first, and a policy may keep clear of a limit.
        self._has_arrived |= reference.moves or math.hypot(*error) < reference.goal.length_scale
        shadow = self._task.axes.moved(record.state[step], _SHADOW_MARGIN * fader.offset)
        if not self._has_arrived or self._task.violation(shadow):
            fader.restart()
        base = shadow_command(self._shadow, self._timing.stride, error, velocity, now)
        fader.add(self._response, error, command, base)
        if fader.has_lost and not had_lost:
            label = self._task.controller.label
            self._say(f"the policy does not help now, so {label} steers alone for a while")
