"""A matrix of gains on the observation, stored row by row."""

from dps_ros.maths.arrays import Array
from dps_ros.policies.law import Law
from dps_ros.policies.policy import Policy, PolicySettings


class LinearPolicy(Policy[PolicySettings]):
    """A linear policy: the action is a matrix of parameters times the observation."""

    @property
    def size(self) -> int:
        return self.shape.outputs * self.shape.inputs

    def _law(self, thetas: Array, action_noise: Array) -> Law:
        gains = thetas.reshape(-1, self.shape.outputs, self.shape.inputs)
        return self.idle._replace(feedforward=action_noise, gains=self.features(gains))

    def features(self, observations: Array) -> Array:
        weights = self.shape.input_weights
        return observations if weights is None else observations * weights
