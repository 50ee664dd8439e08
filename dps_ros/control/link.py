"""What the pilot needs from its connection to a robot."""

from dataclasses import dataclass
from typing import Protocol

from dps_ros.arrays import Array


class Void(Exception):  # noqa: N818 (named for the status that it gives)
    """The episode cannot go on, for a reason that says nothing of the policy."""


@dataclass(frozen=True)
class Reading:
    stamp: int
    """Nanoseconds on the robot's clock."""
    state: Array


class Link(Protocol):
    """Each wait ends at a deadline on the monotonic clock, or with `Void` if told to give up."""

    def next_reading(self, deadline: float) -> Reading | None:
        """The newest state message not yet returned, or None at the deadline."""

    def send(self, command: Array, state: Array) -> None:
        """Send a command that was worked out for `state`."""

    def halt(self) -> None:
        """Send a zero command, if any other was sent since the last."""

    def call_reset(self, deadline: float) -> None:
        """Call the robot's reset service; `Void` if that fails."""

    def wait_for_operator(self) -> None: ...

    def report(self, activity: str) -> None:
        """Say what the robot is doing, for the status topics."""
