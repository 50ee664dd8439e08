"""The episodic natural actor-critic of Peters and Schaal (2008).

Regressing the returns on the summed eligibilities and a constant gives the natural gradient.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.search.stepwise.action_noise import ActionNoiseOptions, ActionPerturbing
from dps_ros.search.stepwise.method import Batch


@dataclass(frozen=True)
class EnacOptions(ActionNoiseOptions):
    """The options of `enac`."""

    adapt_step: bool = setting(
        False,
        "Learn the exploration's size as one more parameter, as Heidrich-Meisner and Igel do.",
    )


class Enac(ActionPerturbing[EnacOptions]):
    """The episodic natural actor-critic."""

    Options = EnacOptions
    _learned_scale = 1.0

    def spreads(self) -> Iterator[float]:
        fewest = self.size + (2 if self.options.adapt_step else 1)
        if (self.options.population or math.inf) < fewest:
            raise SettingError(
                "population", f"must be at least {fewest} for {self.size} parameters"
            )
        return (spread * self._learned_scale for spread in super().spreads())

    def update(self, batch: Batch, spread: float) -> Array:
        count = len(batch.rewards)
        columns = [(batch.noise.transpose(0, 2, 1) @ batch.features).reshape(count, -1) / spread**2]
        if self.options.adapt_step:  # The eligibility of log sigma, over the steps that were run.
            squares = ((batch.noise / spread) ** 2 - 1).sum(axis=2) * batch.features.any(axis=2)
            columns.append(squares.sum(axis=1, keepdims=True))
        inputs, returns = np.hstack(columns), batch.rewards.sum(axis=1)
        gradient = np.linalg.lstsq(inputs - inputs.mean(axis=0), returns - returns.mean(), 1e-10)[0]
        move = self.options.move(gradient, spread)
        if self.options.adapt_step:
            scale = self._learned_scale * math.exp(min(max(move[-1], -0.5), 0.5))
            self._learned_scale = min(max(scale, 1e-6), 1e6)
        return move[: self.size].reshape(self.layout.outputs, -1)
