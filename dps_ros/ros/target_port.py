"""The controller node's subscription to `dps/target`."""

import collections
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry

from dps_ros.estimation.target import Sighting, Target
from dps_ros.execution.frames import TF_PATIENCE, FrameError, FrameNotReadyError, Frames, Tree
from dps_ros.ros.messages import by_name, matrix_of, stamp_of
from dps_ros.ros.runtime import Runtime, best_effort

TARGET_TOPIC = "dps/target"
_TYPES = by_name([Odometry, PoseStamped])
_GRAPH_INTERVAL = 0.25
"""The time between two looks at the type that the topic is published with (s)."""
_RETRY_INTERVAL = 0.02
"""The time between two tries to place a message whose frame TF does not know yet (s)."""
_QUEUE_DEPTH = 50
"""The most messages that may wait, in the subscription or for their frame."""
_SPEED_LIMIT = 100.0
"""A velocity with a component of this size or more is ignored (m/s)."""


class TargetPort:
    """The subscription to `dps/target`, in the topic's own type. Each message is a sighting."""

    def __init__(
        self, runtime: Runtime, target: Target, frames: Frames, open_tree: Callable[[], Tree | None]
    ) -> None:
        """Feed `target`. `open_tree` is called only once a message needs TF, which is costly."""
        self._node, self._target = runtime.node, target
        self._frames, self._open_tree = frames, open_tree
        self._subscription: Any = None
        self._waiting: collections.deque[tuple[float, Any]] = collections.deque(maxlen=_QUEUE_DEPTH)
        runtime.every(_GRAPH_INTERVAL, self._subscribe)
        runtime.every(_RETRY_INTERVAL, self._pass_on)

    def _subscribe(self) -> None:
        topic = self._node.resolve_topic_name(TARGET_TOPIC)
        names = {info.topic_type for info in self._node.get_publishers_info_by_topic(topic)}
        kinds = [_TYPES[name] for name in sorted(names & _TYPES.keys())]
        if names and not kinds:
            self._target.trouble = f"{topic} has {min(names)}, and needs {' or '.join(_TYPES)}"
        if kinds and not (self._subscription and self._subscription.msg_type in kinds):
            if self._subscription:
                self._node.destroy_subscription(self._subscription)
            qos = best_effort(_QUEUE_DEPTH)
            self._subscription = self._node.create_subscription(kinds[0], topic, self._take, qos)

    def _take(self, message: Any) -> None:
        if self._frames.tree is None and self._frames.needs_tree(message.header.frame_id):
            self._frames.tree = self._open_tree()
        self._waiting.append((time.monotonic(), message))
        self._pass_on()

    def _pass_on(self) -> None:
        while self._waiting:
            came_at, message = self._waiting[0]
            try:
                self._target.add(self._sighting(message))
            except FrameError as error:
                may_pass = isinstance(error, FrameNotReadyError)
                if may_pass and time.monotonic() - came_at < TF_PATIENCE:
                    return
                self._target.trouble = f"on {TARGET_TOPIC}, {error}"
            self._waiting.popleft()

    def _sighting(self, message: Any) -> Sighting:
        frame, stamp = message.header.frame_id, stamp_of(message)
        is_odometry = isinstance(message, Odometry)
        pose = matrix_of(message.pose.pose if is_odometry else message.pose)
        if (mounting := self._frames.mounting(frame)) is not None:
            return Sighting(stamp, mounting @ pose, is_relative=True)
        # A frame such as `map` moves in steps, and TF has no later one than the last.
        pose = self._frames.pose(frame, 0 if self._frames.is_outside(frame) else stamp) @ pose
        v = message.twist.twist.linear if is_odometry else None
        velocity = pose[:3, :3] @ [v.x, v.y, v.z] if v else np.zeros(3)
        has_velocity = 0 < np.abs(velocity).max() < _SPEED_LIMIT
        return Sighting(stamp, pose, velocity if has_velocity else None)
