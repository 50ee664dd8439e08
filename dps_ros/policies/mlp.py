"""A small neural network with one hidden layer of tanh units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.maths.arrays import Array
from dps_ros.policies.law import Law
from dps_ros.policies.policy import Policy, PolicySettings


@dataclass(frozen=True)
class MlpSettings(PolicySettings):
    """The keys of the policy `mlp`."""

    units: int = setting(4, "Hidden units.", at_least=1, at_most=1000)


class MlpPolicy(Policy[MlpSettings]):
    """A multilayer perceptron with one hidden layer.

    The parameters are the readout, then offsets to the hidden weights and biases, row by row.
    """

    Settings = MlpSettings
    linear_in_parameters = False

    @property
    def size(self) -> int:
        return self.settings.units * (self.shape.outputs + self.shape.inputs + 1)

    @cached_property
    def _hidden_at_zero(self) -> Array:
        """The hidden weights at parameters of 0, (units, inputs + 1).

        They are unequal and fixed for ever: from all zeros, no single parameter would have an
        effect.
        """
        columns = self.shape.inputs + 1
        irregular = np.sin(np.arange(1, self.settings.units * columns + 1) ** 2)
        return np.asarray(irregular.reshape(-1, columns) / np.sqrt(columns))

    def _law(self, thetas: Array, action_noise: Array) -> Law:
        readout, hidden = np.split(thetas[0], [self.shape.outputs * self.settings.units])
        return self.idle._replace(
            feedforward=action_noise,
            hidden=self._hidden_at_zero + hidden.reshape(self.settings.units, -1),
            readout=readout.reshape(self.shape.outputs, -1),
        )
