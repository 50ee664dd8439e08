"""A simple AUV that moves in surge, sway, heave and yaw, by semi-implicit Euler steps.

Mass, drag and thruster lag are those of UWSim's Girona 500. The body is [x, y, z, heading, their
rates, thrust in surge, sway and heave, yaw torque]. The added mass is the same on each axis, so
Newton's law holds in the world frame without Coriolis terms.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dps_ros.config.schema import Triple, setting
from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import as_record, kernel, record_type
from dps_ros.maths.numerics import clip, substeps
from dps_ros.robots.dynamics import DynamicsKernels
from dps_ros.robots.marine.hovering import HoveringVehicle, replay
from dps_ros.robots.marine.sea import Sea, SeaDynamics, current_at, sea_ranges

PHYSICS_STEP = 0.025
"""The longest integration step (s)."""
LAYER_EDGE = 0.02
"""The depth over which the current sets in, so that a fit has a gradient in `layer_depth` (m)."""


@dataclass(frozen=True)
class AuvConditions(Sea):
    """The simple AUV's model parameters: the sea, the hull and the velocity loop."""

    mass: float = setting(98.0, "The vehicle's mass; it is neutrally buoyant (kg).", above=0)
    added_mass: float = setting(49.0, "The water it carries along, on each axis (kg).", at_least=0)
    drag: float = setting(148.0, "Quadratic drag per body axis (N s²/m²).", at_least=0)
    max_thrust: float = setting(30.0, "The limit on thrust per body axis (N).", above=0)
    thruster_lag: float = setting(0.2, "The thrusters' time constant (s).", above=0)
    thrust_feedforward: float = setting(
        148.0, "The drag that the velocity loop expects (N s²/m²).", at_least=0
    )
    thrust_gain: float = setting(300.0, "The velocity loop's gain (N s/m).", at_least=0)
    yaw_inertia: float = setting(16.0, "Inertia in yaw, with the water's (kg m²).", at_least=1)
    yaw_drag: float = setting(20.0, "Quadratic drag in yaw (N m s²).", at_least=0)
    yaw_gain: float = setting(40.0, "The yaw-rate loop's gain (N m s).", at_least=0)
    max_yaw_torque: float = setting(10.0, "The limit on torque in yaw (N m).", above=0)


AuvRecord = record_type("AuvRecord", AuvConditions)


@kernel
def _velocity_loop(
    sea: AuvConditions,
    body: Array,
    command: Array,
    speeds: tuple[float, float, float, float],
    lag: float,
) -> None:
    """Run one step of the proportional velocity loop, which feeds the expected drag forward.

    The forces in `body` close the share `lag` of their gap to the demand. `speeds` are the
    vehicle's surge, sway and heave (m/s), and its yaw rate (rad/s).
    """
    for axis in range(3):
        wanted = command[axis]
        demand = sea.thrust_feedforward * wanted * abs(wanted)
        demand += sea.thrust_gain * (wanted - speeds[axis])
        body[8 + axis] += lag * (clip(demand, sea.max_thrust) - body[8 + axis])
    torque = clip(sea.yaw_gain * (command[3] - speeds[3]), sea.max_yaw_torque)
    body[11] += lag * (torque - body[11])


@kernel
def advance(data: None, sea: AuvConditions, body: Array, command: Array, seconds: float) -> None:
    """Integrate `body` for `seconds`, under [surge, sway, heave, yaw rate] (m/s, rad/s)."""
    x, y, z, heading = body[0], body[1], body[2], body[3]
    vx, vy, vz, yaw_rate = body[4], body[5], body[6], body[7]
    count = substeps(seconds, PHYSICS_STEP)
    dt = seconds / count
    lag = 1 - math.exp(-dt / sea.thruster_lag)
    per_mass = dt / (sea.mass + sea.added_mass)
    cos, sin = math.cos(heading), math.sin(heading)
    for _ in range(count):
        _velocity_loop(
            sea, body, command, (cos * vx + sin * vy, cos * vy - sin * vx, vz, yaw_rate), lag
        )
        forward, left, up, torque = body[8], body[9], body[10], body[11]

        flow_x, flow_y, flow_z = current_at(sea, sea.current, z, LAYER_EDGE)
        surge = cos * (vx - flow_x) + sin * (vy - flow_y)
        sway = cos * (vy - flow_y) - sin * (vx - flow_x)
        heave = vz - flow_z
        force_forward = forward - sea.drag * surge * abs(surge)
        force_left = left - sea.drag * sway * abs(sway)

        vx += per_mass * (cos * force_forward - sin * force_left)
        vy += per_mass * (sin * force_forward + cos * force_left)
        vz = min(vz + per_mass * (up - sea.drag * heave * abs(heave)), -z / dt)  # The surface.
        yaw_rate += dt * (torque - sea.yaw_drag * yaw_rate * abs(yaw_rate)) / sea.yaw_inertia
        x, y, z, heading = x + dt * vx, y + dt * vy, min(z + dt * vz, 0.0), heading + dt * yaw_rate
        if yaw_rate != 0:
            cos, sin = math.cos(heading), math.sin(heading)
    body[0], body[1], body[2], body[3] = x, y, z, heading
    body[4], body[5], body[6], body[7] = vx, vy, vz, yaw_rate


@kernel
def drive(sea: AuvConditions, body: Array, command: Array, dt: float) -> Triple:
    """Run only the velocity loop for `dt` (s), for an external simulator that has set the state.

    The forces are left in `body` (N). Returns the current at the vehicle (m/s, ENU).
    """
    cos, sin, vx, vy = math.cos(body[3]), math.sin(body[3]), body[4], body[5]
    speeds = cos * vx + sin * vy, cos * vy - sin * vx, body[6], body[7]
    _velocity_loop(sea, body, command, speeds, 1 - math.exp(-dt / sea.thruster_lag))
    return current_at(sea, sea.current, body[2], LAYER_EDGE)


class AuvDynamics(SeaDynamics):
    """The simple AUV's model, with the same mass and drag on each axis."""

    kernels = DynamicsKernels(advance, replay)

    def record(self, conditions: AuvConditions) -> AuvConditions:
        return as_record(AuvRecord, conditions)

    def body_at(self, conditions: AuvConditions, pose: Array) -> Array:
        body = np.zeros(12)
        body[:3] = pose[:3]
        body[3] = pose[3] if len(pose) > 3 else conditions.heading
        body[2] = min(body[2], 0.0)
        return body

    def uncertainty(self, conditions: AuvConditions, extent: Array) -> dict[str, Any]:
        # The mass is left out: scaling it and every force together changes nothing.
        loop = ("max_thrust", "drag", "thruster_lag", "thrust_feedforward", "thrust_gain")
        return super().uncertainty(conditions, extent) | {
            key: 0.5 * getattr(conditions, key) for key in loop
        }


class Auv(HoveringVehicle):
    """The vehicle of the paper's mission."""

    Conditions = AuvConditions
    is_from_paper = True

    def __init__(self, settings: Any) -> None:
        super().__init__(settings, ("heading",))
        self.dynamics = AuvDynamics(self.axes)

    def default_ranges(self, conditions: AuvConditions) -> dict[str, Any]:
        return sea_ranges(conditions) | {
            "max_thrust": [0.85 * conditions.max_thrust, 1.15 * conditions.max_thrust],
            "drag": [0.85 * conditions.drag, 1.15 * conditions.drag],
        }

    def check(self, conditions: AuvConditions, places: Array) -> None:
        fastest = 1 + float(np.abs(conditions.current).max())
        damping = 2 * conditions.drag * fastest + conditions.thrust_gain
        if damping * PHYSICS_STEP > conditions.mass + conditions.added_mass:
            raise SettingError("mass", "is too small for this drag and thrust_gain to be simulated")
