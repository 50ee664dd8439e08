"""Samples of the model, each with its own predicted state of the robot, to plan from."""

import copy
from functools import cached_property

import numpy as np

from dps_ros.control.control_law import Memory
from dps_ros.control.excerpts import Excerpts
from dps_ros.control.reference import Reference
from dps_ros.control.scenario import Scenario
from dps_ros.control.task import RobotTask
from dps_ros.execution.orders import Correction
from dps_ros.maths.arrays import Array
from dps_ros.planning.ensemble import Ensemble, normal_offsets
from dps_ros.robots.robot import Margins
from dps_ros.serving.moving_horizon import MovingHorizonEstimator
from dps_ros.tasks import Episode

_SAMPLES = 8
"""The number of random samples, besides the best estimate."""
_LEAST_NOISE = 0.03
"""The least sensor noise, as a share of `safety.start_tolerance`: no sensor is perfect."""


class StateEnsemble:
    """Samples of the model parameters and the disturbance, each with the robot's state.

    Sample 0 is the best estimate, with no sensor noise. The others lie in antithetic pairs around
    it. All start at the estimator's latest state, with the control law's `memory`.
    """

    def __init__(
        self,
        task: RobotTask,
        estimator: MovingHorizonEstimator,
        memory: Memory,
        rng: np.random.Generator,
    ) -> None:
        self._task, self._rng = task, rng
        dynamics, disturbance = task.robot.dynamics, estimator.surroundings
        disturbance_offsets = normal_offsets(disturbance.covariance, _SAMPLES, rng)
        offsets = normal_offsets(estimator.model.belief.covariance, _SAMPLES, rng)
        sampled = [
            estimator.conditions(),
            *map(estimator.conditions, disturbance.values + disturbance_offsets, offsets),
        ]
        self._conditions, self._records = sampled[0], list(map(dynamics.record, sampled))
        self._bodies, self._memories = list(map(estimator.body, sampled)), [memory] * len(sampled)
        self._noise: Array = np.zeros((len(sampled), 0, 2 * task.axes.coordinates))

    def __len__(self) -> int:
        return len(self._bodies)

    @property
    def start(self) -> tuple[float, ...]:
        """The best estimate's position on each axis (m or rad), as a goal can begin from it."""
        dynamics, position = self._task.robot.dynamics, self._task.axes.position
        return tuple(
            position(dynamics.body_at(self._conditions, position(self._bodies[0]))).tolist()
        )

    @property
    def course(self) -> float | None:
        """The direction in which a goal must begin (rad), if the robot cannot choose one."""
        return self._task.robot.space.course(self._bodies[0])

    def advance(self, correction: Correction, reference: Reference) -> None:
        """Simulate each sample along `reference`, the steps driven while the plan is made."""
        task = self._task
        for sample, (record, body) in enumerate(zip(self._records, self._bodies, strict=True)):
            trace = self.episode(correction, reference, sample).trace
            for command in trace["command"]:
                task.robot.dynamics.advance(record, body, command, task.period)
            if len(trace["command"]):
                lift = float(trace["lift"][-1]) if "lift" in trace else 0.0
                before, last = np.vstack([self._memories[sample].command, trace["command"]])[-2:]
                integral = self._memories[sample].integral
                self._memories[sample] = Memory(last, integral, lift, last - before)

    def begin_another_goal(self) -> None:
        """Clear the terrain offset, since a new goal's reference begins where the robot is."""
        self._memories = [memory._replace(lift=0.0) for memory in self._memories]

    def episode(self, correction: Correction, reference: Reference, sample: int = 0) -> Episode:
        """Simulate `correction` on one sample, within the robot's own limits."""
        return self._task.simulate(
            correction.law(reference), reference, self._scenario(reference, sample)
        )

    def ensemble(self, reference: Reference) -> Ensemble:
        """Build the `Ensemble` for a search along `reference`.

        Its dynamics are the coarse ones, and its limits have wide margins unless the robot is
        inside those margins already.
        """
        samples = [[self._scenario(reference, sample)] for sample in range(len(self))]
        task = self._searched
        return Ensemble(task, Excerpts(task, reference, abridges=False), samples)

    @cached_property
    def _searched(self) -> RobotTask:
        wide, states = self._task.with_margins(Margins.WIDE), np.array(self._bodies)
        is_near = any(map(wide.violation, states[:, : self._noise.shape[2]]))
        task = copy.copy(self._task if is_near else wide)
        task.robot = copy.copy(task.robot)
        task.robot.dynamics = task.robot.dynamics.coarse(self._conditions)
        return task

    def _scenario(self, reference: Reference, sample: int) -> Scenario:
        task, rows = self._task, reference.steps + 1
        if not sample:
            noise = np.zeros((rows, self._noise.shape[2]))
        else:
            if self._noise.shape[1] < rows:
                spread = max(
                    self._conditions.sensor_noise, _LEAST_NOISE * task.safety.start_tolerance
                )
                self._noise = np.zeros((len(self), rows, self._noise.shape[2]))
                for part, size in ((task.axes.position, spread), (task.axes.velocity, spread / 2)):
                    part(self._noise)[:] = self._rng.normal(0, size, part(self._noise).shape)
            noise = self._noise[sample, :rows]
        return Scenario(
            self._records[sample], self._bodies[sample], noise, memory=self._memories[sample]
        )
