"""Keep what is driven between two episodes, since a fit can use it."""

import collections

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.rig import Reading
from dps_ros.tasks.episode import Trace

_MOST_STEPS = 1500
"""How many of the latest control steps are kept."""


class Approach:
    """The latest steps of the probe, the way home and any wait on station."""

    def __init__(self) -> None:
        self._rows: collections.deque[tuple[int, Array, Array]] = collections.deque(
            maxlen=_MOST_STEPS
        )

    def add(self, reading: Reading, command: Array) -> None:
        """Add a command and the state that it answered, once for each stamp."""
        if not self._rows or reading.stamp != self._rows[-1][0]:
            self._rows.append((reading.stamp, reading.state, command))

    def forget(self) -> None:
        """Drop all that has been added."""
        self._rows.clear()

    def before(self, stamp: int) -> Trace:
        """Return the steps before an episode that begins at `stamp` (ns), for its trace.

        Each row of `approach` has the time from that beginning (s), the state and the command.
        """
        rows = [[(at - stamp) / 1e9, *state, *sent] for at, state, sent in self._rows if at < stamp]
        return {"approach": np.array(rows)} if rows else {}
