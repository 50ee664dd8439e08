"""A simulated plant behind a `Connection` in this process, for the probe without ROS."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dps_ros.errors import RunError, VoidEpisodeError
from dps_ros.execution.connection import Connection
from dps_ros.execution.executor import Executor
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import changed_mission
from dps_ros.robots.probing.finding import Finding
from dps_ros.robots.probing.rig import Reading
from dps_ros.robots.task_space import TaskState
from dps_ros.simulators.base.simulated import SimulatedRobot

_NO_NODE = "your own controller node is not reached without ROS"


class Rehearsal(Connection):
    """A connection to a simulated robot in this process, on that robot's own clock.

    The robot keeps its last command for ever.
    """

    def __init__(
        self, mission: Mission, robot: SimulatedRobot, conditions: Any, rng: np.random.Generator
    ) -> None:
        self.mission, self._robot, self._conditions, self._rng = mission, robot, conditions, rng
        self.held: Array = robot.task.robot.handling.stop.copy()
        """The last command that has reached the robot."""
        self._steps = 0
        self.call_reset(0.0)

    def step(self) -> Reading | None:
        """Let a control period pass, and give the state that is sent, if one is."""
        self._steps += 1
        return Reading(self._steps * self._robot.task.period_ns, self._robot.advance(self.held))

    def now(self) -> float:
        return self._steps * self._robot.task.period

    @property
    def command_joints(self) -> Sequence[str]:
        return ()

    def connect(self, *, resets: bool) -> None:
        """Do nothing: the robot is in this process."""

    def wait_until(self, done: Callable[[], object], deadline: float) -> bool:
        while not done():
            if self.now() >= deadline - 1e-9:
                return False
            self.step()
            self.checkpoint()
        return True

    def next_reading(self, deadline: float) -> Reading | None:
        while self.now() < deadline - 1e-9:
            reading = self.step()
            self.checkpoint()
            if reading:
                return reading
        return None

    def silent_part(self) -> str | None:
        return None

    def send(self, command: Array, state: Array) -> None:
        self.held = command.copy()

    def follow(self, state: Array) -> None:
        """Do nothing: the simulated robot has a velocity loop of its own."""

    def halt(self, state: Array | None) -> None:
        self.send(self._robot.task.robot.handling.stop, self.held)

    def call_reset(self, deadline: float) -> None:
        self._robot.reset(self.mission.reference, self._conditions, self._rng)

    def await_base_command(self, wanted: TaskState) -> None:
        raise RunError(_NO_NODE)

    def base_command(self, state: Array, wanted: TaskState) -> Array:
        raise RunError(_NO_NODE)

    def ask(self, request: str) -> None:
        raise RunError(request)

    def warn(self, text: str) -> None:
        print(f"warning: {text}", file=sys.stderr)

    def alarm(self, text: str) -> None:
        self.warn(text)

    def report(self, activity: str) -> None:
        """Do nothing: there are no status topics."""


def probe_simulated(mission: Mission) -> list[Finding]:
    """Run the motion probe on the mission's simulated plant, and return its findings."""
    mission = changed_mission(mission.document, ["plant.real_time=true"])
    world = mission.plant_world
    with world.simulator.open(mission.require_robot(), world.conditions) as physics:
        robot = SimulatedRobot(mission.robot_task, physics)
        rehearsal = Rehearsal(mission, robot, world.conditions, mission.rng("plant"))
        try:
            return Executor(mission, rehearsal).probe()
        except VoidEpisodeError as void:
            raise RunError(f"the probe was cut short: {void}") from None
