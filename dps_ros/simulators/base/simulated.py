"""A simulated robot that is stepped from outside: any physics, plus imperfect sensors."""

import collections
import math
from typing import Any, Protocol

import numpy as np

from dps_ros.control.goal_task import GoalTask
from dps_ros.control.live import LiveEpisode
from dps_ros.control.loops import sense
from dps_ros.control.reference import Reference
from dps_ros.control.scenario import draw
from dps_ros.control.task import RobotTask
from dps_ros.maths.arrays import Array
from dps_ros.policies import Law, Policy
from dps_ros.search import Trial
from dps_ros.tasks.episode import Episode


class Physics(Protocol):
    """An engine that moves a robot."""

    def reset(self, conditions: Any, body: Array) -> Array:
        """Put the robot as `body` says, and return its true state."""

    def advance(self, command: Array) -> Array:
        """Run one control period, and return the true state."""

    def set_clock(self, stamp: int) -> None:
        """Have any clock that others see show these nanoseconds after the next reset."""

    def check(self) -> None:
        """Raise `RunError` if the engine has died or hangs."""


class SimulatedRobot:
    """A robot on any physics engine, read through noisy and delayed sensors.

    Random numbers are drawn in the order of `GoalTask.run`, so that the two agree.
    """

    _reading: Array

    def __init__(self, task: RobotTask, physics: Physics) -> None:
        self.task = task
        self.physics = physics
        self._last: LiveEpisode | None = None

    def reset(self, reference: Reference, conditions: Any, rng: np.random.Generator) -> Array:
        """Go to the start under a new draw of the conditions, and return the first reading."""
        self._conditions, body = draw(self.task.robot.dynamics, reference, conditions, rng)
        self._rng, self._last = rng, None
        self._record = self.task.robot.dynamics.record(self._conditions)
        self._delay = conditions.sensor_delay / self.task.period
        self._history: collections.deque[Array] = collections.deque(
            maxlen=math.ceil(self._delay) + 1
        )
        return self._read(self.physics.reset(self._conditions, body))

    def advance(self, command: Array) -> Array:
        """Run one control period, and return the reading."""
        return self._read(self.physics.advance(command))

    def run(self, law: Law, reference: Reference) -> Episode:
        """Run an episode from wherever the robot is."""
        self._last = episode = LiveEpisode(self.task, law, reference, self._last)
        for step, seconds in enumerate(reference.times):
            seabed = self.seabed if reference.follows_seabed else math.nan
            if not episode.observe(step, seconds, self._reading, seabed):
                break
            self.advance(episode.command())
        return episode.conclude()

    @property
    def seabed(self) -> float:
        """The height of the seabed under the last reading (m), or NaN if there is none."""
        return float(self.task.robot.dynamics.kernels.seabed(self._record, self._reading))

    def _read(self, state: Array) -> Array:
        self._history.append(state)
        reading: Array = self.task.robot.dynamics.noise(self._conditions, self._rng, 1)[0]
        sense(np.array(self._history), len(self._history) - 1, self._delay, reading)
        self._reading = reading
        return reading


def run_stepped(
    task: GoalTask,
    physics: Physics,
    policy: Policy[Any],
    trial: Trial,
    conditions: Any,
    rng: np.random.Generator,
) -> Episode:
    """Run one episode as `task.run` does, but on the given physics engine."""
    robot = SimulatedRobot(task.robot_task, physics)
    robot.reset(task.reference, conditions, rng)
    return robot.run(policy.law(trial), task.reference)
