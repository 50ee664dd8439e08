"""The carrying task: swing a payload over a wall and hold it at the goal."""

import math
from typing import Any

import numpy as np

from dps_ros.arrays import Array
from dps_ros.compiled import as_record
from dps_ros.errors import SettingError
from dps_ros.policies import Law
from dps_ros.tasks.arm import model
from dps_ros.tasks.arm.settings import (
    ArmConditions,
    ArmRecord,
    ArmSafety,
    ArmSettings,
    LayoutRecord,
)
from dps_ros.tasks.episode import Trace
from dps_ros.tasks.robot.kernels import Recording, seconds_within
from dps_ros.tasks.robot.robot import Robot

_OBSTACLES = ("", "the payload came too near the wall", "the payload came too near the table")
# Passing nearer than this to the wall's clearance costs reward, so the best path does not graze it.
_COMFORT = 0.1
_DISTANCE_COST = 0.2
_CROWDING_COST = 5.0


class Arm(Robot[ArmSettings, ArmConditions]):
    Settings = ArmSettings
    Conditions = ArmConditions
    Safety = ArmSafety
    axes = ("turntable", "shoulder", "elbow")
    unit = "rad"
    coordinates = 3

    def __init__(self, settings: ArmSettings, safety: ArmSafety | None = None) -> None:
        super().__init__(settings, safety)
        self._layout = as_record(LayoutRecord, settings)
        for key, joints in (("start", self.start), ("target", self.loop.target)):
            if cause := self.breach(joints):
                raise SettingError(key, f"is not clear: there {cause}")

    def default_ranges(self, conditions: ArmConditions) -> dict[str, Any]:
        return {
            "payload": [max(0.5 * conditions.payload, 0.05), 2 * conditions.payload],
            "friction": [0.5 * conditions.friction, 2 * conditions.friction],
        }

    def check(self, conditions: ArmConditions) -> None:
        aa, bb, ab, _, _, upper, fore = model.moments(self._layout, conditions.payload)
        inertia = np.zeros((3, 3))  # At its least: the arm straight up.
        inertia[0, 0] = self.settings.turntable_inertia + upper + fore
        inertia[1:, 1:] = bb + fore + np.array([[aa + upper + 2 * ab, ab], [ab, 0]])
        damping = np.diag(conditions.velocity_gain) + conditions.friction * np.eye(3)
        if (
            np.abs(np.linalg.eigvals(np.linalg.solve(inertia, damping))).max() * model.PHYSICS_STEP
            > 2
        ):
            cause = "with this friction is too high for so light an arm to be simulated"
            raise SettingError("velocity_gain", cause)

    def body_at_rest(self, conditions: ArmConditions, state: Array | None = None) -> Array:
        body = np.zeros(9)
        body[:3] = self.start if state is None else state[:3]
        # The drives have been holding the arm up, so their integrals carry its weight.
        a, b = model.moments(self._layout, conditions.payload)[3:5]
        body[8] = model.GRAVITY * b * math.cos(body[1] + body[2])
        body[7] = model.GRAVITY * a * math.cos(body[1]) + body[8]
        return body

    def advance(self, conditions: ArmConditions, body: Array, command: Array) -> None:
        model.advance(self._layout, as_record(ArmRecord, conditions), body, command, self.period)

    def replay(self, conditions: ArmConditions, body: Array, trace: Trace) -> Array:
        load = as_record(ArmRecord, conditions)
        return model.replay(self._layout, load, body, trace["time"], trace["command"], self.period)

    def _simulate(self, conditions: ArmConditions, law: Law, record: Recording) -> int:
        load, body = as_record(ArmRecord, conditions), self.body_at_rest(conditions)
        return model.simulate(self._layout, load, body, law, self.loop, record)

    def breach(self, state: Array) -> str:
        return self._fence_breach(state) or _OBSTACLES[model.obstacle(self._layout, state)]

    def way_home(self, state: Array) -> list[Array]:
        """Up, across and down, since the straight way may lead through the wall."""
        turns = (state[0], self.start[0])
        return [*(np.array([turn, *self.settings.travel_pose]) for turn in turns), self.start]

    def tool_path(self, states: Array) -> Array:
        return model.tips(self._layout, np.ascontiguousarray(states))

    def _score(self, times: Array, path: Array) -> tuple[Array, bool]:
        """Seconds at the goal, less costs for being far from it and for crowding the wall."""
        distances = self.distances(path)
        low, high = self.settings.wall
        gaps = np.linalg.norm(path - np.clip(path, low, high), axis=1) - self.settings.clearance
        crowding = np.clip(1 - gaps / _COMFORT, 0, 1) ** 2
        costs = _DISTANCE_COST * distances + _CROWDING_COST * crowding
        held = seconds_within(times, distances, self.settings.radius)
        rewards = held - np.diff(times) * costs[1:]
        return rewards, bool(distances[-1] < self.settings.radius)

    @property
    def lowest_reward(self) -> float:
        farthest = 2 * sum(self.settings.link_lengths)
        return -self.settings.duration * (_DISTANCE_COST * farthest + _CROWDING_COST)

    def outline(self, state: Array) -> Array:
        shoulder = np.array([0, 0, self.settings.shoulder_height])
        level, rise = math.cos(state[1]), math.sin(state[1])
        upper_arm = np.array([level * math.cos(state[0]), level * math.sin(state[0]), rise])
        elbow = shoulder + self.settings.link_lengths[0] * upper_arm
        return np.vstack([np.zeros(3), shoulder, elbow, super().outline(state)])

    def heading(self, state: Array) -> float:
        return float(state[0])

    def boxes(self) -> dict[str, tuple[Array, Array]]:
        low, high = np.array(self.settings.wall)
        return {"wall": (low, high)}
