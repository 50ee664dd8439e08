"""An episode on a plant that is fed one command at a time."""

import numpy as np

from dps_ros.arrays import Array
from dps_ros.policies import Law
from dps_ros.tasks.episode import Episode, Trace
from dps_ros.tasks.robot.kernels import steer_once
from dps_ros.tasks.robot.robot import AnyRobot


class LiveEpisode:
    """Turns states into commands by the law that the compiled simulation uses."""

    def __init__(self, robot: AnyRobot, law: Law) -> None:
        self._robot = robot
        self._law = law
        self._times = np.zeros(robot.steps + 1)
        self._record = robot.new_recording(np.zeros((robot.steps + 1, 2 * robot.coordinates)))
        self.step = -1

    def answer(self, step: int, seconds: float, state: Array) -> Array | None:
        """The command for the state of `step`, or None if the episode is over."""
        robot, record = self._robot, self._record
        step = min(step, robot.steps)
        # A step that no state arrived for repeats the last one and takes no time.
        for rows in (self._times, *record):
            rows[self.step + 1 : step] = rows[self.step]
        self.step = step
        self._times[step], record.state[step] = seconds, state
        if step == robot.steps or robot.breach(state):
            return None
        steer_once(self._law, robot.loop, step, record)
        command: Array = record.command[step]
        robot.actuate(record.state[0], state, command)
        return command

    def trace(self) -> Trace:
        return self._robot.trace(self._times[: self.step + 1], self._record)

    def conclude(self) -> Episode:
        return self._robot.conclude(self._times[: self.step + 1], self._record)


def command_towards(
    robot: AnyRobot, idle: Law, point: Array, first_state: Array, state: Array
) -> Array:
    """The PD controller's command with `point` for its target."""
    record = robot.new_recording(np.array([state, state]))
    steer_once(idle, robot.loop._replace(target=point), 0, record)
    command: Array = record.command[0]
    robot.actuate(first_state, state, command)
    return command
