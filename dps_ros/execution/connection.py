"""What the executor needs from its connection to a robot: ROS, or a plant in the same process."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Protocol, TypeVar

from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.rig import Reading
from dps_ros.robots.task_space import TaskState

Sweep = Callable[[Array, float, float], None]
"""A function (command, ramp, seconds) that sends one trajectory of a trapezoidal velocity.

It ramps up for `ramp` seconds, keeps `command` for `seconds`, and ramps down.
"""
T = TypeVar("T")


class Connection(Protocol):
    """The executor's interface to a robot and its operator: states in, commands out.

    Each wait ends at its deadline on the clock of `now`, or by what `checkpoint` raises.
    """

    checkpoint: Callable[[], None] = staticmethod(lambda: None)
    """The executor's hook, which a wait calls after anything that it has handled."""
    doubt: str | None = None
    """Why any command may be unsafe, even the probe's, if `connect` has found a reason."""

    def now(self) -> float:
        """The time on a clock that never stops or jumps (s)."""
        return time.monotonic()

    @property
    def command_joints(self) -> Sequence[str]:
        """The joints in an arm's commands, in their order."""

    def connect(self, *, resets: bool) -> None:
        """Check the robot without moving it, and open the way for commands; else `RunError`."""

    def wait_until(self, done: Callable[[], object], deadline: float) -> bool:
        """Wait until `done()`, without taking a state. Return False at the deadline."""

    def defer(self, work: Callable[[], T]) -> Future[T]:
        """Do `work` where it keeps no command waiting."""
        future = Future[T]()
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)
        return future

    def next_reading(self, deadline: float) -> Reading | None:
        """The newest state message not yet returned, or None at the deadline."""

    def silent_part(self) -> str | None:
        """Describe the part of the state that has stopped while another goes on; else None."""

    def pilot_has_taken_over(self) -> bool:
        """Whether someone else has commanded the robot since this was last true."""
        return False

    def refusal(self) -> str | None:
        """Why the robot is known to ignore commands, such as its mode; None if it is not."""
        return None

    def send(self, command: Array, state: Array) -> None:
        """Send a command that was worked out for `state`."""

    def follow(self, state: Array) -> None:
        """Take a good state between two control steps, for a velocity loop of our own."""

    def halt(self, state: Array | None) -> None:
        """Stop the robot. `state` is its last good one, or None if it may be far from there."""

    def find_pace(self, measure: Callable[[Sweep], float]) -> bool:
        """Find a hidden speed scaling by `measure`, and follow it. False if none can be hidden."""
        return False

    def has_passed_probe(self) -> bool:
        """Whether this robot has passed the motion probe with this wiring."""
        return False

    def note_probe(self, *, passed: bool) -> None:
        """Remember the result of a motion probe."""
        return

    def call_reset(self, deadline: float) -> None:
        """Call the robot's reset service; `VoidEpisodeError` if that fails."""

    def await_base_command(self, wanted: TaskState) -> None:
        """Tell the user's own controller node what is `wanted`, and wait to hear from it."""

    def base_command(self, state: Array, wanted: TaskState) -> Array:
        """The newest command of the user's own controller node, which is told what is `wanted`."""

    def ask(self, request: str) -> None:
        """Tell a person what to do before they call `dps/resume`."""

    def warn(self, text: str) -> None:
        """Tell the user, unless that has been said before."""

    def alarm(self, text: str) -> None:
        """Tell the user loudly that the robot may be in danger."""

    def report(self, activity: str) -> None:
        """Say what the robot is doing, for the status topics."""
