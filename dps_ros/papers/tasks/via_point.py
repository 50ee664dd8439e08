"""The five tasks of Stulp and Sigaud (2012), appendix A. The reward is minus the cost."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dps_ros.config.schema import NoSettings, setting
from dps_ros.maths.arrays import Array
from dps_ros.policies import Policy, Shape
from dps_ros.policies.dmp import DmpPolicy, Movement
from dps_ros.search import Trial
from dps_ros.tasks.episode import Episode
from dps_ros.tasks.task import Task

_SECONDS = 0.5
"""The duration of a movement (s)."""
_DT = 0.01
"""The time step (s)."""
_MISS_COST = 1e8
"""The weight of the squared distance from a via-point."""
_VIA_POINTS = {2: {30: 0.25}, 3: {10: 0.5, 20: -0.5, 30: 1.0}}
"""The via-points of tasks 2 and 3, by the step at which each must be passed."""
_JOINTS = {4: 2, 5: 10}
"""The number of joints of the arms in tasks 4 and 5."""


@dataclass(frozen=True)
class ViaPointSettings:
    """The keys of `via_point`."""

    number: int = setting(
        2,
        "The paper's task: 1 reaches a goal gently, 2 and 3 pass one and three points, 4 and 5 "
        "pass a point with arms of 2 and 10 joints.",
        at_least=1,
        at_most=5,
    )


class ViaPoint(Task[ViaPointSettings, NoSettings]):
    """Shape a movement so that it passes a point on its way."""

    Settings = ViaPointSettings
    policies = ("dmp",)
    costly = False
    reports_steps = True

    @cached_property
    def shape(self) -> Shape:
        joints = _JOINTS.get(self.settings.number, 1)
        # An arm goes from stretched along x to a half circle whose tip is on the y axis.
        goal = (1.0,) if joints == 1 else (math.pi / (joints + 1),) * joints
        return Shape(joints, joints, round(_SECONDS / _DT), _DT, (0.0,) * joints, goal, _SECONDS)

    def run(
        self, policy: Policy[Any], trial: Trial, conditions: NoSettings, rng: np.random.Generator
    ) -> Episode:
        assert isinstance(policy, DmpPolicy)
        movement = policy.movement(trial)
        thetas = np.atleast_2d(
            trial.theta if trial.parameter_noise is None else trial.theta + trial.parameter_noise
        )
        weights = policy.fitted_weights + thetas.reshape(-1, *policy.fitted_weights.shape)
        rewards = -self._costs(movement, (weights**2).sum(axis=2))
        return Episode(
            float(rewards.sum()), None, {"reward": rewards, "observation": movement.position[:-1]}
        )

    def _costs(self, movement: Movement, weight_sizes: Array) -> Array:
        number, (position, velocity, spring) = self.settings.number, movement
        if number == 1:  # Equation 40
            costs: Array = (0.5 * spring**2 + 5000 * weight_sizes)[:, 0]
            costs[-1] += 10_000 * (velocity[-1, 0] ** 2 + 10 * (1 - position[-1, 0]) ** 2)
        elif number in _VIA_POINTS:  # Equation 41
            costs = np.zeros(len(spring))
            for step, point in _VIA_POINTS[number].items():
                costs[step - 1] = _MISS_COST * (point - position[step, 0]) ** 2
        else:  # Equations 42 and 43
            shares = np.arange(_JOINTS[number], 0, -1)
            costs = (0.1 * spring**2 + 0.5 * weight_sizes) @ shares / shares.sum()
            tip = np.exp(1j * position[30].cumsum()).sum() / len(shares)
            costs[29] += _MISS_COST * abs(tip - (0.5 + 0.5j)) ** 2
        return costs
