"""A torpedo's tracking monitor. A torpedo responds slowly, so each symptom must last."""

import numpy as np

from dps_ros.maths.arrays import Array, Mask
from dps_ros.robots.marine.common import HEAVE, SURFACE, SURGE, YAW
from dps_ros.robots.marine.torpedo.agility import ManoeuvringLimits
from dps_ros.robots.marine.torpedo.space import forward_speed
from dps_ros.robots.marine.tracking import SeaTrackingMonitor
from dps_ros.robots.probing.course import ProbeRecording
from dps_ros.robots.probing.rig import Rig
from dps_ros.robots.probing.tracking import NOT_RESPONDING, DisobeyedError

_LEAST_SPEED_SHARE = 0.2
"""The share of the commanded speed below which the torpedo has lost speed."""
_LEAST_TURN_SHARE = 0.1
"""The share of the commanded yaw rate below which the torpedo does not turn."""
_HARD_OVER = 0.5
"""The share of the tightest turn's yaw rate above which a command must show."""
_STEEP = 0.6
"""The share of the steepest line's climb rate above which a command must show."""


class TorpedoTrackingMonitor(SeaTrackingMonitor):
    """A monitor that a torpedo keeps its speed, and responds to its rudder and its planes."""

    def __init__(self, agility: ManoeuvringLimits, rig: Rig) -> None:
        self._agility, self.patience = agility, 6 + 2 * agility.lag + agility.glide / agility.cruise
        super().__init__(rig)

    def _stalled(self) -> int | None:
        if self._course.rows[-1][0] - self._course.rows[0][0] < self.patience:
            return None
        recent = self._course.last(self.patience)
        half = recent.last(self.patience / 2)
        if forward_speed(half.states).mean() < _LEAST_SPEED_SHARE * recent.commands[:, SURGE].min():
            raise DisobeyedError(f"{NOT_RESPONDING}, or is stuck: it has lost speed")
        towards = np.sign(recent.commands[-1, YAW])
        asked = recent.commands[:, YAW] * towards
        turned = towards * np.diff(np.unwrap(half.states[:, YAW])).sum() / (self.patience / 2)
        hard_over = (asked > _HARD_OVER * recent.commands[:, SURGE] / self._agility.tightest).all()
        if hard_over and turned < _LEAST_TURN_SHARE * asked.mean():
            raise DisobeyedError(f"{NOT_RESPONDING}: it does not turn as it is told")
        return super()._stalled()

    def _pressed(self, recent: ProbeRecording, least: Array) -> Mask:
        steep = least[HEAVE] > _STEEP * self._agility.steepest * self._agility.cruise
        # Near its least speed, or in a turn, its planes may be too weak to dive.
        steep &= recent.commands[:, SURGE].min() > 0.9 * self._agility.cruise
        steep &= (
            np.abs(recent.commands[:, YAW]).mean() < self._agility.cruise / self._agility.radius
        )
        return np.array([False, False, steep and recent.positions[:, HEAVE].max() < SURFACE])

    def _confirm(self, *, going_on: bool) -> None:
        """Do nothing: a torpedo is always told to move, so an episode leaves no doubt."""
