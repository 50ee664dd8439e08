"""REINFORCE with a baseline: Stulp and Sigaud (2012), equations 2 to 4."""

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.search.stepwise.action_noise import ActionNoiseOptions, ActionPerturbing, eligibilities
from dps_ros.search.stepwise.method import Batch


class Reinforce(ActionPerturbing[ActionNoiseOptions]):
    """The likelihood-ratio policy gradient."""

    def update(self, batch: Batch, spread: float) -> Array:
        scores = eligibilities(batch, spread)
        rewards = batch.rewards[..., np.newaxis, np.newaxis]
        squares = (scores**2).cumsum(axis=1)
        baseline = (squares * rewards).sum(axis=0) / np.maximum(squares.sum(axis=0), 1e-300)  # 3
        gradient = (scores.cumsum(axis=1) * (rewards - baseline)).sum(axis=1).mean(axis=0)  # 2
        return self.options.move(gradient, spread)  # 4
