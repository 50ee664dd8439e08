"""A policy with a velocity added along the path, which is linear between knots."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.policies.law import Law
from dps_ros.policies.policy import Policy

_MOST_KNOTS = 500
"""The most knots along one reference."""


class FeedforwardPolicy(Policy[Any]):
    """A `feedback` policy plus a piecewise-linear feed-forward velocity.

    The parameters are those of `feedback`, and then a row of outputs for each knot (m/s or rad/s).
    """

    def __init__(self, feedback: Policy[Any]) -> None:
        super().__init__(feedback.settings, feedback.shape)
        self.feedback, shape = feedback, feedback.shape
        spacing = max(feedback.settings.feedforward / shape.period, 1)
        self.knots = math.ceil((shape.steps - 1) / spacing) + 1
        if self.knots > _MOST_KNOTS:
            least = shape.steps * shape.period / (_MOST_KNOTS - 1)
            raise SettingError("feedforward", f"must be at least {least:.3g} s for so long a goal")

    @property
    def size(self) -> int:
        return self.feedback.size + self.knots * self.shape.outputs

    def split(self, theta: Array) -> tuple[Array, Array]:
        """The feedback's parameters, and the knots'."""
        return theta[: self.feedback.size], theta[self.feedback.size :]

    def table(self, heights: Array) -> Array:
        """The feed-forward velocity for the knots' parameters `heights`, (steps, outputs)."""
        columns = heights.reshape(self.knots, -1).T
        return np.column_stack(
            [np.interp(self._places, range(self.knots), axis) for axis in columns]
        )

    @cached_property
    def _places(self) -> Array:
        return np.linspace(0, self.knots - 1, self.shape.steps)

    def _law(self, thetas: Array, action_noise: Array) -> Law:
        added = self.table(self.split(thetas[0])[1]) + action_noise
        return self.feedback._law(thetas[:, : self.feedback.size], added)


class FixedFeedforward(Policy[Any]):
    """A `FeedforwardPolicy` with its knots fixed at `heights`, so that the feedback is searched."""

    def __init__(self, whole: FeedforwardPolicy, heights: Array) -> None:
        super().__init__(whole.settings, whole.shape)
        self._feedback, self._table = whole.feedback, whole.table(heights)
        self.linear_in_parameters = whole.feedback.linear_in_parameters  # type: ignore[misc]

    @property
    def size(self) -> int:
        return self._feedback.size

    @property
    def basis(self) -> Array | None:
        return self._feedback.basis

    def features(self, observations: Array) -> Array:
        return self._feedback.features(observations)

    def _law(self, thetas: Array, action_noise: Array) -> Law:
        return self._feedback._law(thetas, self._table + action_noise)
