"""A torpedo's model, as the simulation and calibration take it."""

import math
from typing import Any

import numpy as np

from dps_ros.maths.arrays import Array, Mask
from dps_ros.robots.axes import Axes
from dps_ros.robots.dynamics import DynamicsKernels
from dps_ros.robots.marine import rigid_body
from dps_ros.robots.marine.sea import current_at
from dps_ros.robots.marine.six_degrees import SixDofDynamics, at_rest
from dps_ros.robots.marine.torpedo import dynamics
from dps_ros.robots.marine.torpedo.settings import TorpedoConditions
from dps_ros.robots.marine.torpedo.sheet import TorpedoSheet, record_of

_ENTRY_SIZE = 6
"""The length of an entry, which is a position and a velocity."""


class TorpedoDynamics(SixDofDynamics):
    """A data sheet's torpedo under its autopilot. `cruise` is its usual speed (m/s)."""

    kernels = DynamicsKernels(
        dynamics.advance, dynamics.replay, rigid_body.place, rigid_body.seabed
    )
    breakable = ("fin_efficiency",)

    def __init__(self, axes: Axes, sheet: TorpedoSheet, cruise: float) -> None:
        super().__init__(axes)
        self.data, self._fins, self._cruise = sheet.layout, len(sheet.layout.fins), cruise
        self._sheet = sheet

    def record(self, conditions: TorpedoConditions) -> Any:
        return record_of(conditions, self._fins)

    def body_at(self, conditions: TorpedoConditions, pose: Array) -> Array:
        """A `body` under way at `pose`, which is a position, an entry or a whole state.

        On an entry it crabs into the current so as to keep to its line.
        """
        current = np.array(
            current_at(conditions, conditions.current, min(pose[2], 0), conditions.layer_edge)
        )
        state = np.zeros(2 * self.axes.coordinates)
        if len(pose) == len(state):
            state[:] = pose
        else:
            ahead = self._cruise * np.array(
                [math.cos(conditions.heading), math.sin(conditions.heading), 0]
            )
            velocity = pose[3:] if len(pose) == _ENTRY_SIZE else ahead + current
            east, north, up = velocity - current
            state[:3], state[6:9] = pose[:3], velocity
            state[[3, 5]] = math.atan2(north, east), -math.atan2(up, math.hypot(east, north))
        body = at_rest(state, 0.0, 1 + self._fins)
        body[6:12] = state[6:]
        rigid_body.place(body)
        speed = math.hypot(*(state[6:8] - current[:2]))
        body[dynamics.PROPELLER] = min(
            speed * self.data.rate_per_speed, conditions.propeller_rpm / 60
        )
        return body

    def uncertainty(self, conditions: TorpedoConditions, extent: Array) -> dict[str, Any]:
        """The prior standard deviation of each key in a fit.

        A sheet's coupling terms are the least sure, and one that is 0 may have been left out.
        """
        length = self.data.length
        slender = (
            conditions.water_density * self.data.diameter**2
        )  # About the lift of such a hull (kg/m).
        turning = np.add(conditions.inertia, conditions.added_mass[3:])[1:]
        return super().uncertainty(conditions, extent) | {
            "current": [0.3, 0.3, 0],
            "layer_depth": 0.8 if conditions.layer_depth else 0.0,
            "volume": 0.005 * conditions.volume,
            "centre_of_buoyancy": [0, 0, 0.2 * conditions.centre_of_buoyancy[2]],
            "added_mass": [0.1 * conditions.mass, 0.3 * conditions.mass, 0, 0, *0.3 * turning],
            "linear_drag": [0, 0, 0, 0, *0.6 * np.maximum(conditions.linear_drag[4:], turning / 2)],
            "quadratic_drag": 0.3 * np.array(conditions.quadratic_drag) * [1, 1, 1, 0, 1, 1],
            "added_coriolis": 0.5,
            "fin_inflow": 0.5,
            "rudder_offset": 0.02,
            "hull_lift": 0.5 * np.maximum(conditions.hull_lift, slender),
            "centre_of_lift": 0.1 * length,
            "cross_flow_drag": 0.5 * conditions.cross_flow_drag,
            "thrust_coefficient": 0.15 * conditions.thrust_coefficient,
            "propeller_lag": 0.5 * conditions.propeller_lag or 0.3,
            "fin_efficiency": np.full(self._fins, 0.4),
            "fin_lag": 0.5 * conditions.fin_lag or 0.1,
            **self.loop_uncertainty(conditions),
        }

    def loop_uncertainty(self, conditions: TorpedoConditions) -> dict[str, Any]:
        return {
            "turn_feedforward": 0.4,
            "turn_gain": 0.6,
            "turn_integral": 0.15,
            "pitch_gain": 0.4 * conditions.pitch_gain,
            "pitch_damping": 0.4 * conditions.pitch_damping,
            "climb_integral": 0.1,
            "speed_integral": 0.03,
        }

    def under_thrusts(self) -> "ActuatedTorpedo":
        return ActuatedTorpedo(self.axes, self._sheet, self._cruise)


class ActuatedTorpedo(TorpedoDynamics):
    """The model under recorded actuator commands. No autopilot holds its attitude, so it is given.

    Its rates of turn are not, since they are what the fins act on.
    """

    kernels = DynamicsKernels(dynamics.advance_actuated, place=rigid_body.place)

    def unmodelled(self, states: Array) -> Mask:
        column = np.arange(states.shape[1])
        is_angle = (column >= self.axes.count) & (column < self.axes.coordinates)
        return super().unmodelled(states) | is_angle
