"""What underwater vehicles that can hover share: their steering, and their handling."""

import itertools
import math
from typing import Any

import numpy as np

from dps_ros.limits.visibility import FreeSpace
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel
from dps_ros.maths.numerics import clip, shortest_turn
from dps_ros.robots.handling import Standing
from dps_ros.robots.marine.common import HEAVE, SeaAxes, SeaRobot, SeaSpace, with_heading
from dps_ros.robots.marine.probe import HoveringProbe
from dps_ros.robots.marine.sea import SeaPicture
from dps_ros.robots.marine.tracking import HoveringTrackingMonitor
from dps_ros.robots.senses import Senses
from dps_ros.robots.task_space import (
    Aim,
    TaskKernels,
    first_three,
)

_MAX_YAW_RATE = 0.5
_HEADING_GAIN = 1.0
_LEASH = 0.8
"""As a share of a goal's radius, so that waiting keeps a route within that."""
_SHORTEST_LEASH, _LONGEST_LEASH = 0.4, 1.0
"""A PD controller lags by the first in an ordinary current, and the second cuts a corner (m)."""
_SPACING = 0.3
"""Between the points of a way home round zones (m)."""
_ARDUSUB_PATIENCE = 36.0  # With a low gain its integral swings it past the start and back (s).


@kernel
def to_body(data: Any, max_command: float, aim: Aim, state: Array, command: Array) -> None:
    """Turn a world velocity into the body frame, and steer towards the aim's heading."""
    cos, sin = math.cos(state[3]), math.sin(state[3])
    surge, sway = cos * command[0] + sin * command[1], cos * command[1] - sin * command[0]
    # Turning can carry a body axis past the limit; scaling both keeps the direction.
    excess = max(abs(surge) / max_command, abs(sway) / max_command, 1.0)
    command[0], command[1] = surge / excess, sway / excess
    command[3] = clip(_HEADING_GAIN * shortest_turn(aim.heading - state[3]), _MAX_YAW_RATE)


@kernel
def replay(errors: Array, command: Array) -> None:
    """The recorded yaw rates held the robot's heading, and not the model's."""
    errors[3] = shortest_turn(errors[3])
    command[3] += errors[3]


class HoveringSpace(SeaSpace):
    """The vehicle's place in the water, and its heading."""

    kernels = TaskKernels(first_three, with_heading, to_body)

    def merge_remote(self, max_command: float, state: Array, remote: Array, command: Array) -> None:
        command[3] = min(max(remote[3], -_MAX_YAW_RATE), _MAX_YAW_RATE)

    def check_headings(self, headings: Array) -> None:
        """It can face any way."""


class HoveringHandling(Standing):
    """A hovering vehicle waits on station, and comes home the straight way or round zones."""

    probe, obedience = HoveringProbe, HoveringTrackingMonitor
    is_regulated = True
    clearances = 1.5, 1.0, 0.6, 0.3
    senses = Senses(sticks=(HEAVE,))  # On the bottom.

    def leash(self, radius: float) -> float:
        return min(max(_LEASH * radius, _SHORTEST_LEASH), _LONGEST_LEASH)

    def way_home(self, state: Array, start: Array) -> list[Array] | None:
        """Round any zones, by points so close that its own bends between them are small."""
        here, free = self.axes.position(state), FreeSpace.among(self.limits)
        if free is None or free.is_open(here, start):
            return [start]
        if (corners := free.way(here, start, self.clearances)) is None:
            return None
        way: list[Array] = []
        for one, other in itertools.pairwise([here, *corners]):
            way.extend(np.linspace(one, other, math.ceil(math.dist(one, other) / _SPACING) + 1)[1:])
        return way

    def patience_under(self, conditions: Any) -> float:
        slow = getattr(conditions, "autopilot", None) == "ardusub"
        return _ARDUSUB_PATIENCE if slow else self.home_patience


class HoveringVehicle(SeaRobot):
    """A vehicle that can hover. It lacks only its dynamics."""

    def __init__(self, settings: Any, angles: tuple[str, ...]) -> None:
        super().__init__(settings)
        self.axes = SeaAxes(angles)
        self.space, self.handling = HoveringSpace(self.axes), HoveringHandling(self.axes)
        self.picture = SeaPicture(self.space)
