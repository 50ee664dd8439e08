"""The seabed, from a range finder that looks down."""

import math
import time
from dataclasses import replace
from typing import Any

from sensor_msgs.msg import Range

from dps_ros.robots.picture import Picture
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.runtime import Runtime, best_effort

RANGE_TOPIC = "range"
_LIFETIME = 1.5  # s


class RangePort:
    """A range outside its message's own limits means that there is no echo."""

    def __init__(self, runtime: Runtime, picture: Picture) -> None:
        self._executor, self._picture = runtime.executor, picture
        self._range, self._seabed, self._heard_at = math.nan, math.nan, -math.inf
        self._subscription = runtime.node.create_subscription(
            Range, RANGE_TOPIC, self._on_range, best_effort()
        )

    @property
    def is_fresh(self) -> bool:
        """Whether a valid range has come lately."""
        return time.monotonic() - self._heard_at < _LIFETIME

    def completed(self, reading: Reading) -> Reading:
        """With the seabed's height. A range is paired once, since the robot may then climb."""
        self._executor.drain(self._subscription, 1)
        if not math.isnan(self._range):
            _, roll, pitch = self._picture.attitude(reading.state)
            self._seabed = float(reading.state[2]) - self._range * math.cos(roll) * math.cos(pitch)
            self._range = math.nan
        return replace(reading, seabed=self._seabed) if self.is_fresh else reading

    def _on_range(self, message: Any) -> None:
        low, high = message.min_range, message.max_range or math.inf
        if math.isfinite(message.range) and message.range > 0 and low <= message.range <= high:
            self._range, self._heard_at = message.range, time.monotonic()
