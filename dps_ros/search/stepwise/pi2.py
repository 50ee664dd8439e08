"""PI²: Stulp and Sigaud (2012), equations 22 to 28, with R = I.

Equation 25's cost on the parameters is left to the task's reward.
"""

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.search.stepwise.method import Batch
from dps_ros.search.stepwise.parameter_noise import ParameterPerturbing, unit_features
from dps_ros.search.weights import exponential_weights


class Pi2(ParameterPerturbing):
    """Policy improvement with path integrals."""

    def update(self, batch: Batch, spread: float) -> Array:
        probabilities = exponential_weights(batch.rewards_to_go, self.options.eliteness)  # 24, 25
        units = unit_features(batch.features)
        along = (batch.noise @ units[..., np.newaxis])[..., 0]  # 26
        per_step = np.einsum("kto,ktf->tof", probabilities[..., np.newaxis] * along, units)  # 23
        sizes = np.abs(units).mean(axis=0)
        activations = sizes / np.maximum(sizes.sum(axis=1, keepdims=True), 1e-300)
        weights = np.arange(self.layout.steps, 0, -1)[:, np.newaxis] * activations
        total = np.maximum(weights.sum(axis=0), 1e-300)
        return np.asarray(np.einsum("tf,tof->of", weights, per_step) / total)  # 27
