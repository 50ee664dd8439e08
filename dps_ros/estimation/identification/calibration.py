"""Fit the model to segments, and see what it leaves out and how far to trust it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dps_ros.estimation.identification.fit import Fit, fit_conditions
from dps_ros.estimation.identification.model import RobotModel
from dps_ros.estimation.identification.prediction import beyond_noise, errors_of
from dps_ros.estimation.identification.prior import Prior
from dps_ros.estimation.identification.residual import LearnedResidual, learn_residual
from dps_ros.estimation.identification.segment import FEWEST_STEPS, Segment
from dps_ros.estimation.identification.stretches import differing
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission


def horizon(mission: Mission) -> int:
    """The steps over which a model's predictions are judged: an episode, but at most a minute."""
    return min(mission.reference.steps, max(round(60 / mission.robot_task.period), FEWEST_STEPS))


@dataclass(frozen=True)
class Prediction:
    """The tool's path in a segment, as measured and as the model gives it from the commands."""

    times: Array
    measured: Array
    predicted: Array

    @property
    def error(self) -> float:
        """The RMS distance between the two, beyond the sensors' noise (m)."""
        return beyond_noise(self.measured - self.predicted)


class Calibration:
    """The one way from driving to a `model`. It begins from the conditions `start`, if given."""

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
        """What the fit leaves out."""
        return learn_residual(self._task, self.fit, self.segments, self._radius)

    @cached_property
    def misfit(self) -> float:
        """How far its paths are from the measured ones, over an episode's length (m)."""
        errors = [
            self.predict(segment.part(first, first + self._steps), scale).error
            for segment, scale in zip(self.segments, self.fit.scales, strict=True)
            for first in range(0, max(len(segment) - self._steps // 2, 1), self._steps)
        ]
        return float(np.sqrt(np.mean(np.square(errors))))

    def predict(self, segment: Segment, scale: float = 1.0) -> Prediction:
        """From the first state and the commands alone, with the disturbance times `scale`."""
        task, path = self._task, self._task.robot.space.tool_path
        conditions = task.robot.dynamics.disturbed(self.fit.conditions, scale)
        measured, times = segment.states[segment.lead :], segment.times[segment.lead :]
        states = measured - errors_of(task, conditions, segment, pull=0.0)
        states[:, : task.axes.count] += self.residual.drift(segment)
        return Prediction(times - times[0], path(measured), path(states))

    def foresee(self, episode: Segment) -> Prediction:
        """Predict an episode that it has not seen, but for that episode's own disturbance."""
        scales = np.unique(1 + self.fit.variability * np.linspace(-2, 2, 9))
        return min((self.predict(episode, one) for one in scales), key=lambda one: one.error)

    def trust(self, unseen: Prediction | None) -> float:
        """From 1 for an exact model towards 0; a half if its paths are off by the goal's radius."""
        error = max(self.misfit, unseen.error if unseen else 0)
        return 1 / (1 + (error / self._radius) ** 2)
