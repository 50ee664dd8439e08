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
    """Whether a command is also sent for each state between two control steps."""
    loop_rate: ClassVar[float] = 0.0
    """The least rate of states that the interface's own inner loop needs (Hz)."""
    halts_by_pose: ClassVar[bool] = False
    """Whether a halt names a pose, so that the guard's may differ from ours."""
    repeats_halts: ClassVar[bool] = True
    """Whether a halt may be sent again, when something else may have moved the robot since."""
    joints: Sequence[str] = ()
    """The joints of an arm's commands, in their order."""
    source: StateSource | None = None
    """The source of the robot's state, with the names and the values that the robot uses."""
    recent: Sequence[Reading] = ()
    """The latest states, as they came."""
    health: HealthMonitor | None = None
    """The monitor that blends the navigation's fixes into the states that commands answer."""

    def __init__(self, mission: Mission) -> None:
        self._plant, self._task = mission.plant, mission.robot_task
        self._axes, self._stop = self._task.axes, self._task.robot.handling.stop
        self._scale = np.array(self._plant.command_scale)

    @abstractmethod
    def encode(self, message_type: Any, command: Array, reading: Reading, now: Any) -> list[Any]:
        """The messages for a command, one for each of `topics`.

        Args:
            message_type: The one of `types` that the robot takes.
            command: The velocities along the robot's axes (m/s or rad/s).
            reading: The state that the command was worked out for.
            now: A function that returns the node's time, for a stamped message.
        """

    def encode_halt(self, message_type: Any, reading: Reading, now: Any) -> list[Any]:
        """The messages that stop the robot, given its last measured state.

        The guard repeats them unchanged, so override this if `encode` uses feedback.
        """
        finite = Reading(reading.stamp, np.nan_to_num(reading.state))
        return self.encode(message_type, self._stop, finite, now)

    def blind(self, state: Array) -> Array:
        """The state to halt a robot in that may have moved far from `state`, its last good one."""
        return state

    def decode(self, message: Any, state: Array) -> Array:
        """The reverse of `encode`, for a simulator or a user's controller. NaN if it is invalid."""
        raise NotImplementedError

    def reset(self) -> None:
        """Clear the state of the interface's own inner loop, since the robot has been halted."""
        return

    @abstractmethod
    def refusal(self, listener: Listener) -> str | None:
        """Why these commands are known to be wrong for a subscriber, or None."""

    @abstractmethod
    def suits(self, listener: Listener) -> bool:
        """Whether these commands are known to be right for a subscriber.

        A subscriber that nothing is known of neither suits nor has a `refusal`.
        """

    def lacking(self) -> str | None:
        """What the robot has yet to report before a command can be made, or None."""
        return None

    def adopt(self, listener: Listener) -> str | None:
        """Take `listener` for the robot, and return what is in doubt about it, or None."""
        return None


def interface_for(mission: Mission, command: str | None = None) -> CommandInterface:
    """The interface that `command` names, or else `plant.command`."""
    name = mission.robot_task.robot.interfaces[command or mission.plant.interface]
    interfaces = Registry.of_package("command", "dps_ros.ros.interfaces")
    interface: CommandInterface = interfaces.load(name)(mission)
    return interface
