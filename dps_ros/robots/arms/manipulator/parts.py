"""A manipulator's dynamics, task space and clearance."""

import math
from typing import Any

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.limits.base import Limit
from dps_ros.limits.obstacle import Obstacles
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import as_record
from dps_ros.robots.arms.manipulator import collisions, dynamics, kinematics, queries
from dps_ros.robots.arms.manipulator.layout import EFFORT, POSTURE
from dps_ros.robots.arms.manipulator.libraries import library
from dps_ros.robots.arms.manipulator.mechanism import Mechanism, OfMechanism
from dps_ros.robots.arms.manipulator.settings import ManipulatorConditions, ManipulatorRecord
from dps_ros.robots.arms.manipulator.simulated_urdf import PAYLOAD
from dps_ros.robots.dynamics import Dynamics, DynamicsKernels
from dps_ros.robots.task_space import Aim, TaskKernels, TaskSpace

_LEAST_CLEARANCE = 1e-4
"""The smallest clearance that `Clearance.spare` divides by (m)."""


class Servos(OfMechanism, Dynamics):
    """A manipulator's dynamics: position servos on MuJoCo's rigid bodies."""

    kernels = DynamicsKernels(dynamics.advance)

    def record(self, conditions: ManipulatorConditions) -> ManipulatorConditions:
        return as_record(ManipulatorRecord, conditions)

    def body_at(self, conditions: ManipulatorConditions, pose: Array) -> Array:
        body = np.zeros(4 * self.axes.count + 1)
        body[: self.axes.count] = pose[: self.axes.count]
        queries.carry_payload(self.data, self.record(conditions), body)
        return body

    def uncertainty(self, conditions: ManipulatorConditions, extent: Array) -> dict[str, Any]:
        payload = max(self.spare_load(conditions) / 3, 0.05)
        fitted = {"payload": payload, "friction": 0.03, "servo_lag": 0.1, "servo_gain": 0.2}
        return super().uncertainty(conditions, extent) | fitted

    def spare_load(self, conditions: ManipulatorConditions) -> float:
        """The mass that the arm could hold at its start, besides the payload (kg)."""
        arm, mujoco = self._mechanism, library("mujoco")
        model, data, _ = arm.model.open()
        data.qpos[:], loads = arm.posed(arm.ranges[POSTURE]).qpos, []
        for mass in (0, 1):
            model.body(PAYLOAD).mass = mass
            mujoco.mj_forward(model, data)
            loads.append(data.qfrc_bias.copy())
        each = loads[1] - loads[0]
        room = arm.model.joints[:, EFFORT] - np.sign(each) * loads[0]
        return float(min((room / np.abs(each).clip(1e-9)).min(), 100) - conditions.payload)


class ToolSpace(OfMechanism, TaskSpace):
    """A manipulator's task space: the tool's position, with its orientation held or free."""

    kernels = TaskKernels(kinematics.tool, kinematics.tool_kinematics, kinematics.to_joints)
    is_axes = False
    names = ("x", "y", "z")
    unit = "m"
    # An arm takes up a velocity at once, so a gain near 1 on that velocity makes it oscillate.
    gain_weights = 1.5, 0.4

    def __init__(self, mechanism: Mechanism, obstacles: Obstacles) -> None:
        super().__init__(mechanism)
        self._settings, self._obstacles = mechanism.settings, obstacles
        self.lever = self.axes.count * max(mechanism.model.furthest, 1.0)

    def from_command(self, state: Array, command: Array) -> Array:
        return self.task_state(np.append(self.axes.position(state), command)).velocity

    def merge_remote(self, max_command: float, state: Array, remote: Array, command: Array) -> None:
        ours = np.zeros(self.axes.count)
        ours[:3] = self.from_command(state, remote).clip(-max_command, max_command)
        self.to_command(max_command, Aim(0.0), state, ours)
        command += remote - ours
        queries.keep_speed(self.data, max_command, command)

    def rotations_of(self, positions: Array) -> Array:
        return queries.rotations(self.data, np.ascontiguousarray(positions))

    def misalignment(self, states: Array, radius: float, attitudes: Array) -> Array | None:
        if self._settings.orientation is None and not attitudes.size:
            return None
        turns = queries.turns_to_go(self.data, np.ascontiguousarray(states), attitudes)
        return radius / self._settings.orientation_radius * turns

    def widest_misalignment(self, radius: float) -> float:
        return math.pi * self._turn_lever(radius)

    def diameter(self, fence: Array) -> float:
        return 2 * self._mechanism.model.furthest

    def unreachable(self, place: Array) -> str | None:
        model, where = self._mechanism.model, place.round(3).tolist()
        if np.linalg.norm(place - model.shoulder) > model.furthest:
            return f"{where} is out of the arm's reach; it is the tool's place (m)"
        cause = self._obstacles.violation(place, tuple(place))
        return f"is not clear: there {cause}" if cause else None

    def _turn_lever(self, radius: float) -> float:
        held = self._settings.orientation is not None
        return radius / self._settings.orientation_radius if held else 0.0


class Clearance(OfMechanism, Limit):
    """The limit that keeps the links clear of all they could hit, now and while stopping."""

    violated = staticmethod(collisions.collides)
    looks_ahead = True

    def cause(self, state: Array, tool: Triple) -> str:
        cause = self.violation(state, tool)
        assert cause is not None
        return cause

    def violation(self, state: Array, tool: Triple) -> str | None:
        """The `cause`, by the compiled kernel, since Python would take a control period."""
        return self._too_near(state, self._mechanism.pairs.clearance)

    def contact_ahead(self, state: Array) -> str | None:
        return self._too_near(state, np.zeros_like(self._mechanism.pairs.clearance))

    def _too_near(self, state: Array, clearance: Array) -> str | None:
        pair = queries.in_the_way(self.data, state, clearance)
        if pair < 0:
            return None
        model = self._mechanism.model
        link, neighbour = self._mechanism.pairs.geoms[pair]
        article = "the " if neighbour in model.outside else ""
        return f"the link {model.names[link]} came too near {article}{model.names[neighbour]}"

    def spare(self, state: Array) -> float:
        arm, (now, rates) = self._mechanism, np.split(state, 2)
        stopped = now + collisions.time_to_stop(self.data, state) * rates
        least = np.minimum(arm.distances(now), arm.distances(stopped))
        return float((least / arm.pairs.clearance.clip(_LEAST_CLEARANCE)).min(initial=1.0))
