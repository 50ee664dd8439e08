"""A torpedo's model, as the simulation and calibration take it."""

import math
from typing import Any

import numpy as np

from dps_ros.maths.arrays import Array, Mask
from dps_ros.robots.axes import Axes
from dps_ros.robots.dynamics import DynamicsKernels
from dps_ros.robots.marine import rigid_body
from dps_ros.robots.marine.sea import current_at
from dps_ros.robots.marine.six_degrees import SixDegrees, at_rest
from dps_ros.robots.marine.torpedo import dynamics
from dps_ros.robots.marine.torpedo.settings import TorpedoConditions
from dps_ros.robots.marine.torpedo.sheet import TorpedoSheet, record_of

_ENTRY = 6  # A position and a velocity.


class TorpedoDynamics(SixDegrees):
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
        """Under way. On an `entry` it heads so far into the current as to keep to its line."""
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
            velocity = pose[3:] if len(pose) == _ENTRY else ahead + current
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
        """A sheet's coupling terms are the least sure, and one that is 0 may have been left out."""
        c, length = conditions, self.data.length
        slender = c.water_density * self.data.diameter**2  # About the lift of such a hull (kg/m).
        turning = np.add(c.inertia, c.added_mass[3:])[1:]
        return super().uncertainty(c, extent) | {
            "current": [0.3, 0.3, 0],
            "layer_depth": 0.8 * bool(c.layer_depth),
            "volume": 0.005 * c.volume,
            "centre_of_buoyancy": [0, 0, 0.2 * c.centre_of_buoyancy[2]],
            "added_mass": [0.1 * c.mass, 0.3 * c.mass, 0, 0, *0.3 * turning],
            "linear_drag": [0, 0, 0, 0, *0.6 * np.maximum(c.linear_drag[4:], turning / 2)],
            "quadratic_drag": 0.3 * np.array(c.quadratic_drag) * [1, 1, 1, 0, 1, 1],
            "added_coriolis": 0.5,
            "fin_inflow": 0.5,
            "rudder_offset": 0.02,
            "hull_lift": 0.5 * np.maximum(c.hull_lift, slender),
            "centre_of_lift": 0.1 * length,
            "cross_flow_drag": 0.5 * c.cross_flow_drag,
            "thrust_coefficient": 0.15 * c.thrust_coefficient,
            "propeller_lag": 0.5 * c.propeller_lag or 0.3,
            "fin_efficiency": np.full(self._fins, 0.4),
            "fin_lag": 0.5 * c.fin_lag or 0.1,
            **self.loop_uncertainty(c),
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
    """The torpedo without its autopilot. Nothing then holds its attitude, so that is given.

    Its rates of turn are not, since they are what the fins act on.
    """

    kernels = DynamicsKernels(dynamics.advance_actuated, place=rigid_body.place)

    def unmodelled(self, states: Array) -> Mask:
        column = np.arange(states.shape[1])
        is_angle = (column >= self.axes.count) & (column < self.axes.coordinates)
        return super().unmodelled(states) | is_angle
