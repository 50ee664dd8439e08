"""Split a policy into the feedback that a search changes and the feed-forward that it holds."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.policies.feedforward import FeedforwardPolicy, FixedFeedforward


class Feedback(NamedTuple):
    """The parameters that a search may change, and the mission whose policy has only those."""

    mission: Mission
    theta: Array
    heights: Array
    """The feed-forward's parameters, which are learned through a model; empty if it has none."""

    @classmethod
    def of(cls, mission: Mission, theta: Array) -> "Feedback":
        """Split the whole policy's parameters `theta`, and fix the feed-forward at its share."""
        if not isinstance(policy := mission.policy, FeedforwardPolicy):
            return cls(mission, theta, theta[:0])
        own, heights = policy.split(theta)
        return cls(replace(mission, policy=FixedFeedforward(policy, heights)), own, heights)

    def whole(self, theta: Array) -> Array:
        """The whole policy's parameters, with the feedback `theta`."""
        return np.append(theta, self.heights) if len(self.heights) else theta
