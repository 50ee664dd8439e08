"""The contents of a log as arrays: a robot's states and commands over time."""

from dataclasses import dataclass
from typing import Any

from dps_ros.maths.arrays import Array

NANOSECONDS = 10**9


@dataclass(frozen=True)
class Series:
    """The messages of one topic, a row for each.

    Attributes:
        topic: The name of the topic, or of the file or message that the rows come from.
        times: The times of receipt (s), ascending, from an origin that a log's series share.
        stamps: The header stamps (s) from the same origin; as `times` where there is no header or a
            zero stamp.
        values: The numbers of each message: (rows, columns).
        names: The frame and child frame of odometry, or the joints of joint states.
        variances: Odometry's variances, as a `Reading` has them: (rows, 3).
    """

    topic: str
    times: Array
    stamps: Array
    values: Array
    names: tuple[str, ...] = ()
    variances: Array | None = None

    def rows(self, which: Any) -> "Series":
        """The rows that a mask, a slice or an array of indices picks."""
        variances = None if self.variances is None else self.variances[which]
        columns = self.times[which], self.stamps[which], self.values[which]
        return Series(self.topic, *columns, self.names, variances)


@dataclass(frozen=True)
class Log:
    """A state and a command series, with sentences for the user on how they were read.

    With `thrusts`, a command is the force asked of each thruster (N), in the data sheet's order;
    or a torpedo's propeller's rate (1/s) and its fins' angles (rad).
    """

    state: Series
    command: Series
    notes: tuple[str, ...] = ()
    thrusts: bool = False
