"""The topics on which goals arrive, and the queue in which a goal waits for its frame."""

import collections
import itertools
import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory

from dps_ros.execution.frames import TF_PATIENCE, FrameError, FrameNotReadyError
from dps_ros.ros.goal_messages import GoalMessages
from dps_ros.ros.runtime import Runtime
from dps_ros.serving.requests import Request, id_in

Read = Callable[[str, Any], Request]
"""A method of `GoalMessages`."""

_QUEUE_DEPTH = 1000
"""The goals that may wait on each topic. Any more could be lost without a status."""
_RETRY_INTERVAL = 0.02
"""The time between two tries to place a goal whose frame TF does not know yet (s)."""


class GoalTopics:
    """The subscriptions to the four goal topics. Requests are submitted in order of arrival."""

    def __init__(
        self, runtime: Runtime, messages: GoalMessages, submit: Callable[[Request], None]
    ) -> None:
        self._submit, self._count = submit, itertools.count(1)
        self._waiting: collections.deque[tuple[float, Any, Callable[[], Request]]]
        self._waiting = collections.deque()
        self.heard_at = -math.inf
        """When a goal was last taken or found waiting, on the monotonic clock."""
        for kind, topic, take in (
            (PoseStamped, "goal_pose", partial(self._take, "pose", messages.pose, "poses")),
            (Path, "dps/route", partial(self._take, "route", messages.path, "routes")),
            (
                JointTrajectory,
                "dps/trajectory",
                partial(self._take, "trajectory", messages.trajectory, None),
            ),
            (String, "dps/goal", partial(self._take, "goal", messages.text, None)),
        ):
            runtime.node.create_subscription(kind, topic, take, _QUEUE_DEPTH)
        runtime.every(_RETRY_INTERVAL, self._pass_on)

    def put(self, name: Any, read: Callable[[], Request]) -> None:
        """Submit the goal `name` once its frame is known, or reject it if that takes too long."""
        self._waiting.append((time.monotonic(), name, read))
        self._pass_on()

    def drain(self) -> list[Any]:
        """Drop the goals that wait, and give their ids."""
        names = [name for _, name, _ in self._waiting]
        self._waiting.clear()
        return names

    def _take(
        self, prefix: str, read: Read, stream: Literal["poses", "routes"] | None, message: Any
    ) -> None:
        name = f"{prefix}-{next(self._count)}"
        own = id_in(message.data, name) if isinstance(message, String) else name
        self.put(own, lambda: replace(read(name, message), stream=stream))

    def _pass_on(self) -> None:
        while self._waiting:
            came_at, name, read = self._waiting[0]
            try:
                request = read()
            except FrameError as error:
                self.heard_at = time.monotonic()
                if isinstance(error, FrameNotReadyError) and self.heard_at - came_at < TF_PATIENCE:
                    return
                request = Request(name, fault=str(error))
            self._waiting.popleft()
            self._submit(request)
            self.heard_at = time.monotonic()
