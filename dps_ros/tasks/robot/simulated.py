"""A simulated robot that is stepped from outside: any physics, plus imperfect sensors."""

import collections
import math
from typing import Any, Protocol

import numpy as np

from dps_ros.arrays import Array
from dps_ros.policies import Law
from dps_ros.tasks.episode import Episode
from dps_ros.tasks.robot.kernels import sense
from dps_ros.tasks.robot.live import LiveEpisode
from dps_ros.tasks.robot.robot import AnyRobot


class Physics(Protocol):
    def reset(self, conditions: Any) -> Array:
        """Put the robot at rest at the start, and return its true state."""

    def advance(self, command: Array) -> Array:
        """Run one control period, and return the true state."""

    def check(self) -> None:
        """Raise `RunError` if the engine has died or hangs."""


class BuiltinPhysics:
    def __init__(self, robot: AnyRobot) -> None:
        self._robot = robot

    def reset(self, conditions: Any) -> Array:
        self._conditions = conditions
        self._body = self._robot.body_at_rest(conditions)
        return self._state()

    def advance(self, command: Array) -> Array:
        self._robot.advance(self._conditions, self._body, command)
        return self._state()

    def check(self) -> None:
        """It runs in this process, so it lives as long as its caller."""

    def _state(self) -> Array:
        return self._body[: 2 * self._robot.coordinates].copy()


class SimulatedRobot:
    """Draws its random numbers in the order of `Robot.run`, so that the two agree."""

    def __init__(self, robot: AnyRobot, physics: Physics) -> None:
        self.robot = robot
        self.physics = physics

    def reset(self, conditions: Any, rng: np.random.Generator) -> Array:
        self._conditions, self._rng = self.robot.vary(conditions, rng), rng
        self._delay = conditions.sensor_delay / self.robot.period
        self._history: collections.deque[Array] = collections.deque(
            maxlen=math.ceil(self._delay) + 1
        )
        return self._read(self.physics.reset(self._conditions))

    def advance(self, command: Array) -> Array:
        return self._read(self.physics.advance(command))

    def run(self, law: Law, conditions: Any, rng: np.random.Generator) -> Episode:
        episode = LiveEpisode(self.robot, law)
        state, step = self.reset(conditions, rng), 0
        while (command := episode.answer(step, self.robot.times[step], state)) is not None:
            state, step = self.advance(command), step + 1
        return episode.conclude()

    def _read(self, state: Array) -> Array:
        self._history.append(state)
        reading: Array = self.robot.noise(self._conditions, self._rng, 1)[0]
        sense(np.array(self._history), len(self._history) - 1, self._delay, reading)
        return reading
