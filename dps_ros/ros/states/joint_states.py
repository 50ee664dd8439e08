"""An arm that publishes `joint_states`."""

import collections
import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from sensor_msgs.msg import JointState

from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.messages import stamp_of
from dps_ros.ros.states.base import StateSource

_MOST_SAMPLES = 1000
"""The most positions of a joint that are kept to estimate its velocity."""
_MOST_JOINTS = 1000
"""The most joints whose positions are remembered. The task's own always are."""


class _Joint:
    """A joint's newest position and velocity.

    A velocity that is not reported is estimated by a backward difference over about `span` (ns).
    """

    def __init__(self, span: int) -> None:
        self.stamp, self.position, self.velocity = 0, math.nan, 0.0
        self._span = span
        self._earlier: collections.deque[tuple[int, float]] = collections.deque(
            maxlen=_MOST_SAMPLES
        )

    def update(self, stamp: int, position: float, velocity: float) -> None:
        if stamp < self.stamp:
            self._earlier.clear()
        self.stamp, self.position = stamp, position
        if not math.isnan(velocity):  # ros2_control gives NaN for what a joint does not measure.
            self.velocity = velocity
            return
        self._earlier.append((stamp, position))
        while len(self._earlier) > 2 and stamp - self._earlier[1][0] >= self._span:
            self._earlier.popleft()
        since, before = self._earlier[0]
        self.velocity = (position - before) / (stamp - since) * 1e9 if stamp > since else 0.0


class JointStates(StateSource):
    """An arm's state, gathered by joint name from any number of messages, each of its own age."""

    topics: ClassVar[Mapping[str, tuple[Any, ...]]] = {"joint_states": (JointState,)}
    depth = 16
    may_be_scaled = True

    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        self._joints = {name: _Joint(self._task.period_ns // 2) for name in self._axes.names}
        self.reported: dict[str, float] = {}
        """The newest position of every joint that has been heard of, as the robot gives it."""
        count = len(self._joints)
        self._signs = dict(zip(self._joints, self._plant.joint_signs or [1] * count, strict=True))
        offsets = self._plant.joint_offsets or [0.0] * count
        self._offsets = dict(zip(self._joints, offsets, strict=True))
        self._starts = dict(zip(self._joints, mission.reference.start.tolist(), strict=True))
        self._message = JointState(name=list(self._joints))

    def take(self, topic: str, message: Any) -> Reading | None:
        names, stamp, ours = message.name, stamp_of(message), []
        if len(message.position) != len(names):
            return None
        velocities = message.velocity if len(message.velocity) == len(names) else None
        for i, name in enumerate(names):
            position = message.position[i]
            is_known = name in self._joints or name in self.reported
            if math.isfinite(position) and (is_known or len(self.reported) < _MOST_JOINTS):
                self.reported[name] = position
            if name in self._joints:  # Grippers and wheels share this topic.
                ours.append(name)
                velocity = math.nan if velocities is None else self._signs[name] * velocities[i]
                self._joints[name].update(stamp, self._as_ours(name, position), velocity)
        self._heard(*ours)
        if not ours or len(self._arrivals) < len(self._joints) or self.silent_part():
            return None
        return self._gathered()

    def fault(self) -> str | None:
        lacking = [name for name in self._joints if name not in self._arrivals]
        if not lacking:
            return None
        return f"it gives no position for {lacking} of task.joints, and has {[*self.reported]}"

    def encode(self, state: Array, stamp: int) -> Any:
        message, values = self._message, state.tolist()
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 10**9)
        message.position, message.velocity = values[: len(values) // 2], values[len(values) // 2 :]
        return message

    def as_reported(self, pose: Array) -> list[float]:
        """Our joints' positions, as the robot counts them."""
        pairs = zip(self._joints, pose.tolist(), strict=True)
        return [self._signs[name] * value + self._offsets[name] for name, value in pairs]

    def _as_ours(self, name: str, reported: float) -> float:
        """A reported position in the model's sign and offset, unwrapped for an endless joint."""
        sign = self._signs[name]
        if name in self._axes.endless and math.isfinite(reported):  # It may wrap at any turn.
            last = self._joints[name].position
            near = sign * (last if math.isfinite(last) else self._starts[name])
            self._offsets[name] += math.tau * round(
                (reported - self._offsets[name] - near) / math.tau
            )
        return sign * (reported - self._offsets[name])

    def _gathered(self) -> Reading:
        """The state, each joint extrapolated to the newest stamp unless it is on another clock."""
        joints = self._joints.values()
        stamp, positions = max(joint.stamp for joint in joints), []
        for joint in joints:
            age = (stamp - joint.stamp) / 1e9
            behind = joint.velocity * age if 0 < age < self._task.safety.state_timeout else 0.0
            positions.append(joint.position + behind)
        return Reading(stamp, np.array(positions + [joint.velocity for joint in joints]))
