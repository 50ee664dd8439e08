"""Run one trial on a robot. However it ends, the last command is zero."""

import math

import numpy as np

from dps_ros.arrays import Array
from dps_ros.control.feed import Feed
from dps_ros.control.link import Link, Reading, Void
from dps_ros.control.start import Starter
from dps_ros.learning.mission import Mission
from dps_ros.learning.plant import Outcome
from dps_ros.search import Trial
from dps_ros.tasks import Episode
from dps_ros.tasks.robot.live import LiveEpisode
from dps_ros.tasks.robot.robot import AnyRobot


class Pilot:
    def __init__(self, mission: Mission, link: Link) -> None:
        self._robot, self._policy, self._link = mission.robot, mission.policy, link
        self._external = mission.plant.kind == "external"
        self._feed = Feed(self._robot, link, lockstep=mission.plant.lockstep)
        self._starter = Starter(mission, link, self._feed)
        self._compile()

    def run(self, trial: Trial, *, reset: bool = True) -> Outcome:
        live = LiveEpisode(self._robot, self._policy.law(trial))
        try:
            try:
                self._fly(live, self._starter.reset() if reset else self._starter.verify())
            finally:
                self._feed.halt()
        except Void as void:
            trace = live.trace() if live.step >= 0 else {}
            episode = Episode(math.nan, None, trace, "void", str(void))
        else:
            episode = live.conclude()
        if not episode.trace:
            return Outcome(episode, 0.0)
        return Outcome(episode, max(live.step, 1) * self._robot.period)

    def _fly(self, live: LiveEpisode, first: Reading) -> None:
        self._link.report("running")
        reckoning = _DeadReckoning(self._robot, first.state)
        for step, seconds, state in self._feed.control_steps(first):
            if (command := live.answer(step, seconds, state)) is None:
                return
            self._feed.send(command, state)
            if self._external:
                reckoning.check(seconds, state)

    def _compile(self) -> None:
        """Call every kernel once now, so that none is compiled while the robot moves."""
        robot, live = self._robot, LiveEpisode(self._robot, self._policy.idle)
        state = np.zeros(2 * robot.coordinates)
        state[: len(robot.axes)] = robot.start
        for step in (0, 1):
            live.answer(step, robot.times[step], state)
        live.conclude()


class _DeadReckoning:
    """Catches velocities in the wrong frame, which no check can see while the robot is still."""

    def __init__(self, robot: AnyRobot, state: Array) -> None:
        self._robot = robot
        self._position = state[: len(robot.axes)].copy()
        self._seconds = self._travelled = 0.0

    def check(self, seconds: float, state: Array) -> None:
        moved = self._robot.velocity(state) * (seconds - self._seconds)
        self._position += moved
        self._travelled += float(np.linalg.norm(moved))
        self._seconds = seconds
        error = np.linalg.norm(self._position - state[: len(moved)])
        if error > max(3 * self._robot.safety.start_tolerance, self._travelled / 2):
            raise Void(
                f"the velocities reported do not add up to the positions, by {error:.2f} "
                f"{self._robot.unit}; check their units and plant.twist_frame"
            )
