"""The estimate of the disturbance: the model parameters that drift, such as the current."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from dps_ros.estimation.identification.model import RobotModel
from dps_ros.estimation.identification.prior import prior_of
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission


@dataclass(frozen=True)
class DisturbanceEstimate:
    """A Gaussian estimate of the k disturbance parameters, given the rest of the model."""

    values: Array
    """The mean, each value in its parameter's own unit: (k,)."""
    covariance: Array
    """The covariance: (k, k)."""
    widest: Array
    """The standard deviation of each value when nothing is known."""

    @classmethod
    def of(cls, mission: Mission, model: RobotModel) -> "DisturbanceEstimate":
        """The disturbance under which `model` was fitted."""
        keys, prior = mission.robot_task.robot.dynamics.surroundings, prior_of(mission)
        spreads = prior.spread[[slot.key in keys for slot in prior.slots]]
        widest = np.maximum(1.5 * spreads, 0.5 * mission.robot_task.safety.max_command)
        return cls(model.belief.mean[model.rows_of(keys)], np.diag((0.1 * widest) ** 2), widest)

    def aged(self, seconds: float) -> "DisturbanceEstimate":
        """The estimate after `seconds` without data: a random walk, up to `widest` in an hour."""
        grown = self.covariance + np.diag(self.widest**2) * max(seconds, 0) / 3600
        excess = np.maximum(np.sqrt(np.diag(grown)) / self.widest, 1)
        return dataclasses.replace(self, covariance=grown / np.outer(excess, excess))
