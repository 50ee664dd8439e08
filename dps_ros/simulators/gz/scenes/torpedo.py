"""A torpedo from its Gazebo model or its data sheet, under the autopilot of its data sheet."""

import copy
import dataclasses
import math
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from dps_ros.control.goal_task import GoalTask
from dps_ros.control.live import command_towards
from dps_ros.controllers.los import Los, LosSettings
from dps_ros.errors import InputError, RunError
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import entry_point
from dps_ros.robots.descriptions.sdf_elements import build, parse, remove, system
from dps_ros.robots.descriptions.sdf_plugins import confined
from dps_ros.robots.marine.sdf.body import Body
from dps_ros.robots.marine.sdf.fins import fins_of
from dps_ros.robots.marine.sdf.thrusters import thrusters_of
from dps_ros.robots.marine.torpedo import Torpedo, dynamics
from dps_ros.robots.task_space import TaskState
from dps_ros.simulators.gz.scenes.finned_hull import finned_model
from dps_ros.simulators.gz.scenes.sea import SeaScene

_OF_THE_FILE = """mass volume centre_of_buoyancy inertia added_mass linear_drag quadratic_drag
    water_density added_coriolis hull_lift centre_of_lift cross_flow_drag thrust_slope torque_arm
    fin_lift fin_stall fin_drag fin_inflow"""
_UNSTEADY = (
    "layer_depth",
    "current_growth",
    "current_turn",
    "current_veer",
    "gusts",
    "wave_height",
)
_FIN_STEP = 0.01
"""The longest physics step that LiftDrag bears (s)."""
_FIN_RATE = 10.0
"""The fastest that Gazebo's controller turns a fin (rad/s)."""
_RUN_UP_TIME_FACTOR = 5
"""The time allowed for the run-up, as a multiple of the time that it should take."""


class TorpedoScene(SeaScene):
    """A torpedo in Gazebo Harmonic, which runs up to its start.

    Gazebo cannot set a link off at a speed, so the torpedo begins at rest, some way before its
    start.

    Before gz-sim 8.12, the Munk moment of `<fluid_added_mass>` ignores the current. So a data
    sheet's torpedo runs in still water, in a frame that drifts with the current.
    """

    longest_tick = 0.05

    def __init__(self, task: GoalTask, sea: Any, body: Array) -> None:
        torpedo = _torpedo(task)
        given, agility = torpedo.sheet.properties, torpedo.agility
        geometry, self._layout = torpedo.sheet.geometry, torpedo.sheet.layout
        self._current, self._drift = np.array(sea.current, float), np.zeros(3)
        if geometry.sdf:
            model, volume = confined(parse(geometry.sdf)), given.volume
            # Less what the model's own joints do.
            worn = np.divide(sea.fin_efficiency, given.fin_efficiency)
        else:
            model, volume = finned_model(geometry.size, self._layout, sea), sea.volume
            worn = np.array(sea.fin_efficiency)
            self._drift[:2], self._current[:2] = sea.current[:2], 0.0
        self._drifted = np.zeros(3)
        self._start = body[:3].copy()
        self._velocity = body[6:9] * [1, 1, 0]
        self._seconds = (2 * agility.glide + agility.run_in) / np.linalg.norm(self._velocity)
        body = body.copy()
        body[:3], body[5:12] = body[:3] - self._seconds * self._velocity, 0.0
        super().__init__(task, sea, body, model, volume)
        self.longest_step, vehicle = min(self.longest_step, _FIN_STEP), Body(model)
        self._steer_fins(vehicle)
        self._sign = math.copysign(1, thrusters_of(vehicle)[0].direction[0])
        self._record = task.robot.dynamics.record(dataclasses.replace(sea, fin_efficiency=worn))

    @classmethod
    def fixed_conditions(cls, task: GoalTask) -> dict[str, tuple[Any, str]]:
        geometry, given, *_ = _torpedo(task).sheet
        steady = dict.fromkeys(_UNSTEADY, (0.0, "Gazebo's fins feel only a steady, even current"))
        if not geometry.sdf:
            return steady | {"torque_arm": (0.0, "Gazebo's Thruster has no such moment")}
        reason = "Gazebo runs the file in task.model as it is"
        return {key: (getattr(given, key), reason) for key in _OF_THE_FILE.split()} | steady

    def run_up(self) -> Iterator[Array]:
        task = copy.copy(self._task.robot_task)
        task.controller = Los(LosSettings(), task.period)
        into_current = self.state[3] - math.atan2(self._velocity[1], self._velocity[0])
        task.controller.kernel_integral[1] = math.tan(into_current)
        for _ in range(math.ceil(_RUN_UP_TIME_FACTOR * self._seconds / task.period)):
            state = self.state
            ahead = (state[:3] - self._start) @ self._velocity / (self._velocity @ self._velocity)
            if ahead > -task.period / 2:
                return
            abreast = TaskState(self._start + ahead * self._velocity, self._velocity, math.nan)
            yield command_towards(task, state, math.nan, abreast)
        raise RunError(
            "in Gazebo the torpedo does not get to its start; look at its Thruster and its fins"
        )

    def inputs(self, command: Array, seconds: float) -> Array:
        self._drifted += seconds * self._drift
        return np.append(super().inputs(command, seconds), self._body[dynamics.FINS :])

    def observe(self, readings: Array) -> None:
        super().observe(readings)
        self._body[:3] += self._drifted
        self._body[6:9] += self._drift

    def furnish(self, world: Element, *, is_ours: bool) -> None:
        if self._drift.any() and not is_ours:
            raise InputError("in a current, a torpedo needs its own Gazebo model to run in a world")
        super().furnish(world, is_ours=is_ours)
        remove(world, "wind")  # LiftDrag takes that for the current.
        world.append(build("wind", {"linear_velocity": self._current}))

    def _drive(self, command: Array, seconds: float) -> tuple[Any, Array]:
        entry_point(dynamics.drive)(self._layout, self._record, self._body, command, seconds)
        speed = math.dist(self._body[6:9], self._conditions.current)
        force = dynamics.thrust(self._record, self._body[dynamics.PROPELLER], speed)
        return self._current, np.array([self._sign * force])

    def _steer_fins(self, vehicle: Body) -> None:
        """Give each fin a position controller that commands the joint's velocity.

        A fin is too light for a loop on its torque at this step. Any other joint but the
        propeller's is fixed: a mass shifter would slide, with nobody to command it.
        """
        fins = [fin.joint for fin in fins_of(vehicle) if fin.joint]
        propeller = thrusters_of(vehicle)[0].plugin.findtext("joint_name", "").rpartition("::")[2]
        for plugin in vehicle.systems("JointPositionController") + vehicle.systems(
            "JointController"
        ):
            assert plugin.model is not None
            plugin.model.element.remove(plugin.element)
        for joint in vehicle.model.each("joint"):
            if joint not in fins and joint.element.get("name") != propeller:
                joint.element.set("type", "fixed")
        for i, joint in enumerate(fins):
            assert joint.model is not None
            remove(joint.element, "axis/limit")  # It would stick there. The autopilot keeps to it.
            keys = {"joint_name": joint.element.get("name"), "topic": f"/dps/fin_{i}"}
            rates = {"use_velocity_commands": True, "cmd_max": _FIN_RATE, "cmd_min": -_FIN_RATE}
            joint.model.element.append(system("JointPositionController", **keys, **rates))
            self.wiring.append(f"number /dps/fin_{i}")


def _torpedo(task: GoalTask) -> Torpedo:
    assert isinstance(task.robot, Torpedo)
    return task.robot
