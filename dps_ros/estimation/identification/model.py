"""The fitted model of a robot, as plans are made on it and as it is stored."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.fit import Fit
from dps_ros.estimation.identification.prediction import errors_of
from dps_ros.estimation.identification.prior import Prior, prior_of
from dps_ros.estimation.identification.segment import Segment
from dps_ros.estimation.identification.weighting import block_means
from dps_ros.mission.mission import Mission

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
    def of(cls, mission: Mission, fit: Fit, segments: Sequence[Segment]) -> "RobotModel":
        """From a fit to `segments`, which are from one set of surroundings."""
        task = mission.robot_task
        belief = dataclasses.replace(fit.prior, mean=fit.values, covariance=fit.latitude)
        # Under the wider, honest errors a few seconds of new data would outweigh all the old.
        sequel = dataclasses.replace(fit, covariance=fit.latitude).as_prior(
            prior_of(mission), task.robot.dynamics.surroundings
        )
        return cls(belief, sequel, velocity_error(task, fit.conditions, segments), is_fitted=True)

    @property
    def conditions(self) -> Any:
        """The best estimate."""
        return self.belief.conditions(self.belief.mean)

    def rows_of(self, keys: Sequence[str]) -> list[int]:
        """Which of the belief's values belong to these conditions."""
        return [row for row, slot in enumerate(self.belief.slots) if slot.key in keys]
