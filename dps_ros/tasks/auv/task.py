"""The survey mission: stay near a point for as long as the current allows."""

import dataclasses
from typing import Any

import numpy as np

from dps_ros.arrays import Array
from dps_ros.compiled import as_record
from dps_ros.errors import SettingError
from dps_ros.policies import Law
from dps_ros.tasks.auv import model
from dps_ros.tasks.auv.settings import AuvConditions, AuvRecord, AuvSettings
from dps_ros.tasks.episode import Trace
from dps_ros.tasks.robot.kernels import Recording, seconds_within
from dps_ros.tasks.robot.robot import Robot


class Auv(Robot[AuvSettings, AuvConditions]):
    Settings = AuvSettings
    Conditions = AuvConditions
    axes = ("x", "y", "z")
    unit = "m"
    coordinates = 4

    def default_ranges(self, conditions: AuvConditions) -> dict[str, Any]:
        current, doubt = np.array(conditions.current), np.array([0.1, 0.1, 0.0])
        return {
            "current": [(current - doubt).tolist(), (current + doubt).tolist()],
            "layer_depth": [max(conditions.layer_depth - 0.4, 0), conditions.layer_depth + 0.4],
            "max_thrust": [0.85 * conditions.max_thrust, 1.15 * conditions.max_thrust],
            "drag": [0.85 * conditions.drag, 1.15 * conditions.drag],
        }

    def check(self, conditions: AuvConditions) -> None:
        fastest = 1 + float(np.abs(conditions.current).max())
        damping = 2 * conditions.drag * fastest + conditions.thrust_gain
        if damping * model.PHYSICS_STEP > conditions.mass + conditions.added_mass:
            raise SettingError("mass", "is too small for this drag and thrust_gain to be simulated")

    def variability(self, conditions: AuvConditions) -> float:
        return conditions.current_noise

    def disturbed(self, conditions: AuvConditions, scale: float) -> AuvConditions:
        east, north, up = (float(scale * speed) for speed in conditions.current)
        return dataclasses.replace(conditions, current=(east, north, up))

    def starting_like(self, conditions: AuvConditions, state: Array) -> AuvConditions:
        return dataclasses.replace(conditions, heading=float(state[3]))

    def body_at_rest(self, conditions: AuvConditions, state: Array | None = None) -> Array:
        body = np.zeros(model.BODY_SIZE)
        if state is None:
            body[:3], body[3] = self.start, conditions.heading
        else:
            body[:4] = state[:4]
            body[2] = min(body[2], 0.0)
        return body

    def advance(self, conditions: AuvConditions, body: Array, command: Array) -> None:
        model.advance(None, as_record(AuvRecord, conditions), body, command, self.period)

    def replay(self, conditions: AuvConditions, body: Array, trace: Trace) -> Array:
        sea = as_record(AuvRecord, conditions)
        return model.replay(sea, body, trace["time"], trace["command"], self.period)

    def _simulate(self, conditions: AuvConditions, law: Law, record: Recording) -> int:
        sea = as_record(AuvRecord, conditions)
        return model.simulate(sea, self.body_at_rest(conditions), law, self.loop, record)

    def actuate(self, first_state: Array, state: Array, command: Array) -> None:
        model.actuate(self.loop, first_state, state, command)

    def breach(self, state: Array) -> str:
        return self._fence_breach(state)

    def tool_path(self, states: Array) -> Array:
        return states[:, :3]

    def _score(self, times: Array, path: Array) -> tuple[Array, bool]:
        """The paper's reward: -d if the nearest approach d is D or more, else t_D - D."""
        distances, radius = self.distances(path), self.settings.radius
        rewards = seconds_within(times, distances, radius)
        nearest = distances.min()
        rewards[-1] -= max(nearest, radius)
        return rewards, bool(nearest < radius)

    @property
    def lowest_reward(self) -> float:
        # The nearest approach is never further than the verified start.
        offset = np.abs(self.loop.target - self.start) + self.safety.start_tolerance
        return -max(float(np.linalg.norm(offset)), self.settings.radius)

    def heading(self, state: Array) -> float:
        return float(state[3])

    def boxes(self) -> dict[str, tuple[Array, Array]]:
        return {"fence": (self.loop.fence_low, self.loop.fence_high)}
