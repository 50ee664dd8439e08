"""The controller node's subscriptions to the robot's state."""

import collections
import math
import time
from functools import partial
from typing import Any

from dps_ros.mission.mission import Mission
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.range_port import RangePort
from dps_ros.ros.runtime import Runtime, best_effort
from dps_ros.ros.speed_scaling import SpeedScaling
from dps_ros.ros.states.base import source_for


class StatePort:
    """Keeps the newest state, and a few earlier ones for their rate."""

    def __init__(self, runtime: Runtime, mission: Mission) -> None:
        self.source = source_for(mission)
        self.unread: Reading | None = None
        self.recent: collections.deque[Reading] = collections.deque(maxlen=10)
        """The latest readings, each with another stamp."""
        self.heard_at = -math.inf
        self.counts: collections.Counter[str] = collections.Counter()
        """The messages on each topic that is listened to."""
        self._runtime, self._subscriptions = runtime, dict[str, Any]()
        for topic, types in self.source.topics.items():
            if len(types) == 1:
                self.listen(topic, types[0])
        self._task = mission.robot_task
        self.scaling = SpeedScaling()
        if mission.plant.kind == "external" and self.source.may_be_scaled:
            self.scaling.listen(runtime.node)
        self.range: RangePort | None = None
        if mission.reference.follows_seabed:
            self.listen_for_range()

    def listen_for_range(self) -> None:
        """From now on a vehicle's readings tell of the seabed."""
        if self._task.axes.spatial and not self.range:
            self.range = RangePort(self._runtime, self._task.robot.picture)

    def listen(self, topic: str, message_type: Any) -> None:
        """Subscribe, now that the topic's type is known."""
        if topic not in self._subscriptions:
            qos, callback = best_effort(self.source.depth), partial(self._on_message, topic)
            self._subscriptions[topic] = self._runtime.node.create_subscription(
                message_type, topic, callback, qos
            )

    def take(self) -> Reading | None:
        """The newest state, if it has not been taken. No older one is left in a queue."""
        # The first topic completes a state, so it comes last.
        for topic in filter(self._subscriptions.get, reversed([*self.source.topics])):
            self._runtime.executor.drain(self._subscriptions[topic], self.source.depth)
        reading, self.unread = self.unread, None
        return self.range.completed(reading) if reading and self.range else reading

    def _on_message(self, topic: str, message: Any) -> None:
        self.counts[topic] += 1
        if (reading := self.source.take(topic, message)) is None or self.scaling.standstill:
            return
        reading = self.scaling.slowed(reading)
        if self.recent and self.recent[-1].stamp == reading.stamp:
            self.recent.pop()
        self.recent.append(reading)
        self.unread, self.heard_at = reading, time.monotonic()
