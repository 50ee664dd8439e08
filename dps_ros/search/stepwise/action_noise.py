"""Exploration by Gaussian noise on each action: Stulp and Sigaud (2012), equation 1."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.maths.arrays import Array
from dps_ros.search.gradient_step import GradientOptions
from dps_ros.search.stepwise.method import Batch, StepMethod


@dataclass(frozen=True)
class ActionNoiseOptions(GradientOptions):
    """The options of a method that explores by noise on the actions."""

    population: int | None = setting(
        None, "Episodes an update (K). By default 2 (n + 2).", at_least=2, at_most=100_000
    )


OptionsT = TypeVar("OptionsT", bound=ActionNoiseOptions)


class ActionPerturbing(StepMethod[OptionsT]):
    """The base class of the methods that explore by noise on the actions."""

    Options = ActionNoiseOptions
    perturbs_actions = True

    def explore(self, spread: float) -> Array:
        count = self.options.population or 2 * (self.size + 2)
        return spread * self.rng.standard_normal((count, self.layout.steps, self.layout.outputs))


def eligibilities(batch: Batch, spread: float) -> Array:
    """The gradient of log pi at each step: (rollouts, steps, outputs, features)."""
    return np.asarray(batch.noise[..., np.newaxis] * batch.features[:, :, np.newaxis] / spread**2)
