"""A torpedo that takes a set-point for its propeller and an angle for each fin."""

import dataclasses
import math
from typing import Any

import numpy as np
from std_msgs.msg import Float64, Float64MultiArray

from dps_ros.config.ros_names import last_part
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.robots.marine.rigid_body import LOOP
from dps_ros.robots.marine.torpedo import Torpedo, dynamics
from dps_ros.robots.marine.torpedo.sheet import record_of
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.graph import Listener
from dps_ros.ros.interfaces.base import CommandInterface

_LONGEST_STEP = 0.2
"""The longest time step of the autopilot, however late a state comes (s)."""


class Fins(CommandInterface):
    """Propeller and fin commands, from the data sheet's autopilot, which runs here.

    A halt cuts the propeller and centres the fins.
    """

    follows_states = True
    loop_rate = 10.0

    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        torpedo = self._task.robot
        assert isinstance(torpedo, Torpedo)
        self.topics = self._plant.thruster_topics or ("actuators",)
        self.types = (Float64 if self._plant.thruster_topics else Float64MultiArray,)
        # What it asks of the actuators is what perfect ones would give.
        perfect = dataclasses.replace(
            mission.plant_world.conditions,
            fin_efficiency=1.0,
            rudder_offset=0.0,
            fin_lag=0.0,
            propeller_lag=0.0,
        )
        self._layout = torpedo.sheet.layout
        self._record = record_of(perfect, len(self._layout.fins))
        self._body = np.zeros(dynamics.PROPELLER + torpedo.thrusters)
        self._seconds: float | None = None

    def encode(self, message_type: Any, command: Array, reading: Reading, now: Any) -> list[Any]:
        seconds, body = reading.stamp / 1e9, self._body
        step = min(max(seconds - (self._seconds or seconds), 1e-6), _LONGEST_STEP)
        self._seconds, body[: len(reading.state)] = seconds, reading.state
        dynamics.drive(self._layout, self._record, body, command, step)
        return self._messages(
            [self._propeller(body[dynamics.PROPELLER], command[0]), *body[dynamics.FINS :].tolist()]
        )

    def encode_halt(self, message_type: Any, reading: Reading, now: Any) -> list[Any]:
        return self._messages([0.0] * self._task.robot.thrusters)

    def reset(self) -> None:
        self._body[LOOP:], self._seconds = 0.0, None

    def refusal(self, listener: Listener) -> str | None:
        return None

    def suits(self, listener: Listener) -> bool:
        return len(self.topics) == 1 and "actuator" in last_part(listener.topic)

    def _propeller(self, rate: float, speed: float) -> float:
        """The propeller's command in `plant.thruster_unit`, for `rate` (1/s) at `speed` (m/s)."""
        if self._plant.thruster_unit == "newtons":
            return float(dynamics.thrust(self._record, rate, speed))
        share = 60 * rate / self._record.propeller_rpm
        return math.pow(share, 2 if self._plant.thruster_unit == "thrust" else 1)

    def _messages(self, values: list[float]) -> list[Any]:
        if self._plant.thruster_topics:
            return [Float64(data=value) for value in values]
        return [Float64MultiArray(data=values)]
