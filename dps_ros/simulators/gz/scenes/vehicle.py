"""A vehicle from its Gazebo model or its data sheet, under the autopilot that the mission names."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from dps_ros.config import schema
from dps_ros.control.goal_task import GoalTask
from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import entry_point
from dps_ros.robots.descriptions.sdf_elements import named, parse
from dps_ros.robots.descriptions.sdf_plugins import confined
from dps_ros.robots.marine import rigid_body
from dps_ros.robots.marine.sdf.body import Body
from dps_ros.robots.marine.sdf.hydrodynamics import ADDED_MASS, hydrodynamics_of
from dps_ros.robots.marine.sdf.thrusters import thrusters_of
from dps_ros.robots.marine.vehicle import Vehicle, dynamics
from dps_ros.robots.marine.vehicle.sheet import VehicleSheet
from dps_ros.simulators.gz.scenes.hull import Hull, drag
from dps_ros.simulators.gz.scenes.sea import SHORTEST_STEP, SeaScene

_MAX_HULL_KICK = 30.0
"""The highest rate that a starting propeller may give the hull (rad/s)."""
_OF_THE_HULL = [key for key in schema.keys(Hull) if key not in ("size", "thrusters")]


class VehicleScene(SeaScene):
    """A thruster vehicle in Gazebo Harmonic.

    Gazebo's Thruster is perfect, so lag, wear and dead band are put into its command.
    """

    def __init__(self, task: GoalTask, sea: Any, body: Array) -> None:
        geometry, given, self._layout = _sheet(task)
        if geometry.sdf:
            model, volume = confined(parse(geometry.sdf)), given.volume
            sea = dataclasses.replace(  # Less what the model's own plugins do.
                sea,
                thruster_dead_band=max(sea.thruster_dead_band - given.thruster_dead_band, 0.0),
                thruster_reverse=sea.thruster_reverse / (given.thruster_reverse or 1),
            )
        else:
            values = {key: getattr(sea, key) for key in _OF_THE_HULL}
            model = Hull(geometry.size, thrusters=geometry.thrusters, **values).model()
            volume = sea.volume
        if sea.tether_drag:
            _add_tether(model, sea, task.reference.tool_path)
        super().__init__(task, sea, body, model, volume)
        self._record = task.robot.dynamics.record(sea)
        self._forces = self._body[rigid_body.THRUSTS :][: len(geometry.thrusters)]

    @classmethod
    def fixed_conditions(cls, task: GoalTask) -> dict[str, tuple[Any, str]]:
        geometry, given, _ = _sheet(task)
        reason = "Gazebo runs the file in task.model as it is"
        return {key: (getattr(given, key), reason) for key in _OF_THE_HULL if geometry.sdf}

    @classmethod
    def check(cls, task: GoalTask, conditions: Any) -> None:
        if conditions.tether_stiffness:
            raise SettingError("tether_stiffness", "Gazebo has no tether that pulls; set it to 0")
        geometry, given, _ = _sheet(task)
        if not geometry.sdf:
            return
        if np.greater(conditions.thruster_limit, given.thruster_limit).any():
            cause = f"is above the {given.thruster_limit} N of the <max_thrust_cmd> in task.model"
            raise SettingError("thruster_limit", cause)
        if conditions.thruster_dead_band < given.thruster_dead_band:
            cause = f"is below the {given.thruster_dead_band} N of the <deadband> in task.model"
            raise SettingError("thruster_dead_band", cause)
        for cause in _instabilities(Body(parse(geometry.sdf)), conditions):
            raise SettingError("kind", f"Gazebo diverges on task.model, {cause}")

    def _drive(self, command: Array, seconds: float) -> tuple[Any, Array]:
        drive = entry_point(dynamics.drive)
        return drive(self._layout, self._record, self._body, command, seconds), self._forces


def _sheet(task: GoalTask) -> VehicleSheet:
    assert isinstance(task.robot, Vehicle)
    return task.robot.sheet


def _instabilities(body: Body, sea: Any) -> Iterator[str]:
    """Yield each reason for which Gazebo would diverge on this model, with its remedy.

    Hydrodynamics works its added mass out from the last step, and so feeds back on itself.
    """
    rigid, thrusters = np.append([body.mass] * 3, np.diag(body.inertia)), thrusters_of(body)
    added, lever = hydrodynamics_of(body).added_mass, body.local(body.hull.pose())[1]
    to_origin = np.eye(6)
    to_origin[:3, 3:] = np.cross(lever, np.eye(3))
    if np.abs(np.linalg.eigvals(to_origin.T * added @ to_origin / rigid)).max() >= 1:
        key = ADDED_MASS[np.argmax(added * (to_origin**2 / rigid).sum(axis=1))]
        yield f"whose <{key}> outweighs the body; move it to the link's <fluid_added_mass>"
    limits = np.broadcast_to(sea.thruster_limit, len(thrusters))
    for thruster, limit in zip(thrusters, limits, strict=True):
        rate, name = math.sqrt(limit / thruster.per_square), named(thruster.propeller)
        if thruster.spin_up < SHORTEST_STEP / 2:
            yield f"where {name} is too light for its Thruster's <p_gain>; set <velocity_control>"
        if math.isinf(thruster.spin_up) and thruster.inertia * rate > _MAX_HULL_KICK * min(
            rigid[3:]
        ):
            yield (
                f"where {name} would turn at {rate:.3g} rad/s and spin the hull; mend its "
                "<inertia>, or its Thruster's <propeller_diameter>"
            )


def _add_tether(model: Element, sea: Any, path: Array) -> None:
    """Add the tether as more drag on the hull, for its mean length along the reference."""
    length, hull = np.linalg.norm(path - sea.tether_anchor, axis=1).mean(), Body(model).hull
    assert hull.model is not None
    quadratic = [sea.tether_drag * length] * 3 + [0] * 3
    hull.model.element.append(drag(hull.element.attrib["name"], [0] * 6, quadratic))
