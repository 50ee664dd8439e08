"""A vehicle that publishes its pose and its twist on a topic each."""

from collections.abc import Mapping
from typing import Any, ClassVar

from geometry_msgs.msg import (
    PoseStamped,
    PoseWithCovarianceStamped,
    Twist,
    TwistStamped,
    TwistWithCovarianceStamped,
)

from dps_ros.maths.frames import variances_of
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.messages import stamp_of
from dps_ros.ros.states.odom import Odom


class PoseAndTwist(Odom):
    """A vehicle's state from two topics: each pose makes a state, with the newest twist."""

    topics: ClassVar[Mapping[str, tuple[Any, ...]]] = {
        "pose": (PoseStamped, PoseWithCovarianceStamped),
        "twist": (TwistStamped, TwistWithCovarianceStamped, Twist),
    }
    _twist: Any = None
    _twist_frame = ""

    def take(self, topic: str, message: Any) -> Reading | None:
        if topic == "twist":
            self._twist, self._twist_covariance = _unwrapped(message, "twist")
            if hasattr(message, "header") and not self._adopted:
                self._twist_frame = message.header.frame_id
            self._heard("the twist")
            return None
        if self._is_foreign(message.header.frame_id, self._twist_frame):
            return None
        self._heard("the pose")
        if self._twist is None or self.silent_part():
            return None
        pose, covariance = _unwrapped(message, "pose")
        variances = variances_of(covariance, self._twist_covariance)
        return Reading(stamp_of(message), self._state(pose, self._twist), variances)


def _unwrapped(message: Any, field: str) -> tuple[Any, Any]:
    """The bare pose or twist, and its covariance, which is zeros if it has none."""
    covariance = [0.0] * 36
    while hasattr(message, field):
        covariance, message = getattr(message, "covariance", covariance), getattr(message, field)
    return message, covariance
