"""What a robot was told and what it did, as arrays."""

from dataclasses import dataclass
from typing import Any

from dps_ros.maths.arrays import Array

NANOSECONDS = 10**9


@dataclass(frozen=True)
class Series:
    """The messages of one topic, a row of `values` for each.

    `times` are the seconds at which the bag received them, ascending, from an origin that both
    series of a log share. `stamps` are the header stamps from the same origin, and equal `times`
    where there is no header or a zero stamp. `names` are the frame and child frame of odometry,
    or the joints of joint states. `variances` are odometry's, as a `Reading` has them.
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
