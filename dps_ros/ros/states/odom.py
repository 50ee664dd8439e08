"""A vehicle that publishes `odom`."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from nav_msgs.msg import Odometry

from dps_ros.maths import frames
from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.messages import stamp_of
from dps_ros.ros.states.base import StateSource


class Odom(StateSource):
    """Odometry, in the frames that the section `plant` gives."""

    topics: ClassVar[Mapping[str, tuple[Any, ...]]] = {"odom": (Odometry,)}
    _adopted = False
    _message: Any = None

    def take(self, topic: str, message: Any) -> Reading | None:
        if self._is_foreign(message.header.frame_id, message.child_frame_id):
            return None
        state = self._state(message.pose.pose, message.twist.twist)
        variances = frames.variances_of(message.pose.covariance, message.twist.covariance)
        return Reading(stamp_of(message), state, variances)

    def fault(self) -> str | None:
        return self._plant.frame_fault(*self.frames)

    def adopt(self) -> None:
        self._adopted = True

    def encode(self, state: Array, stamp: int) -> Any:
        self._message = message = self._message or Odometry(child_frame_id="base_link")
        message.header.frame_id = self._plant.frame_id or "odom"
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 10**9)
        pose, twist = message.pose.pose, message.twist.twist
        p, q, v, w = pose.position, pose.orientation, twist.linear, twist.angular
        values = frames.odometry_from_state(state.tolist())
        p.x, p.y, p.z, q.x, q.y, q.z, q.w, v.x, v.y, v.z, w.x, w.y, w.z = values
        return message

    def _is_foreign(self, frame: str, child_frame: str) -> bool:
        if not self._adopted:
            self.frames = frame, child_frame
        return self.frames != (frame, child_frame)

    def _state(self, pose: Any, twist: Any) -> Array:
        p, q, v, w = pose.position, pose.orientation, twist.linear, twist.angular
        values = (p.x, p.y, p.z, q.x, q.y, q.z, q.w, v.x, v.y, v.z, w.x, w.y, w.z)
        state = frames.state_from_odometry(values, **self._plant.twist_convention)
        return self._axes.as_own_states(state[np.newaxis]).ravel()
