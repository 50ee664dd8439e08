"""Fill a world's template from the mission, so that each physical value stands once."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from dps_ros.control.goal_task import GoalTask
from dps_ros.errors import InputError
from dps_ros.simulators.gazebo.scenes.base import Scene, fill


def scene_for(task: GoalTask, conditions: Any) -> Scene:
    """The scene in the module that is named after the robot's class."""
    module = f"dps_ros.simulators.gazebo.scenes.{type(task.robot).__name__.lower()}"
    if find_spec(module) is None:
        raise InputError("kind: gazebo: this robot has no world in Gazebo")
    scene: Scene = import_module(module).scene(task, conditions)
    return scene


def write_world(task: GoalTask, scene: Scene, world: Path, plugin: Path, socket: Path) -> None:
    """Write the scene as SDF to the file `world`, with its other files beside it."""
    places = {"plugin": plugin, "socket": socket, "folder": world.parent}
    step = task.shape.period / scene.steps_per_command
    world.write_text(fill(scene.template, **scene.values, **places, step=step), encoding="utf-8")
    if scene.write_files:
        scene.write_files(world.parent)
