"""The arm of a URDF as a robot."""

import copy
from collections.abc import Mapping
from typing import Any, ClassVar

from dps_ros.errors import SettingError
from dps_ros.limits.obstacle import Obstacles
from dps_ros.maths.arrays import Array
from dps_ros.robots.arms.jointed import JointedArm
from dps_ros.robots.arms.manipulator.appearance import ManipulatorPicture
from dps_ros.robots.arms.manipulator.handling import ManipulatorHandling
from dps_ros.robots.arms.manipulator.mechanism import Mechanism
from dps_ros.robots.arms.manipulator.parts import Clearance, Servos, ToolSpace
from dps_ros.robots.arms.manipulator.settings import ManipulatorConditions, ManipulatorSettings
from dps_ros.robots.robot import Margins


class Manipulator(JointedArm):
    """An arm from its URDF, controlled at the tool and commanded by joint velocities.

    The goal, the controller and the correction all work on the tool's position.
    """

    Settings = ManipulatorSettings
    Conditions = ManipulatorConditions
    preset: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "task": {"radius": 0.03, "duration": 6.0, "control_rate": 20.0},
        "controller": {"kp": 2.0, "kd": 0.0, "limit": 0.4},
        "safety": {"max_command": 1.0, "start_tolerance": 0.03, "max_jump": 0.1, "max_fix": 0.0},
        "global": {"mutation": True},
        "online": {"calibration_episodes": 3000},
    }
    costly = True
    dynamics: Servos

    def __init__(self, settings: ManipulatorSettings) -> None:
        super().__init__(settings)
        mechanism = Mechanism(settings)
        self.obstacles = mechanism.obstacles
        self.frames = mechanism.description.root, mechanism.description.tool
        self._assemble(mechanism)

    def prepare(self, start: Array, period: float, fence: Array | None, rates: Array) -> Array:
        return self.mechanism.prepare(start, period, fence, rates)

    def with_margins(self, margins: Margins) -> "Manipulator":
        variant = copy.copy(self)
        variant._assemble(self.mechanism.with_margins(margins))
        return variant

    def default_ranges(self, conditions: ManipulatorConditions) -> dict[str, Any]:
        lag, delay = conditions.servo_lag, conditions.sensor_delay
        return {"servo_lag": [lag / 2, 3 * lag], "sensor_delay": [delay / 2, delay + 0.1]}

    def check(self, conditions: ManipulatorConditions, places: Array) -> None:
        spare = self.dynamics.spare_load(conditions)
        if spare < 0:
            most = max(conditions.payload + spare, 0)
            cause = f"at task.start the URDF's effort limits hold at most {most:.3g} kg"
            raise SettingError("payload", cause)

    def _assemble(self, mechanism: Mechanism) -> None:
        obstacles = Obstacles(self.obstacles, "tool")
        self.mechanism, self.axes = mechanism, mechanism.axes
        self.dynamics, self.space = Servos(mechanism), ToolSpace(mechanism, obstacles)
        self.handling = ManipulatorHandling(mechanism)
        self.picture = ManipulatorPicture(self.space, mechanism)
        self.limits = [Clearance(mechanism), obstacles]
