"""Detect a lost sensor from the covariance that the robot's navigation filter reports."""

import collections
import math

from dps_ros.config.schema import Triple
from dps_ros.estimation.tuning import TUNING
from dps_ros.robots.senses import HealthThresholds

_SUBJECTS = (("position", "m"), ("velocity", "m/s"), ("heading", "rad"))
"""The name and unit of each of a `Reading`'s variances."""
_VELOCITY = 1


class CovarianceCheck:
    """A check for a covariance that is huge, or has leapt for longer than a DVL drops out."""

    def __init__(self, senses: HealthThresholds, period: float, most: float | None) -> None:
        """Expect an update every `period` s. `most` is `safety.max_uncertainty`; None is off."""
        self._max_deviation, self._min_history = most, senses.slowest_fix / period
        self._past: collections.deque[Triple] = collections.deque(
            maxlen=2 * math.ceil(senses.memory / period)
        )
        self.raised_for = 0.0
        """How long the covariance has been above its usual size (s)."""
        self.fault: str | None = None
        """Why the covariance rules the state out, or None."""

    def forget(self) -> None:
        """Forget the history, so that the next covariances count as the usual ones."""
        self._past.clear()

    def update(self, variances: Triple, dt: float) -> None:
        """Judge the `variances` of a `Reading`, `dt` s after the last, and set `fault`."""
        raised = {i: text for i in range(3) if (text := self._excess(i, math.sqrt(variances[i])))}
        self.raised_for = self.raised_for + dt if raised else 0.0
        # Dead reckoning bridges a dropout, unless the filter itself has given up its pose.
        bridged = bool(self._past) and self.raised_for < TUNING.dropout_seconds
        faults = (
            text
            for i, text in raised.items()
            if not bridged
            or (i != _VELOCITY and math.sqrt(variances[i]) > (self._max_deviation or 0))
        )
        self.fault = next(faults, None)
        if not raised:
            self._past.append(variances)

    def _excess(self, index: int, deviation: float) -> str | None:
        """A description of how this standard deviation is too large, or None if it is not."""
        if self._max_deviation is None or deviation <= min(
            TUNING.harmless_deviations[index], self._max_deviation
        ):
            return None
        subject, unit = _SUBJECTS[index]
        text = f"its covariance gives the {subject} a standard deviation of {deviation:.3g} {unit}"
        if deviation > self._max_deviation:
            return f"{text}, above safety.max_uncertainty"
        # The peak of the earlier half of the past, since it grows between any two fixes.
        earlier = [variances[index] for variances in self._past][: len(self._past) // 2]
        usual = math.sqrt(max(earlier)) if len(earlier) > self._min_history else 0.0
        if deviation > TUNING.covariance_growth * usual > 0:
            return f"{text}, up from {usual:.2g}"
        return None
