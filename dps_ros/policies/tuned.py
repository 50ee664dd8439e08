"""A policy with further parameters, which tune the gains of the robot's own controller."""

from typing import Any

from dps_ros.maths.arrays import Array
from dps_ros.policies.law import Law
from dps_ros.policies.policy import Policy

GAIN_FACTOR = 5.0
"""A parameter of 1 multiplies its gain by this, and one of -1 divides it."""


class TunedPolicy(Policy[Any]):
    """A `correction` policy, with one more parameter for each of the base controller's `gains`."""

    linear_in_parameters = False

    def __init__(self, correction: Policy[Any], gains: int) -> None:
        super().__init__(correction.settings, correction.shape)
        self._correction, self._gains = correction, gains

    @property
    def size(self) -> int:
        return self._correction.size + self._gains

    def _law(self, thetas: Array, action_noise: Array) -> Law:
        law = self._correction._law(thetas[:, : -self._gains], action_noise)
        return law._replace(tuning=GAIN_FACTOR ** thetas[0, -self._gains :].clip(-10, 10))
