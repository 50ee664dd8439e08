"""What is usual in the states that a family of robots reports."""

from collections.abc import Container
from typing import NamedTuple


class Senses(NamedTuple):
    """The health monitor's knowledge of a family. The defaults suit a body that floats."""

    slowest_fix: float = 2.2
    """How long a position may wait for its next update (s)."""
    blind_travel: float = 1.4
    """How far it may be told to go with nothing to show for it, in units of `safety.max_jump`."""
    memory: float = 10.0
    """The time over which such travel adds up (s). Slower travel may be a sensor's bias."""
    sticks: Container[int] = ()
    """The axes that friction or the ground can stop dead."""
