"""What an episode needs from its connection to a robot."""

import time
from collections.abc import Callable, Sequence
from typing import Protocol

from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.rig import Reading
from dps_ros.robots.task_space import TaskState

Sweep = Callable[[Array, float, float], None]
"""(command, ramp, seconds): one trajectory that ramps up, keeps `command` and ramps down (s)."""


class Connection(Protocol):
    """A wait ends at its deadline on the clock of `now`, or early with `VoidEpisodeError`."""

    def now(self) -> float:
        """The time on a clock that never stops or jumps (s)."""
        return time.monotonic()

    @property
    def command_joints(self) -> Sequence[str]:
        """The joints in an arm's commands, in their order."""

    def next_reading(self, deadline: float) -> Reading | None:
        """The newest state message not yet returned, or None at the deadline."""

    def next_reading_while_stopping(self, deadline: float) -> Reading | None:
        """As `next_reading`, but only a pilot who takes over ends this wait early."""

    def silent_part(self) -> str:
        """Which part of the state has stopped coming while another goes on, or nothing."""

    def send(self, command: Array, state: Array) -> None:
        """Send a command that was worked out for `state`."""

    def follow(self, state: Array) -> None:
        """Take a good state between two control steps, for a velocity loop of our own."""

    def halt(self, state: Array | None) -> None:
        """Stop the robot, whose last good state is `state`; None if it may be far from there."""

    def find_pace(self, measure: Callable[[Sweep], float]) -> bool:
        """If the robot may hide a speed scaling, give `measure` a `Sweep` and follow it."""
        return False

    def call_reset(self, deadline: float) -> None:
        """Call the robot's reset service; `VoidEpisodeError` if that fails."""

    def await_base_command(self, wanted: TaskState) -> None:
        """Tell the user's own controller node what is `wanted`, and wait to hear from it."""

    def base_command(self, state: Array, wanted: TaskState) -> Array:
        """The newest command of the user's own controller node, which is told what is `wanted`."""

    def wait_for_operator(self, request: str) -> None:
        """Ask a person to do something, and wait until they have."""

    def warn(self, text: str) -> None:
        """Tell the user, unless that has been said before."""

    def alarm(self, text: str) -> None:
        """Tell the user loudly that the robot may be in danger."""

    def report(self, activity: str) -> None:
        """Say what the robot is doing, for the status topics."""
