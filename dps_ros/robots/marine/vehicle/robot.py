"""The hovering vehicle of a data sheet, as a robot and as a six-degree-of-freedom model."""

import copy
import dataclasses
import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from dps_ros.config import schema
from dps_ros.maths.arrays import Array, Mask
from dps_ros.robots.axes import Axes
from dps_ros.robots.dynamics import DynamicsKernels
from dps_ros.robots.marine import rigid_body
from dps_ros.robots.marine.hovering import HoveringVehicle, replay
from dps_ros.robots.marine.hull_settings import VehicleSettings
from dps_ros.robots.marine.sea import sea_ranges
from dps_ros.robots.marine.sheets import contents_of, has_fins
from dps_ros.robots.marine.six_degrees import SixDofDynamics, at_rest, check_seabed
from dps_ros.robots.marine.torpedo import Torpedo
from dps_ros.robots.marine.vehicle import ardusub, dynamics, position_loop, thrusters
from dps_ros.robots.marine.vehicle.settings import VehicleConditions, VehicleRecord
from dps_ros.robots.marine.vehicle.sheet import (
    VehicleSheet,
    check_properties,
    levels_itself,
    parse_sheet,
    total_mass,
)
from dps_ros.robots.robot import Robot

_COARSEST_STEP = 0.6
"""The longest integration step, as a share of the velocity loop's time constant."""
_UNKNOWN_LAG_SPREAD = 0.1
"""The prior standard deviation of a `thruster_lag` that is given as 0 (s)."""
_USUAL_SPEED = 0.25
"""The least speed at which the costs of going ahead and abeam are compared (m/s)."""
_CLEARLY_CHEAPER = 0.95
"""The share of the power for going ahead below which going abeam is preferred."""
_LONGEST_TETHER = 100.0
"""The distance beyond which an anchor is taken for the frame's origin, which nobody chose (m)."""


class VehicleDynamics(SixDofDynamics):
    """Fossen's model of a data sheet's vehicle, with its thrusters and its velocity loop."""

    kernels = DynamicsKernels(dynamics.advance, replay, rigid_body.place, rigid_body.seabed)
    breakable = ("thruster_efficiency",)
    extras = ("tether_stiffness", "tether_drag")

    def __init__(self, axes: Axes, sheet: VehicleSheet) -> None:
        super().__init__(axes)
        self.sheet, self.data, self.thrusters = sheet, sheet.layout, len(sheet.geometry.thrusters)

    def record(self, conditions: VehicleConditions) -> Any:
        per_thruster = {
            key: np.full(self.thrusters, getattr(conditions, key))
            for key in ("thruster_limit", "thruster_efficiency")
        }
        floor = {"seabed_depth": conditions.seabed_depth or math.inf}
        loop = {"autopilot": int(conditions.autopilot == "ardusub")}
        return VehicleRecord(**vars(conditions) | per_thruster | floor | loop)

    def body_at(self, conditions: VehicleConditions, pose: Array) -> Array:
        return at_rest(pose, conditions.heading, 2 * self.thrusters)

    def uncertainty(self, conditions: VehicleConditions, extent: Array) -> dict[str, Any]:
        """The prior standard deviation of each key in a fit.

        A data sheet is good to a third or so, and says little of the vehicle's software.
        """
        # A limit above the vehicle's weight is one that nobody has set.
        limit = min(float(np.mean(conditions.thruster_limit)), conditions.mass * rigid_body.GRAVITY)
        drag, added = np.array(conditions.quadratic_drag), np.array(conditions.added_mass)
        # A 0 is what a model's author left out, so it may be as large as such values are.
        added = np.where(added, 0.4 * np.maximum(added, conditions.mass / 2), conditions.mass)
        righting = 0.2 * conditions.centre_of_buoyancy[2]  # No draw from the fit may capsize it.
        if levels_itself(self.sheet, conditions):
            righting = 0.1 * self.sheet.geometry.size[2]
        moving = np.array([1, 1, 1, 0, 0, 0])  # The rest hardly bears on where it goes.
        return super().uncertainty(conditions, extent) | {
            "layer_edge": 0.4,
            "volume": 0.02 * conditions.volume,
            "centre_of_buoyancy": [0, 0, righting],
            "added_mass": moving * added,
            "linear_drag": moving * (0.3 * np.array(conditions.linear_drag) + 0.05 * drag),
            "quadratic_drag": moving * np.where(drag, 0.3 * drag, conditions.linear_drag),
            "thruster_efficiency": np.full(self.thrusters, 0.15),
            "thruster_reverse": 0.15,
            "thruster_dead_band": 0.0 if conditions.autopilot == "ardusub" else 0.05 * limit,
            "thruster_lag": 0.5 * conditions.thruster_lag or _UNKNOWN_LAG_SPREAD,
            **self.loop_uncertainty(conditions),
            "tether_stiffness": 0.04 * limit,
            "tether_drag": 0.02 * drag[0],
        }

    def loop_uncertainty(self, conditions: VehicleConditions) -> dict[str, Any]:
        """The part of `uncertainty` that belongs to the autopilot's loop."""
        outer = position_loop.SPREADS if conditions.position_loop else {}
        if conditions.autopilot == "ardusub":
            return ardusub.SPREADS | outer
        return thrusters.spreads(conditions) | outer

    def top_accelerations(self, conditions: VehicleConditions) -> tuple[float, ...]:
        level = conditions.position_acceleration if conditions.position_loop else math.inf
        climb = ardusub.CLIMB_ACCELERATION if conditions.autopilot == "ardusub" else math.inf
        return level, level, climb

    def cheapest_crab(self, conditions: VehicleConditions) -> float:
        """The crab angle (rad): 0, unless the drag and the thrusters clearly favour going abeam."""
        speed = max(math.hypot(*conditions.current[:2]), _USUAL_SPEED)
        drags = np.add(conditions.linear_drag, np.multiply(conditions.quadratic_drag, speed))
        ahead, abeam = (np.abs(thrusters.allocation(self.data) * drags) ** 1.5).sum(axis=0)[:2]
        return math.pi / 2 if abeam < _CLEARLY_CHEAPER * ahead else 0.0

    def coarse(self, conditions: VehicleConditions) -> "VehicleDynamics":
        coarser, step = copy.copy(self), 2 * self.data.step
        if step * np.max(conditions.velocity_gain / total_mass(conditions)) < _COARSEST_STEP:
            coarser.data = self.data._replace(step=step)
        return coarser

    def under_thrusts(self) -> "HullDynamics":
        return HullDynamics(self.axes, self.sheet)

    def sited(self, conditions: VehicleConditions, start: Array) -> VehicleConditions:
        far = math.dist(conditions.tether_anchor[:2], start[:2]) > _LONGEST_TETHER
        if far and not (conditions.tether_stiffness or conditions.tether_drag):
            above = float(start[0]), float(start[1]), 0.0
            return dataclasses.replace(conditions, tether_anchor=above)
        return conditions


class HullDynamics(VehicleDynamics):
    """The model under recorded thrusts. No loop holds its attitude, so that is taken as given."""

    kernels = DynamicsKernels(dynamics.advance, place=rigid_body.place)

    def record(self, conditions: VehicleConditions) -> Any:
        return super().record(conditions)._replace(autopilot=dynamics.NO_LOOP)

    def unmodelled(self, states: Array) -> Mask:
        angles = np.arange(states.shape[1]) % self.axes.coordinates >= self.axes.count
        return super().unmodelled(states) | angles


class Vehicle(HoveringVehicle):
    """The hovering vehicle that `task.model` describes."""

    Settings = VehicleSettings
    Conditions = VehicleConditions
    interfaces: ClassVar[Mapping[str, str]] = {
        "velocity": "cmd_vel",
        "setpoint": "setpoint",
        "thrusters": "thrusters",
    }

    def __init__(self, settings: VehicleSettings) -> None:
        super().__init__(settings, ("heading", "roll", "pitch"))
        contents = contents_of(settings.model)
        with schema.section("model"):
            self.sheet = parse_sheet(contents)
        self.dynamics = VehicleDynamics(self.axes, self.sheet)
        self.thrusters = len(self.sheet.geometry.thrusters)

    @classmethod
    def variant(cls, keys: Mapping[str, Any]) -> type[Robot]:
        """`Torpedo` if the data sheet has fins, and otherwise this class."""
        with schema.section("task"):
            model = schema.convert_field(cls.Settings, "model", keys.get("model", {}))
            return Torpedo if has_fins(contents_of(model)) else cls

    def default_conditions(self) -> dict[str, Any]:
        return schema.dump(self.sheet.properties)

    def default_ranges(self, conditions: VehicleConditions) -> dict[str, Any]:
        drag = np.array(conditions.quadratic_drag)
        spread = 0.15 * drag * [1, 1, 1, 0, 0, 0]
        return sea_ranges(conditions) | {
            "quadratic_drag": [(drag - spread).tolist(), (drag + spread).tolist()],
        }

    def check(self, conditions: VehicleConditions, places: Array) -> None:
        check_properties(self.sheet, conditions)
        check_seabed(conditions, places)
