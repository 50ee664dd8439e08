"""The echoes of a range finder that looks down."""

import math
import time
from typing import Any

from sensor_msgs.msg import Range

from dps_ros.robots.probing.rig import Echo
from dps_ros.ros.messages import stamp_of
from dps_ros.ros.runtime import Runtime, best_effort

RANGE_TOPIC = "range"
_ECHO_LIFETIME = 1.5
"""The time for which a valid range counts as fresh (s)."""


class RangePort:
    """The subscription to `range`. A value outside its message's limits means there is no echo."""

    def __init__(self, runtime: Runtime) -> None:
        self._echo: Echo | None = None
        self._heard_at = -math.inf
        runtime.node.create_subscription(Range, RANGE_TOPIC, self._on_range, best_effort())

    @property
    def is_fresh(self) -> bool:
        """Whether a valid range has come lately."""
        return time.monotonic() - self._heard_at < _ECHO_LIFETIME

    def take(self) -> Echo | None:
        """The newest echo, if it has not been taken."""
        echo, self._echo = self._echo, None
        return echo

    def _on_range(self, message: Any) -> None:
        low, high = message.min_range, message.max_range or math.inf
        if math.isfinite(message.range) and message.range > 0 and low <= message.range <= high:
            self._echo, self._heard_at = Echo(stamp_of(message), message.range), time.monotonic()
