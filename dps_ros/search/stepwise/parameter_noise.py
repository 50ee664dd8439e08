"""The three kinds of exploration in parameter space: Stulp and Sigaud (2012), section 3.1.2."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.search.pi_bb import PiBbOptions
from dps_ros.search.stepwise.method import StepMethod


@dataclass(frozen=True)
class ParameterNoiseOptions(PiBbOptions):
    """The options of a method that explores by noise on the parameters."""

    exploration: Literal["constant", "per_basis", "per_step"] = setting(
        "constant",
        "One perturbation an episode; the same, but only on the most active basis "
        "function; or a new one each step.",
    )


class ParameterPerturbing(StepMethod[ParameterNoiseOptions]):
    """The base class of the methods that explore by noise on the parameters."""

    Options = ParameterNoiseOptions
    perturbs_actions = False

    def explore(self, spread: float) -> Array:
        layout, kind = self.layout, self.options.exploration
        width = self.size // layout.outputs
        shape = (
            self.options.population,
            layout.steps if kind == "per_step" else 1,
            layout.outputs,
            width,
        )
        noise = spread * self.rng.standard_normal(shape)
        if kind != "per_basis":
            return noise
        if layout.basis is None:
            raise SettingError("exploration", "per_basis needs a policy of time alone: dmp or rbf")
        return np.asarray(noise * np.eye(width)[layout.basis.argmax(axis=1)][:, np.newaxis])


def unit_features(features: Array) -> Array:
    """g / |g|, whose outer product is the projection of equations 8 and 26 for isotropic noise."""
    lengths = np.linalg.norm(features, axis=-1, keepdims=True)
    return np.asarray(features / np.where(lengths, lengths, 1))
