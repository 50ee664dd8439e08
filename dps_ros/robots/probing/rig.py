"""A connected robot, as its checks are given it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from dps_ros.config.schema import Triple
from dps_ros.maths.arrays import Array
from dps_ros.robots.axes import Axes
from dps_ros.robots.wiring import RobotWiring


class Echo(NamedTuple):
    """A range to the seabed (m), and when it was measured (ns on the robot's clock)."""

    stamp: int
    distance: float


@dataclass(frozen=True)
class Reading:
    """A state, with the time at which it was measured."""

    stamp: int
    """Nanoseconds on the robot's clock."""
    state: Array
    variances: Triple = (0.0, 0.0, 0.0)
    """The largest variance in position (m²), velocity (m²/s²) and heading (rad²); 0 if unknown."""
    seabed: float = math.nan
    """The height of the seabed under the robot (m), once estimated from the echoes."""
    pace: float = 1.0
    """How fast the robot's clock runs, as a share of real time; its speed scaling."""
    echo: Echo | None = None
    """The range that has come since the last state, if one has."""


class Link(Protocol):
    """The monitored connection to the robot. A fault on it raises `VoidEpisodeError`."""

    latest: Reading

    def control_steps(self, first: Reading) -> Iterator[tuple[int, float, Array]]:
        """Yield (step, seconds since `first`, state) for each state that is due an answer."""

    def send(self, command: Array, state: Array) -> Array:
        """Send, and return, the nearest to `command` that the limits on its rates allow."""

    def slow_down(self) -> None:
        """Ramp the command down, until the robot can be halted within those limits."""

    def halt(self) -> None:
        """Stop the robot at once, if it is moving."""


@dataclass(frozen=True)
class Rig:
    """A connected robot, with the settings that its probe and its tracking monitor need."""

    axes: Axes
    link: Link
    wiring: RobotWiring
    violation: Callable[[Array], str | None]
    """Names the limit that a state is past, or gives None."""
    warn: Callable[[str], None]
    period: float
    """The control period (s)."""
    stop_time: float | None
    """The stopping time that the robot's limits allow for, if they do (s)."""
    safety: Any
    """The mission's `safety` section."""
    insists: bool = False
    """Whether the probe's pulses are to be harder, since the usual ones left an axis unchecked."""
