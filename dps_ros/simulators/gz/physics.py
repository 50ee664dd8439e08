"""Reset and step a robot in Gazebo."""

import math
import sys
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import Element

import numpy as np

from dps_ros.control.goal_task import GoalTask
from dps_ros.errors import RunError
from dps_ros.maths.arrays import Array
from dps_ros.maths.numerics import substeps
from dps_ros.simulators.base.simulated import Physics
from dps_ros.simulators.gz.host import Host
from dps_ros.simulators.gz.world import write_world

if TYPE_CHECKING:
    from dps_ros.simulators.gz.scenes.base import Scene

_DIVERGED_RATE = 1e3
"""The rate above which the physics has diverged, since no robot comes near it (m/s or rad/s)."""


class GzPhysics(Physics):
    """Gazebo Harmonic's physics. Each reset starts a new server, so episodes are independent."""

    def __init__(
        self, task: GoalTask, scene_class: "type[Scene]", host: Host, world: Element | None
    ) -> None:
        self._task, self._scene_class, self.host, self._world = task, scene_class, host, world
        self._ticks = substeps(task.shape.period, scene_class.longest_tick)
        self._tick = task.shape.period / self._ticks
        self.contact = ""
        """The first two links of an arm that have touched since the reset, or nothing."""

    def reset(self, conditions: Any, body: Array) -> Array:
        self._scene = scene = self._scene_class(self._task, conditions, body)
        self._steps = substeps(self._tick, scene.longest_step)
        file = self.host.folder / "mission.world"
        write_world(scene, self._world, file, self._tick / self._steps, window=self.host.has_window)
        self.host.load([f"world {file}", f"model {scene.model.get('name')}", *scene.wiring])
        self.contact = ""
        for command in scene.run_up():
            self.advance(command)
        return scene.state

    @property
    def notes(self) -> list[str]:
        """Notes on how the robot was put into the user's world at the last reset."""
        return self._scene.notes

    def advance(self, command: Array) -> Array:
        scene = self._scene
        for _ in range(self._ticks):
            inputs = scene.inputs(command, self._tick)
            readings, contact = self.host.step(self._steps, inputs, scene.readings)
            scene.observe(readings)
        if contact and not self.contact:
            print(f"warning: Gazebo reports a contact between {contact}", file=sys.stderr)
        self.contact, state = contact, scene.state
        if (
            not math.isfinite(state.sum())
            or np.abs(state[len(state) // 2 :]).max() > _DIVERGED_RATE
        ):
            raise RunError("Gazebo's physics has diverged; look at the model's inertias and drag")
        return state

    def set_clock(self, stamp: int) -> None:
        """Do nothing, since Gazebo's clock is not shown to ROS."""

    def check(self) -> None:
        self.host.check()
