"""What is known of the robot, and how more driving adds to it."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dps_ros.calibration.fit import fit_conditions
from dps_ros.calibration.prediction import errors_of
from dps_ros.calibration.prior import Prior, prior_of
from dps_ros.calibration.segment import Segment
from dps_ros.calibration.stretches import differing
from dps_ros.calibration.weighting import block_means
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.tasks.robot.task import RobotTask

# Until data says more, a mission's values are taken to be good to this share of a prior's spread,
# and its velocities to this share of the command's limit.
_UNFITTED_SPREAD, _UNFITTED_ERROR = 0.3, 0.15


def velocity_error(task: RobotTask, conditions: Any, segments: Sequence[Segment]) -> float:
    """The RMS error of a model's velocities on these segments (m/s or rad/s)."""
    errors = np.vstack([block_means(errors_of(task, conditions, one)) for one in segments])
    return float(np.sqrt(np.square(task.axes.velocity(errors)).sum(axis=1).mean()))


@dataclass(frozen=True)
class RobotModel:
    """Its surroundings are those that it was fitted in."""

    belief: Prior
    """The best estimate, and the models that fit the data as well."""
    sequel: Prior
    """The prior for data from other surroundings."""
    usual_error: float
    """The RMS error of its velocities (m/s or rad/s)."""
    is_fitted: bool
    """Whether any data has gone into it."""

    @classmethod
    def believed(cls, mission: Mission) -> "RobotModel":
        """The mission's own simulation."""
        prior, task = prior_of(mission), mission.robot_task
        absent = [key for key in task.robot.dynamics.extras if not getattr(prior.believed, key)]
        belief = prior.without(absent)
        belief = dataclasses.replace(belief, covariance=_UNFITTED_SPREAD**2 * belief.covariance)
        return cls(belief, prior, _UNFITTED_ERROR * task.safety.max_command, is_fitted=False)

    @classmethod
    def fitted(
        cls, mission: Mission, prior: Prior, segments: Sequence[Segment], start: Any = None
    ) -> "RobotModel":
        """To segments from one set of surroundings, beginning from the conditions `start`."""
        task, segments = mission.robot_task, differing(mission.robot_task, segments)
        fit = fit_conditions(task, prior, segments, start)
        belief = dataclasses.replace(fit.prior, mean=fit.values, covariance=fit.latitude)
        # Under the wider, honest errors a few seconds of new data would outweigh all the old.
        sequel = dataclasses.replace(fit, covariance=fit.latitude).as_prior(
            prior_of(mission), task.robot.dynamics.surroundings
        )
        return cls(belief, sequel, velocity_error(task, fit.conditions, segments), is_fitted=True)

    def rows_of(self, keys: Sequence[str]) -> list[int]:
        """Which of the belief's values belong to these conditions."""
        return [row for row, slot in enumerate(self.belief.slots) if slot.key in keys]


@dataclass(frozen=True)
class Surroundings:
    """An estimate of the conditions that change while the robot works, given its model."""

    values: Array
    covariance: Array
    widest: Array
    """The standard deviation of each value when nothing is known."""

    @classmethod
    def of(cls, mission: Mission, model: RobotModel) -> "Surroundings":
        """As the model was fitted."""
        keys, prior = mission.robot_task.robot.dynamics.surroundings, prior_of(mission)
        spreads = prior.spread[[slot.key in keys for slot in prior.slots]]
        widest = np.maximum(1.5 * spreads, 0.5 * mission.robot_task.safety.max_command)
        return cls(model.belief.mean[model.rows_of(keys)], np.diag((0.1 * widest) ** 2), widest)

    def aged(self, seconds: float) -> "Surroundings":
        """After that long without news. In an hour it has become no better than a guess."""
        grown = self.covariance + np.diag(self.widest**2) * max(seconds, 0) / 3600
        excess = np.maximum(np.sqrt(np.diag(grown)) / self.widest, 1)
        return dataclasses.replace(self, covariance=grown / np.outer(excess, excess))
