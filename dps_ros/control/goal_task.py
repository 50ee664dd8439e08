"""The learning task of a robot's mission: one robot and one reference."""

from typing import Any

import numpy as np

from dps_ros.control.excerpts import Excerpts
from dps_ros.control.reference import Reference
from dps_ros.control.scenario import Scenario, draw
from dps_ros.control.settings import RobotTaskSettings
from dps_ros.control.task import RobotTask
from dps_ros.policies import Policy, Shape
from dps_ros.robots.robot import Margins
from dps_ros.search import Trial
from dps_ros.tasks.episode import Episode
from dps_ros.tasks.task import Task


class GoalTask(Task[RobotTaskSettings, Any]):
    """A `Task` in which every episode runs `robot_task` on the same `reference`."""

    reports_steps = True

    def __init__(self, robot_task: RobotTask, reference: Reference) -> None:
        super().__init__(robot_task.settings, robot_task.safety)
        self.robot_task, self.robot, self.reference = robot_task, robot_task.robot, reference
        robot_task.own_reference = reference
        self.costly = self.robot.costly or robot_task.controller.kernel_gains is None
        self.tuned_gains = robot_task.controller.tuned_gains

    @property
    def shape(self) -> Shape:
        return self.reference.shape

    @property
    def conditions_class(self) -> type[Any]:
        return self.robot.Conditions

    @property
    def for_search(self) -> "GoalTask":
        task = self.robot_task.with_margins(Margins.WIDE)
        excerpts = Excerpts(task, self.reference)
        if excerpts.is_whole:
            return GoalTask(task, self.reference)
        return _AbridgedTask(task, self.reference, excerpts)

    def default_conditions(self) -> dict[str, Any]:
        return self.robot.default_conditions()

    def default_ranges(self, conditions: Any) -> dict[str, Any]:
        return self.robot.default_ranges(conditions)

    def check(self, conditions: Any) -> None:
        self.robot_task.check_conditions(self.reference, conditions)

    def run(
        self, policy: Policy[Any], trial: Trial, conditions: Any, rng: np.random.Generator
    ) -> Episode:
        return self.robot_task.simulate(
            policy.law(trial), self.reference, self._scenario(self.reference, conditions, rng)
        )

    def _scenario(
        self, reference: Reference, conditions: Any, rng: np.random.Generator
    ) -> Scenario:
        dynamics = self.robot.dynamics
        conditions, body = draw(dynamics, reference, conditions, rng)
        noise = dynamics.noise(conditions, rng, reference.steps + 1)
        return Scenario(dynamics.record(conditions), body, noise)


class _AbridgedTask(GoalTask):
    """A long goal as a search simulates it, in excerpts."""

    def __init__(self, robot_task: RobotTask, reference: Reference, excerpts: Excerpts) -> None:
        super().__init__(robot_task, reference)
        self._excerpts = excerpts

    def run(
        self, policy: Policy[Any], trial: Trial, conditions: Any, rng: np.random.Generator
    ) -> Episode:
        if trial.parameter_noise is not None or trial.action_noise is not None:
            return super().run(policy, trial, conditions, rng)  # That method reads every step.
        scenarios = [self._scenario(part, conditions, rng) for part in self._excerpts.references]
        return self._excerpts.simulate(self.robot_task, policy.law(trial), scenarios)
