"""A simulated robot whose link drops again and again, as the plant of an online phase."""

import time
from typing import Any

from benchmarks.wired_robot import WiredRobot
from dps_ros.learning.plant import Outcome
from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.rig import Reading
from dps_ros.search import Trial

_FASTEST = 30  # Times real time, so that fits in the background get their turn.


class TetheredRobot(WiredRobot):
    """Once in every `interval` seconds, nothing passes either way for up to `longest` seconds."""

    def __init__(self, interval: float, longest: float, *robot: Any) -> None:
        self.drops, self._down = 0, (0.0, 0.0)
        self._interval, self._longest = interval, longest
        super().__init__(*robot)
        self._dice = self.mission.rng("tether")

    @property
    def link_is_down(self) -> bool:
        return self._down[0] <= self.seconds < self._down[1]

    def step(self) -> Reading | None:
        reading = super().step()
        if self.seconds >= max(self._down[1], self.drops * self._interval):
            begin = (self.drops + self._dice.uniform(0.1, 0.9)) * self._interval
            self._down = begin, begin + self._dice.uniform(0.25, 1) * self._longest
            self.drops += 1
        return None if self.link_is_down else reading

    def send(self, command: Array, state: Array) -> None:
        if not self.link_is_down:
            super().send(command, state)


class AsPlant:
    """It keeps each outcome."""

    def __init__(self, robot: WiredRobot) -> None:
        self._robot = robot
        self.outcomes: list[Outcome] = []

    def run(self, trial: Trial, index: int) -> Outcome:
        self.outcomes.append(outcome := self._robot.run(trial.theta))
        self._robot.spend(1)
        time.sleep(outcome.seconds / _FASTEST)
        return outcome
