"""The height of the seabed, from ranges that may be late, stuck or false."""

import collections
import math

import numpy as np

from dps_ros.estimation.freeze import FreezeDetector
from dps_ros.estimation.tuning import TUNING
from dps_ros.robots.axes import Axes
from dps_ros.robots.probing.rig import Echo, Reading
from dps_ros.robots.senses import HealthThresholds

_LIFETIME = 1.5
"""How long an estimate holds without another range (s)."""
_MAX_ECHO_AGE = 5.0
"""A range that seems older than this is stamped by another clock, and is taken as new (s)."""
_GATE = 0.5
"""A range that moves the seabed by more must be confirmed by those that follow (m)."""
_RISE_SECONDS = 0.5
"""How long a higher seabed must be seen. A fish passes sooner, and to rise in error is safe."""


class SeabedEstimator:
    """An estimator that pairs each range with the vehicle's height at its stamp, and gates it."""

    def __init__(self, axes: Axes) -> None:
        self._axes = axes
        self._poses: collections.deque[tuple[float, float, float]] = collections.deque()
        """The latest times (s), heights (m) and cosines of the tilt."""
        self._freeze = FreezeDetector(HealthThresholds(), math.inf, sticks=False)
        self._height = self._candidate = math.nan
        self._seen_at = self._candidate_since = self._echo_at = -math.inf

    def update(self, reading: Reading) -> float:
        """Take a reading, and return the seabed's height (m); NaN without a recent valid range."""
        now, poses = reading.stamp / 1e9, self._poses
        if poses and now < poses[-1][0]:
            poses.clear()
            self._seen_at = self._echo_at = -math.inf
        poses.append((now, float(reading.state[2]), self._axes.uprightness(reading.state)))
        while now - poses[0][0] > _MAX_ECHO_AGE:
            poses.popleft()
        if reading.echo:
            self._take(reading.echo, now, float(self._axes.velocity(reading.state)[2]))
        return self._height if now - self._seen_at < _LIFETIME else math.nan

    def _take(self, echo: Echo, now: float, climb: float) -> None:
        self._freeze.update(echo.distance, climb, None, min(now - self._echo_at, _LIFETIME))
        self._echo_at = now
        if self._freeze.freeze:
            return
        if self._freeze.seconds and abs(climb) > TUNING.least_rate:
            return  # It may be stuck, and would carry the seabed along with the vehicle.
        times, heights, cosines = np.transpose(self._poses)
        when = echo.stamp / 1e9 if now - echo.stamp / 1e9 < _MAX_ECHO_AGE else now
        distance = echo.distance * np.interp(when, times, cosines)
        height = float(np.interp(when, times, heights) - distance)
        if self._is_confirmed(height, now):
            self._height, self._seen_at, self._candidate = height, now, math.nan

    def _is_confirmed(self, height: float, now: float) -> bool:
        if math.isinf(self._seen_at) or abs(height - self._height) < _GATE:
            return True
        if not abs(height - self._candidate) < _GATE:
            self._candidate_since = now
        self._candidate = height
        # A second echo seems deeper, and would draw the vehicle down onto the real seabed.
        needed = _RISE_SECONDS if height > self._height else TUNING.dropout_seconds
        return now - self._candidate_since >= needed
