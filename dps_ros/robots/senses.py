"""What is usual in the states that a family of robots reports."""

from collections.abc import Container
from typing import NamedTuple


class HealthThresholds(NamedTuple):
    """A robot family's thresholds for the health monitor. The defaults suit a floating body."""

    slowest_fix: float = 2.2
    """How long a position may wait for its next update (s)."""
    blind_travel: float = 1.4
    """The commanded travel allowed without measured motion, in units of `safety.max_jump`."""
    memory: float = 10.0
    """The time over which such travel adds up (s). Slower travel may be a sensor's bias."""
    sticks: Container[int] = ()
    """The axes that friction or the ground can stop dead."""
