"""Gazebo Harmonic as a simulator."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, ClassVar

from dps_ros.control.goal_task import GoalTask
from dps_ros.errors import InputError, RunError, SettingError
from dps_ros.robots.marine.sdf.buoyancy import Release
from dps_ros.simulators.base.simulated import Physics
from dps_ros.simulators.base.simulator import Simulator
from dps_ros.simulators.gz.host import Host
from dps_ros.simulators.gz.host_build import built_host
from dps_ros.simulators.gz.installation import Installation
from dps_ros.simulators.gz.physics import GzPhysics
from dps_ros.simulators.gz.world import read_world

if TYPE_CHECKING:
    from dps_ros.simulators.gz.scenes.base import Scene


class Gz(Simulator):
    """The Gazebo Harmonic simulator, in which every force comes from one of Gazebo's systems."""

    node = "gz_bridge"
    takes_world = True
    parameters: ClassVar[Mapping[str, str]] = {"gui": "Whether to open Gazebo's window too."}

    def fixed_conditions(self, task: GoalTask) -> dict[str, tuple[Any, str]]:
        return _scene_class(task).fixed_conditions(task)

    def check(self, task: GoalTask, conditions: Any) -> None:
        _scene_class(task).check(task, conditions)

    def release(self) -> Release | None:
        try:
            return Installation.find().release
        except RunError:  # A mission may be read on a machine that will not run it.
            return None

    def prepare(self) -> None:
        built_host(Installation.find())

    @contextmanager
    def open(self, task: GoalTask, conditions: Any, **given: str) -> Iterator[Physics]:
        window, scene = given.get("gui", "").lower() == "true", _scene_class(task)
        with closing(Host(window=window)) as host:
            if self.world is None:
                yield GzPhysics(task, scene, host, None)
                return
            try:  # Now, and not after a long search.
                world, notes = read_world(self.world, task.robot.settings)
                physics = GzPhysics(task, scene, host, world)
                physics.reset(
                    conditions, task.robot.dynamics.body_at(conditions, task.reference.start)
                )
            except InputError as error:
                cause = str(error).removeprefix(f"{self.world}: ")
                raise InputError(f"world: {self.world}: {cause}") from None
            for note in (*notes, *physics.notes):
                print(f"note: {self.world.name}: {note}", file=sys.stderr)
            yield physics


def _scene_class(task: GoalTask) -> "type[Scene]":
    """The robot's scene class, from the module that is named after the robot's class."""
    name = type(task.robot).__name__
    module = f"dps_ros.simulators.gz.scenes.{name.lower()}"
    if find_spec(module) is None:
        raise SettingError("kind", "this robot has no model in Gazebo")
    found: type[Scene] = getattr(import_module(module), f"{name}Scene")
    return found
