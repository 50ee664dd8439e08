"""Fill a world's template from the mission, so that each physical value stands once."""

import math
import string
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np

from dps_ros.host import shipped
from dps_ros.tasks.arm import model as arm_model
from dps_ros.tasks.arm.task import Arm
from dps_ros.tasks.auv import model as auv_model
from dps_ros.tasks.robot.kernels import substeps
from dps_ros.tasks.robot.robot import AnyRobot

_BUOYANCY_HEIGHT = 0.05
_TILT_DAMPING = 40.0
_SEABED_BELOW_TARGET = 1.2


@dataclass(frozen=True)
class Scene:
    template: str
    values: dict[str, Any]
    steps_per_command: int
    constants: dict[str, float] = field(default_factory=dict)
    """What the plugin needs besides the mission's conditions."""


def scene_for(robot: AnyRobot, conditions: Any) -> Scene:
    return _table(robot, conditions) if isinstance(robot, Arm) else _sea(robot, conditions)


def world_text(robot: AnyRobot, scene: Scene, plugin: Path, socket: Path) -> str:
    values = scene.values | {
        "step": robot.period / scene.steps_per_command,
        "plugin": plugin,
        "socket": socket,
    }
    template = string.Template((shipped("worlds") / scene.template).read_text())
    return template.substitute({name: _as_xml(value) for name, value in values.items()})


def _as_xml(value: Any) -> str:
    return escape(" ".join(map(str, np.ravel(value).tolist())), {'"': "&quot;"})


def _sea(robot: AnyRobot, sea: Any) -> Scene:
    x, y, z = robot.tool_target
    floor = min(z, robot.start[2], -sea.layer_depth) - _SEABED_BELOW_TARGET
    values = {
        "start": [*robot.start, 0, 0, sea.heading],
        "mass": sea.mass,
        "inertia": sea.yaw_inertia,
        "target": [x, y, z],
        "radius": robot.settings.radius,
        "seabed": [x, y, floor],
        "layer": [x, y, -sea.layer_depth, 0, 0, math.atan2(sea.current[1], sea.current[0])],
        "surface": [x, y, 0],
        "camera": [x - 1, y - 14, -1.1, 0, 0.13, math.pi / 2],
    }
    constants = {
        "layer_edge": auv_model.LAYER_EDGE,
        "buoyancy_height": _BUOYANCY_HEIGHT,
        "tilt_damping": _TILT_DAMPING,
    }
    return Scene("sea.world", values, substeps(robot.period, auv_model.PHYSICS_STEP), constants)


def _table(robot: Arm, load: Any) -> Scene:
    arm = robot.settings
    low, high = np.array(arm.wall)
    (upper, fore), (upper_mass, fore_mass) = arm.link_lengths, arm.link_masses
    values = {
        "height": arm.shoulder_height,
        "half_height": arm.shoulder_height / 2,
        "turntable_inertia": arm.turntable_inertia,
        "upper_length": upper,
        "upper_middle": upper / 2,
        "upper_mass": upper_mass,
        "upper_inertia": upper_mass * upper**2 / 12,
        "fore_length": fore,
        "fore_middle": fore / 2,
        "fore_mass": fore_mass,
        "fore_inertia": fore_mass * fore**2 / 12,
        "reach": upper + fore,
        "payload": load.payload,
        "wall_middle": (low + high) / 2,
        "wall_size": high - low,
        "target": robot.tool_target,
        "radius": arm.radius,
    }
    return Scene("arm.world", values, substeps(robot.period, arm_model.PHYSICS_STEP))
