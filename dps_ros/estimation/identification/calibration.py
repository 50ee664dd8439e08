"""A calibration: the fitted model, its learned residual, and how far to trust its predictions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dps_ros.estimation.identification.fit import Fit, fit_conditions
from dps_ros.estimation.identification.model import RobotModel
from dps_ros.estimation.identification.prediction import beyond_noise, prediction_errors
from dps_ros.estimation.identification.prior import Prior
from dps_ros.estimation.identification.residual import LearnedResidual, learn_residual
from dps_ros.estimation.identification.segment import FEWEST_STEPS, Segment
from dps_ros.estimation.identification.stretches import differing
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission


def horizon(mission: Mission) -> int:
    """The steps over which predictions are judged: an episode, but at most a minute."""
    return min(mission.reference.steps, max(round(60 / mission.robot_task.period), FEWEST_STEPS))


@dataclass(frozen=True)
class Prediction:
    """The path of a vehicle or a tool, as measured and as predicted from the commands."""

    times: Array
    """The time since the prediction began (s): (rows,)."""
    measured: Array
    """The measured positions (m): (rows, 3)."""
    predicted: Array
    """The model's positions (m): (rows, 3)."""

    @property
    def error(self) -> float:
        """The RMS distance between the two paths, beyond the sensors' noise (m)."""
        return beyond_noise(self.measured - self.predicted)


class Calibration:
    """The identification of a `model` from recorded driving, which runs on construction.

    Args:
        mission: The robot, and the goal whose radius is the scale of errors.
        prior: The parameters to fit. Those of the inner loops are left out if every segment has
            thruster forces as its commands.
        segments: The recorded driving. Long recordings are thinned to their most varied stretches.
        start: The model parameters from which the fit begins, if any are known.
    """

    def __init__(
        self, mission: Mission, prior: Prior, segments: Sequence[Segment], start: Any = None
    ) -> None:
        task, self._steps = mission.robot_task, horizon(mission)
        self._task, self._radius = task, mission.reference.goal.length_scale
        self.segments = segments = differing(task, segments)
        if all(segment.has_thrusts for segment in segments):
            prior = prior.without(task.robot.dynamics.loop_uncertainty(prior.believed))
        self.fit: Fit = fit_conditions(task, prior, segments, start)
        self.model = RobotModel.of(mission, self.fit, segments)

    @cached_property
    def residual(self) -> LearnedResidual:
        """The learned model of the errors that the fit leaves."""
        return learn_residual(self._task, self.fit, self.segments, self._radius)

    @cached_property
    def misfit(self) -> float:
        """The RMS error of the predicted paths on the fitted data, an episode at a time (m)."""
        errors = [
            self.predict(segment.part(first, first + self._steps), scale).error
            for segment, scale in zip(self.segments, self.fit.scales, strict=True)
            for first in range(0, max(len(segment) - self._steps // 2, 1), self._steps)
        ]
        return float(np.sqrt(np.mean(np.square(errors))))

    def predict(self, segment: Segment, scale: float = 1.0) -> Prediction:
        """Predict a segment from its first state and commands, at `scale` times the disturbance."""
        task, path = self._task, self._task.robot.space.tool_path
        conditions = task.robot.dynamics.disturbed(self.fit.conditions, scale)
        measured, times = segment.states[segment.lead :], segment.times[segment.lead :]
        states = measured - prediction_errors(task, conditions, segment, pull=0.0)
        states[:, : task.axes.count] += self.residual.drift(segment)
        return Prediction(times - times[0], path(measured), path(states))

    def foresee(self, episode: Segment) -> Prediction:
        """Predict an unseen episode, with the scale of the disturbance that suits it best."""
        scales = np.unique(1 + self.fit.variability * np.linspace(-2, 2, 9))
        predictions = (self.predict(episode, scale) for scale in scales)
        return min(predictions, key=lambda prediction: prediction.error)

    def trust(self, unseen: Prediction | None) -> float:
        """The model's weight: 1 if it is exact, and 0.5 if it is off by the goal's radius."""
        error = max(self.misfit, unseen.error if unseen else 0)
        return 1 / (1 + (error / self._radius) ** 2)
