"""A vehicle that takes a set-point for each thruster, as in Stonefish and DAVE."""

from typing import Any

import numpy as np
from std_msgs.msg import Float64, Float64MultiArray

from dps_ros.config.ros_names import last_part
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.robots.marine.vehicle.autopilot import Autopilot
from dps_ros.robots.marine.vehicle.robot import Vehicle
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.graph import Listener
from dps_ros.ros.interfaces.base import CommandInterface
from dps_ros.ros.ros2_control import hardware_interface


class Thrusters(CommandInterface):
    """Thruster commands, from a velocity loop and a thrust allocation that run here.

    A halted vehicle has no thrust, and drifts.
    """

    follows_states = True
    loop_rate = 20.0

    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        vehicle = self._task.robot
        assert isinstance(vehicle, Vehicle)
        self.topics = self._plant.thruster_topics or ("thrusters",)
        self.types = (Float64 if self._plant.thruster_topics else Float64MultiArray,)
        self._autopilot = Autopilot(vehicle, mission.plant_world.conditions)
        self._full_scale = np.array(vehicle.sheet.properties.thruster_limit)

    def encode(self, message_type: Any, command: Array, reading: Reading, now: Any) -> list[Any]:
        return self._messages(self._autopilot.forces(command, reading.state, reading.stamp / 1e9))

    def encode_halt(self, message_type: Any, reading: Reading, now: Any) -> list[Any]:
        return self._messages(np.zeros(self._task.robot.thrusters))

    def reset(self) -> None:
        self._autopilot.reset()

    def refusal(self, listener: Listener) -> str | None:
        if listener.parameter("interface_name") and hardware_interface(listener) == "position":
            return f"{listener.node} takes positions, and no thruster does"
        return None

    def suits(self, listener: Listener) -> bool:
        return len(self.topics) == 1 and "thruster" in last_part(listener.topic)

    def _messages(self, forces: Array) -> list[Any]:
        values = forces
        if self._plant.thruster_unit != "newtons":
            values = (forces / self._full_scale).clip(-1, 1)
        if self._plant.thruster_unit == "speed":  # Thrust grows with the square of it.
            values = np.sign(values) * np.sqrt(np.abs(values))
        if self._plant.thruster_topics:
            return [Float64(data=value) for value in values.tolist()]
        return [Float64MultiArray(data=values.tolist())]
