"""The controller node's subscriptions to the robot's state."""

import collections
import math
import time
from dataclasses import replace
from functools import partial
from typing import Any

from dps_ros.mission.mission import Mission
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.range_port import RangePort
from dps_ros.ros.runtime import Runtime, best_effort
from dps_ros.ros.speed_scaling import SpeedScaling
from dps_ros.ros.states.base import source_for


class StatePort:
    """The subscriptions to the robot's state, with the newest reading and a few for the rate."""

    def __init__(self, runtime: Runtime, mission: Mission) -> None:
        self.source = source_for(mission)
        self.unread: Reading | None = None
        self.recent: collections.deque[Reading] = collections.deque(maxlen=10)
        """The latest readings, each with another stamp."""
        self.heard_at = -math.inf
        self.counts: collections.Counter[str] = collections.Counter()
        """The number of messages that have come on each topic."""
        self._leading: tuple[str, Any] | None = None
        """The first topic, which makes a state, and its newest message since `take`."""
        self._runtime, self._subscriptions = runtime, dict[str, Any]()
        for topic, types in self.source.topics.items():
            if len(types) == 1:
                self.listen(topic, types[0])
        self._task, self._lockstep = mission.robot_task, mission.plant.lockstep
        self.scaling = SpeedScaling()
        if mission.plant.is_real and self.source.may_be_scaled:
            self.scaling.listen(runtime.node)
        self.range: RangePort | None = None
        if mission.reference.follows_seabed:
            self.listen_for_range()

    def listen_for_range(self) -> None:
        """Subscribe to a vehicle's range finder, so that its readings carry the seabed's echoes."""
        if self._task.axes.spatial and not self.range:
            self.range = RangePort(self._runtime)

    def listen(self, topic: str, message_type: Any) -> None:
        """Subscribe to a state topic, once its type is known. A second call does nothing."""
        if topic not in self._subscriptions:
            qos, callback = best_effort(self.source.depth), partial(self._on_message, topic)
            self._subscriptions[topic] = self._runtime.node.create_subscription(
                message_type, topic, callback, qos
            )

    def take(self) -> Reading | None:
        """The newest state, if it has not been taken. No older one is left in a queue."""
        is_split = len(self.source.topics) > 1
        # A queue of one has only the newest, and in lockstep each state waits for its answer.
        if self.range or is_split or (self.source.depth > 1 and not self._lockstep):
            for _ in range(self.source.depth):
                heard = self.counts.total()
                self._runtime.poll()
                if self.counts.total() == heard:
                    break
        if is_split and self._leading:  # The other part may have been handled after it.
            self._read(*self._leading)
        self._leading = None
        reading, self.unread = self.unread, None
        return replace(reading, echo=self.range.take()) if reading and self.range else reading

    def _on_message(self, topic: str, message: Any) -> None:
        self.counts[topic] += 1
        if topic == next(iter(self.source.topics)):
            self._leading = topic, message
        self._read(topic, message)

    def _read(self, topic: str, message: Any) -> None:
        if (reading := self.source.take(topic, message)) is None or self.scaling.standstill:
            return
        reading = self.scaling.slowed(reading)
        if self.recent and self.recent[-1].stamp == reading.stamp:
            self.recent.pop()
        self.recent.append(reading)
        self.unread, self.heard_at = reading, time.monotonic()
