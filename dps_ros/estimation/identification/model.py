"""The fitted model of a robot, as plans are made on it and as it is stored."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.fit import Fit
from dps_ros.estimation.identification.prediction import prediction_errors
from dps_ros.estimation.identification.prior import Prior, prior_of
from dps_ros.estimation.identification.segment import Segment
from dps_ros.estimation.identification.weighting import block_means
from dps_ros.mission.mission import Mission

_UNFITTED_SPREAD = 0.3
"""The uncertainty of a mission's values before any fit, as a share of the prior's standard
deviation."""
_UNFITTED_ERROR = 0.15
"""The velocity error of a model before any fit, as a share of `safety.max_command`."""


def velocity_error(task: RobotTask, conditions: Any, segments: Sequence[Segment]) -> float:
    """The RMS error of a model's velocities on these segments (m/s or rad/s)."""
    errors = np.vstack(
        [block_means(prediction_errors(task, conditions, segment)) for segment in segments]
    )
    return float(np.sqrt(np.square(task.axes.velocity(errors)).sum(axis=1).mean()))


@dataclass(frozen=True)
class RobotModel:
    """A robot's model parameters with their uncertainty, under the disturbance of the fit."""

    belief: Prior
    """The best estimate with its Laplace covariance: the models that fit the data as well."""
    next_prior: Prior
    """The prior for the next fit, whose data may come from another disturbance."""
    usual_error: float
    """The RMS error of the model's velocities (m/s or rad/s)."""
    is_fitted: bool
    """Whether any data has gone into the model."""

    @classmethod
    def believed(cls, mission: Mission) -> "RobotModel":
        """The unfitted model that the mission's `simulation` describes."""
        prior, task = prior_of(mission), mission.robot_task
        absent = [key for key in task.robot.dynamics.extras if not getattr(prior.believed, key)]
        belief = prior.without(absent)
        belief = dataclasses.replace(belief, covariance=_UNFITTED_SPREAD**2 * belief.covariance)
        return cls(belief, prior, _UNFITTED_ERROR * task.safety.max_command, is_fitted=False)

    @classmethod
    def of(cls, mission: Mission, fit: Fit, segments: Sequence[Segment]) -> "RobotModel":
        """The model of a `fit` to `segments`, which were all driven under one disturbance."""
        task = mission.robot_task
        belief = dataclasses.replace(fit.prior, mean=fit.values, covariance=fit.laplace_covariance)
        # Under the wider, honest errors a few seconds of new data would outweigh all the old.
        next_prior = dataclasses.replace(fit, covariance=fit.laplace_covariance).as_prior(
            prior_of(mission), task.robot.dynamics.surroundings
        )
        return cls(
            belief, next_prior, velocity_error(task, fit.conditions, segments), is_fitted=True
        )

    @property
    def conditions(self) -> Any:
        """The best estimate of the model parameters."""
        return self.belief.conditions(self.belief.mean)

    def rows_of(self, keys: Sequence[str]) -> list[int]:
        """The indices in `belief` of the parameters with these keys."""
        return [row for row, slot in enumerate(self.belief.slots) if slot.key in keys]
