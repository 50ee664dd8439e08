"""The task space and the handling that all hovering underwater vehicles share."""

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
from dps_ros.robots.senses import HealthThresholds
from dps_ros.robots.task_space import (
    Aim,
    TaskKernels,
    first_three,
)

_MAX_YAW_RATE = 0.5
"""The limit on the commanded yaw rate (rad/s)."""
_HEADING_GAIN = 1.0
"""The yaw rate commanded for each radian of heading error (1/s)."""
_LEASH_SHARE = 0.8
"""The leash as a share of a goal's radius, so that waiting keeps a route within that radius."""
_SHORTEST_LEASH = 0.4
"""The shortest leash (m). A PD controller lags by this much in an ordinary current."""
_LONGEST_LEASH = 1.0
"""The longest leash (m), at which the vehicle cuts corners."""
_WAYPOINT_SPACING = 0.3
"""The distance between the points of a path home round zones (m)."""
_ARDUSUB_PATIENCE = 36.0
"""The homing patience under ArduSub (s).

With a low gain, its integral swings the vehicle past the start and back.
"""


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
    """Add heading feedback to a recorded command, in place.

    The recorded yaw rates held the robot's heading, and would not hold the model's.
    """
    errors[3] = shortest_turn(errors[3])
    command[3] += errors[3]


class HoveringSpace(SeaSpace):
    """A hovering vehicle's task space: its position in the water, and its heading."""

    kernels = TaskKernels(first_three, with_heading, to_body)

    def merge_remote(self, max_command: float, state: Array, remote: Array, command: Array) -> None:
        command[3] = min(max(remote[3], -_MAX_YAW_RATE), _MAX_YAW_RATE)

    def check_headings(self, headings: Array) -> None:
        """Accept every heading, since a hovering vehicle can face any way."""


class HoveringHandling(Standing):
    """A hovering vehicle waits on station, and comes home the straight way or round zones."""

    probe = HoveringProbe
    tracking_monitor_for = HoveringTrackingMonitor
    is_regulated = True
    clearances = 1.5, 1.0, 0.6, 0.3
    senses = HealthThresholds(sticks=(HEAVE,))  # On the bottom.

    def leash(self, radius: float) -> float:
        return min(max(_LEASH_SHARE * radius, _SHORTEST_LEASH), _LONGEST_LEASH)

    def way_home(self, state: Array, start: Array) -> list[Array] | None:
        """A path round any zones, with points so close that the vehicle strays little from it."""
        here, free = self.axes.position(state), FreeSpace.among(self.limits)
        if free is None or free.is_open(here, start):
            return [start]
        corners = free.way(here, start, self.clearances)
        if corners is None:
            return None
        way: list[Array] = []
        for corner, next_corner in itertools.pairwise([here, *corners]):
            steps = math.ceil(math.dist(corner, next_corner) / _WAYPOINT_SPACING)
            way.extend(np.linspace(corner, next_corner, steps + 1)[1:])
        return way

    def patience_under(self, conditions: Any) -> float:
        slow = getattr(conditions, "autopilot", None) == "ardusub"
        return _ARDUSUB_PATIENCE if slow else self.home_patience


class HoveringVehicle(SeaRobot):
    """The base of vehicles that can hover. A subclass supplies the dynamics."""

    def __init__(self, settings: Any, angles: tuple[str, ...]) -> None:
        super().__init__(settings)
        self.axes = SeaAxes(angles)
        self.space, self.handling = HoveringSpace(self.axes), HoveringHandling(self.axes)
        self.picture = SeaPicture(self.space)
