"""PoWER: Stulp and Sigaud (2012), equations 5 to 8.

PoWER needs positive returns, so each step's reward-to-go passes through PI²'s exponential.
"""

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.search.stepwise.method import Batch
from dps_ros.search.stepwise.parameter_noise import ParameterPerturbing, unit_features
from dps_ros.search.weights import exponential_weights

_RIDGE = 1.0
"""The ridge on equation 8, as a multiple of its matrix's mean eigenvalue. Features that move
together make it ill-conditioned, and this damps what they barely excite."""


class Power(ParameterPerturbing):
    """Policy learning by weighting exploration with the returns."""

    def update(self, batch: Batch, spread: float) -> Array:
        returns = exponential_weights(batch.rewards_to_go, self.options.eliteness)  # 6
        units = unit_features(batch.features)
        along = (batch.noise @ units[..., np.newaxis])[..., 0]
        weighted = (returns[..., np.newaxis] * units).reshape(-1, units.shape[-1]).T
        left = weighted @ units.reshape(-1, units.shape[-1])
        right = weighted @ along.reshape(-1, along.shape[-1])
        left += max(_RIDGE * np.trace(left) / len(left), 1e-12) * np.eye(len(left))
        return np.asarray(np.linalg.solve(left, right).T)  # 8
