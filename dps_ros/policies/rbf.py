"""Radial basis functions of time: an open-loop action."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.maths.arrays import Array
from dps_ros.policies.law import Law
from dps_ros.policies.policy import Policy, PolicySettings


@dataclass(frozen=True)
class RbfSettings(PolicySettings):
    """The keys of the policy `rbf`."""

    functions: int = setting(6, "Basis functions for each output.", at_least=1, at_most=1000)


def gaussians(shares: Array, count: int) -> Array:
    """Normalised Gaussian basis functions at `shares` of the duration, (shares, count).

    They are spaced evenly from 0 to 1, cross at half height, and add up to 1.
    """
    distances = shares.clip(0, 1)[:, np.newaxis] * (count - 1) - np.arange(count)
    bells = 0.5 ** (2 * distances) ** 2
    return np.asarray(bells / bells.sum(axis=1, keepdims=True))


class RbfPolicy(Policy[RbfSettings]):
    """An open-loop policy: the action is a weighted sum of radial basis functions of time."""

    Settings = RbfSettings

    @property
    def size(self) -> int:
        return self.shape.outputs * self.settings.functions

    @cached_property
    def basis(self) -> Array:
        return gaussians(np.linspace(0, 1, self.shape.steps), self.settings.functions)

    def _law(self, thetas: Array, action_noise: Array) -> Law:
        return self.idle._replace(feedforward=self._weigh(self.basis, thetas) + action_noise)
