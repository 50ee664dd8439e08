"""What may happen from here on: draws of the model, each with the robot as it will be."""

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
_LEAST_NOISE = 0.03  # Of the start's tolerance, so that no plan counts on a perfect sensor.


class StateEnsemble:
    """Its first draw is the best estimate. The others lie in pairs on either side of that."""

    def __init__(
        self,
        task: RobotTask,
        tracker: MovingHorizonEstimator,
        memory: Memory,
        rng: np.random.Generator,
    ) -> None:
        self._bare, self._rng = task, rng
        dynamics, sea = task.robot.dynamics, tracker.surroundings
        around = normal_offsets(sea.covariance, _SAMPLES, rng)
        offsets = normal_offsets(tracker.model.belief.covariance, _SAMPLES, rng)
        draws = [tracker.conditions(), *map(tracker.conditions, sea.values + around, offsets)]
        self._conditions, self._records = draws[0], list(map(dynamics.record, draws))
        self._bodies, self._memories = list(map(tracker.body, draws)), [memory] * len(draws)
        self._noise: Array = np.zeros((len(draws), 0, 2 * task.axes.coordinates))

    def __len__(self) -> int:
        return len(self._bodies)

    @property
    def start(self) -> tuple[float, ...]:
        """The axes' values, as a goal can begin from them."""
        dynamics, position = self._bare.robot.dynamics, self._bare.axes.position
        return tuple(
            position(dynamics.body_at(self._conditions, position(self._bodies[0]))).tolist()
        )

    @property
    def course(self) -> float | None:
        """The direction in which a goal must begin (rad), if the robot cannot choose one."""
        return self._bare.robot.space.course(self._bodies[0])

    def advance(self, correction: Correction, reference: Reference) -> None:
        """Move on by the steps of `reference`, which are driven while the plan is made."""
        task = self._bare
        for draw, (record, body) in enumerate(zip(self._records, self._bodies, strict=True)):
            trace = self.episode(correction, reference, draw).trace
            for command in trace["command"]:
                task.robot.dynamics.advance(record, body, command, task.period)
            if len(trace["command"]):
                lift = float(trace["lift"][-1]) if "lift" in trace else 0.0
                before, last = np.vstack([self._memories[draw].command, trace["command"]])[-2:]
                integral = self._memories[draw].integral
                self._memories[draw] = Memory(last, integral, lift, last - before)

    def begin_another_goal(self) -> None:
        """Its reference begins where the robot is, however far the last one was lifted."""
        self._memories = [memory._replace(lift=0.0) for memory in self._memories]

    def episode(self, correction: Correction, reference: Reference, draw: int = 0) -> Episode:
        """On one draw, within the limits that the robot has."""
        return self._bare.simulate(
            correction.law(reference), reference, self._scenario(reference, draw)
        )

    def ensemble(self, reference: Reference) -> Ensemble:
        """For a search, with wider margins unless the robot is within those already."""
        samples = [[self._scenario(reference, draw)] for draw in range(len(self))]
        task = self._searched
        return Ensemble(task, Excerpts(task, reference, abridges=False), samples)

    @cached_property
    def _searched(self) -> RobotTask:
        wide, states = self._bare.with_margins(Margins.WIDE), np.array(self._bodies)
        is_near = any(map(wide.violation, states[:, : self._noise.shape[2]]))
        task = copy.copy(self._bare if is_near else wide)
        task.robot = copy.copy(task.robot)
        task.robot.dynamics = task.robot.dynamics.coarse(self._conditions)
        return task

    def _scenario(self, reference: Reference, draw: int) -> Scenario:
        task, rows = self._bare, reference.steps + 1
        if not draw:
            noise = np.zeros((rows, self._noise.shape[2]))
        else:
            if self._noise.shape[1] < rows:
                spread = max(
                    self._conditions.sensor_noise, _LEAST_NOISE * task.safety.start_tolerance
                )
                self._noise = np.zeros((len(self), rows, self._noise.shape[2]))
                for part, size in ((task.axes.position, spread), (task.axes.velocity, spread / 2)):
                    part(self._noise)[:] = self._rng.normal(0, size, part(self._noise).shape)
            noise = self._noise[draw, :rows]
        return Scenario(self._records[draw], self._bodies[draw], noise, memory=self._memories[draw])
