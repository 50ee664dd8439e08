"""Finite differences by regression: Stulp and Sigaud (2012), equations 34 to 38."""

from dataclasses import dataclass

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.search.fading import FADED
from dps_ros.search.gradient_step import GradientOptions
from dps_ros.search.method import Asking, Method


@dataclass(frozen=True)
class FiniteDifferenceOptions(GradientOptions):
    """The options of `finite_difference`."""

    population: int | None = setting(
        None, "Perturbations an update (K). By default 2 n.", at_least=1, at_most=100_000
    )


class FiniteDifference(Method[FiniteDifferenceOptions]):
    """Gradient ascent, with the gradient regressed on small random changes of the parameters."""

    Options = FiniteDifferenceOptions

    def run(self) -> Asking[str]:
        n = len(self.x0)
        self.estimate = theta = self.x0
        for spread in self.options.spreads():
            # Each perturbation is about `spread` long, like the move that it informs.
            noise = (
                self.rng.standard_normal((self.options.population or 2 * n, n)) * spread / n**0.5
            )
            points, rewards = yield np.vstack([theta, theta + noise])  # 34 and 35
            offsets, gains = points[1:] - points[0], rewards[1:] - rewards[0]
            gradient = np.linalg.lstsq(offsets, gains, None)[0]  # 37
            move = self.options.move(gradient, spread)  # 38
            self.estimate = theta = self.box.clip(points[0] + move)
        return FADED
