"""What every command interface offers, to the controller node and to a simulator."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from dps_ros.config.registry import Registry
from dps_ros.estimation.health import HealthMonitor
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.graph import Listener
from dps_ros.ros.states.base import StateSource


class CommandInterface(ABC):
    """A robot's command topics, and its commands as messages, one for each topic."""

    topics: Sequence[str]
    types: Sequence[Any]
    """The message types that the mission allows. Simulators take the first."""
    follows_states: ClassVar[bool] = False
    """Whether it also answers the states between two commands."""
    loop_rate: ClassVar[float] = 0.0
    """The least rate of states that a loop of its own needs."""
    halts_by_pose: ClassVar[bool] = False
    """Whether a halt names a pose, so that the guard's may differ from ours."""
    repeats_halts: ClassVar[bool] = True
    """Whether a halt may be sent again, when something else may have moved the robot since."""
    joints: Sequence[str] = ()
    """The joints of an arm's commands, in their order."""
    source: StateSource | None = None
    """Where the robot's state comes from, with the names and the values that it uses."""
    recent: Sequence[Reading] = ()
    """The latest states, as they came."""
    health: HealthMonitor | None = None
    """What blends the navigation's fixes into the states that commands answer."""

    def __init__(self, mission: Mission) -> None:
        self._plant, self._task = mission.plant, mission.robot_task
        self._axes, self._stop = self._task.axes, self._task.robot.handling.stop
        self._scale = np.array(self._plant.command_scale)

    @abstractmethod
    def encode(self, message_type: Any, command: Array, reading: Reading, now: Any) -> list[Any]:
        """The messages for a command that was worked out for `reading`."""

    def encode_halt(self, message_type: Any, reading: Reading, now: Any) -> list[Any]:
        """The messages that stop the robot, given its last measured state."""
        finite = Reading(reading.stamp, np.nan_to_num(reading.state))
        return self.encode(message_type, self._stop, finite, now)

    def blind(self, state: Array) -> Array:
        """The state to halt a robot in that may have moved far from `state`, its last good one."""
        return state

    def decode(self, message: Any, state: Array) -> Array:
        """The reverse of `encode`, for a simulator or a user's controller. NaN if it is invalid."""
        raise NotImplementedError

    def reset(self) -> None:
        """Forget what a loop of its own has learned, since the robot has been halted."""
        return

    @abstractmethod
    def refusal(self, listener: Listener) -> str:
        """Why these commands are known to be wrong for a subscriber, or nothing."""

    @abstractmethod
    def suits(self, listener: Listener) -> bool:
        """Whether they are known to be right for it. That may be unknown either way."""

    def lacking(self) -> str:
        """What it has yet to hear before it can make a command, or nothing."""
        return ""

    def adopt(self, listener: Listener) -> str:
        """Take `listener` for the robot, and say what is in doubt about it, if anything."""
        return ""


def interface_for(mission: Mission, command: str | None = None) -> CommandInterface:
    """The interface that `command` names, or else `plant.command`."""
    name = mission.robot_task.robot.interfaces[command or mission.plant.interface]
    interfaces = Registry.of_package("command", "dps_ros.ros.interfaces")
    interface: CommandInterface = interfaces.load(name)(mission)
    return interface
