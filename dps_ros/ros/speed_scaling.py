"""Follow an arm's speed scaling, as by a teach pendant's slider, by slowing the robot's clock.

Stamps advance by the factor and velocities are divided by it. So an episode takes the same path in
slow motion, and nothing that reads the states takes the scaling for a slow servo.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from std_msgs.msg import Float64

from dps_ros.robots.probing.finding import Finding
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.runtime import best_effort

SCALING_TOPIC = "speed_scaling_state_broadcaster/speed_scaling"
"""The topic on which the Universal Robots driver publishes the scaling, in per cent."""
_STANDSTILL_FACTOR = 0.015
"""The factor below which the robot is taken to stand still."""


class SpeedScaling:
    """An arm's speed scaling, as a `factor` from 0 to 1.

    The factor is 1 until it is published, or the probe has measured another.
    """

    def __init__(self) -> None:
        self.factor, self.is_published = 1.0, False
        self._node: Any = None
        self._stamp: int | None = None
        self._behind = 0.0

    def listen(self, node: Any) -> None:
        """Subscribe to `SCALING_TOPIC`, and take the factor from it."""
        self._node = node
        node.create_subscription(Float64, SCALING_TOPIC, self._on_message, best_effort(1))

    @property
    def standstill(self) -> str | None:
        """Why the robot's clock does not run, or None if it runs."""
        if self.factor < _STANDSTILL_FACTOR:
            return "its speed scaling is 0, as when its program is paused"
        return None

    def slowed(self, reading: Reading) -> Reading:
        """The reading as it would be at full speed."""
        if self._stamp is not None and reading.stamp > self._stamp:
            self._behind += (1 - self.factor) * (reading.stamp - self._stamp)
        self._stamp = reading.stamp
        if not self._behind:
            return reading
        position, velocity = np.split(reading.state, 2)
        state = np.append(position, velocity / self.factor)
        stamp = reading.stamp - round(self._behind)
        return replace(reading, stamp=stamp, state=state, pace=self.factor)

    def findings(self) -> Iterator[Finding]:
        """The check of a published scaling, which blocks until one above 0 has been heard."""
        if not (self._node and self._node.count_publishers(SCALING_TOPIC)):
            return
        name = self._node.resolve_topic_name(SCALING_TOPIC)
        if not self.is_published or self.standstill:
            yield Finding(
                "missing", name, self.standstill or "it has a publisher, but no message arrives"
            )
        else:
            yield Finding("ok" if self.factor == 1 else "note", name, self.remark)

    @property
    def remark(self) -> str:
        """A sentence for the user on the factor, and on what follows from it."""
        text = f"the speed scaling is {self.factor:.0%}"
        if self.factor < 1:
            text += (
                "; episodes run in slow motion, where the servos seem quicker than at full speed"
            )
        return text

    def _on_message(self, message: Any) -> None:
        if math.isfinite(message.data):
            self.factor, self.is_published = min(max(message.data / 100, 0.0), 1.0), True
