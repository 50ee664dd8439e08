"""The update that the gradient methods share."""

from dataclasses import dataclass

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.maths.arrays import Array
from dps_ros.search.fading import FadingOptions


@dataclass(frozen=True)
class GradientOptions(FadingOptions):
    """The options of a method that follows a gradient."""

    learning_rate: float | None = setting(
        None,
        "Multiplies the gradient (alpha). By default each update is as long as the "
        "exploration's standard deviation, whatever the rewards' scale.",
        above=0,
    )

    def move(self, gradient: Array, spread: float) -> Array:
        """The step along `gradient`: times `learning_rate`, or else of the length `spread`."""
        if self.learning_rate is not None:
            return self.learning_rate * gradient
        length = float(np.linalg.norm(gradient))
        return spread / length * gradient if length else gradient
