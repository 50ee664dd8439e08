"""Any vehicle at sea: its model's thrusters, the current, the water and the seabed."""

import math
from abc import abstractmethod
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from dps_ros.control.goal_task import GoalTask
from dps_ros.errors import InputError, SettingError
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import angles_of, matrix_from_xyzw
from dps_ros.maths.numerics import shortest_turn
from dps_ros.robots.descriptions.sdf_elements import build, put, remove, system, system_of
from dps_ros.robots.descriptions.sdf_frames import as_pose, transform_of
from dps_ros.robots.marine.sdf.body import Body
from dps_ros.robots.marine.sdf.buoyancy import (
    FRESH_WATER,
    Buoyancy,
    density_of,
    is_graded,
    shapes_of,
)
from dps_ros.robots.marine.sdf.thrusters import thrusters_of
from dps_ros.simulators.gz.installation import Installation
from dps_ros.simulators.gz.scenes.base import Scene
from dps_ros.simulators.gz.scenes.shapes import collision, fixture, rod, visual

SHORTEST_STEP = 0.001
"""The shortest physics step that a scene asks for, which is Gazebo's usual one (s)."""
_SLAB = {"box": {"size": [1e4, 1e4, 10]}}
_SHEET = {"box": {"size": [80, 80, 0.01]}}


class SeaScene(Scene):
    """The base of marine vehicles' scenes.

    Args:
        task: The task whose robot this is.
        sea: The episode's conditions.
        body: The model's variables at the start.
        model: The vehicle's SDF `<model>`, which is changed in place.
        volume: The volume that the model was trimmed to displace (m³).
    """

    longest_tick = 0.025
    longest_step = 0.0125
    readings = 13
    background = (0.05, 0.25, 0.4)

    def __init__(
        self, task: GoalTask, sea: Any, body: Array, model: Element, volume: float
    ) -> None:
        super().__init__(task, sea, body)
        self.model, vehicle = model, Body(model)
        tilt = body[4:6] if task.robot.axes.coordinates > 4 else (0, 0)
        put(
            model,
            "pose",
            as_pose(transform_of(body[:3], body[3], *tilt) @ np.linalg.inv(vehicle.frame)),
        )
        model.attrib.pop("placement_frame", None)
        self._to_link, self._lever = vehicle.local(vehicle.hull.pose())
        shapes, thrusters = shapes_of(vehicle, meshes=False), thrusters_of(vehicle)
        release = Installation.find().release
        self._has_surface, floats_without = (
            math.isclose(Buoyancy(release, kind).displaced(shapes), volume, rel_tol=1e-4)
            for kind in (True, False)
        )
        if not (self._has_surface or floats_without) and model.find(".//collision//mesh") is None:
            cause = f"{release} floats other shapes of task.model than this mission was made for"
            raise SettingError("kind", f"{cause}; run the mission that names the model's file")
        self._top = max((shape.corners[:, 2].max() for shape in shapes), default=0.0)
        quickest = min(self.longest_step, *(thruster.spin_up for thruster in thrusters))
        self.longest_step = max(quickest, SHORTEST_STEP)
        self._per_square = np.array(
            [thruster.per_square if thruster.takes_rate else 0.0 for thruster in thrusters]
        )
        self.wiring = [f"link {vehicle.hull.name}", "vector /ocean_current"]
        for i, thruster in enumerate(thrusters):
            put(thruster.plugin, "namespace", "dps")
            put(thruster.plugin, "topic", f"thruster_{i}")
            self.wiring.append(f"number /dps/thruster_{i}")
        for plugin in vehicle.hydrodynamics:  # The mission's current holds.
            for tag in ("namespace", *(f"lookup_current_{axis}" for axis in "xyz")):
                remove(plugin.element, tag)
        self._site = x, y, _ = task.reference.tool_path.mean(axis=0)
        self.camera = [x - 1, y - 8, -1.5, 0, 0.2, math.pi / 2]

    @abstractmethod
    def _drive(self, command: Array, seconds: float) -> tuple[Any, Array]:
        """Run the autopilot; return the current at the vehicle (m/s), and each thrust (N)."""

    def inputs(self, command: Array, seconds: float) -> Array:
        current, forces = self._drive(command, seconds)
        by_rate = self._per_square > 0  # These thrusters take a propeller's rate, not a force.
        if by_rate.any():
            rates = np.sqrt(np.abs(forces) / np.where(by_rate, self._per_square, 1))
            forces = np.where(by_rate, np.copysign(rates, forces), forces)
        return np.concatenate((current, forces))

    def observe(self, readings: Array) -> None:
        x, y, z, qw, qx, qy, qz, vx, vy, vz, wx, wy, wz = readings.tolist()
        turn, body = matrix_from_xyzw(qx, qy, qz, qw) @ self._to_link.T, self._body
        (dx, dy, dz), (heading, roll, pitch) = (-turn @ self._lever).tolist(), angles_of(turn)
        if math.isfinite(heading):
            heading = body[3] + shortest_turn(heading - body[3])
        count = self._task.robot.axes.coordinates
        body[:count] = (x + dx, y + dy, z + dz, heading, roll, pitch)[:count]
        velocity = vx + wy * dz - wz * dy, vy + wz * dx - wx * dz, vz + wx * dy - wy * dx
        body[count : 2 * count] = (*velocity, wz, wx, wy)[:count]

    def replaces(self, model: Element) -> bool:
        """Whether the model is any vehicle, since a world often has ours under another name."""
        return "Thruster" in map(system_of, model.findall("plugin"))

    def furnish(self, world: Element, *, is_ours: bool) -> None:
        sea, (x, y, _) = self._conditions, self._site
        density = getattr(sea, "water_density", FRESH_WATER)
        plugins = [plugin for plugin in world.findall("plugin") if system_of(plugin) == "Buoyancy"]
        for plugin in plugins:
            self._accept(plugin, density)
            if plugin.find("enable") is not None:
                plugin.append(build("enable", self.model.get("name")))
        if not plugins:
            world.extend(self._water(density))
        if depth := getattr(sea, "seabed_depth", None):
            world.append(_seabed(depth, sea.seabed_slope, x, y))
        if is_ours:
            tail = np.array([x + 3, y, -sea.layer_depth - 1])
            surface = visual(_SHEET, [x, y, self._top], (0.55, 0.8, 0.95), transparency=0.45)
            tip = tail + 3 * np.array(sea.current)
            pale = (0.3, 0.9, 0.9)
            arrow = rod(tail, tip, 0.03, pale), visual({"sphere": {"radius": 0.09}}, tip, pale)
            world.append(fixture("dps_sea", surface, *arrow))

    def _accept(self, buoyancy: Element, density: float) -> None:
        """Accept the water of the user's world, unless the vehicle or mission needs another."""
        if (own := density_of(buoyancy)) != density:
            if density != FRESH_WATER:
                raise InputError(f"water_density: is {density:g}, but its Buoyancy has {own:g}")
            self.notes.append(f"its Buoyancy's density of {own:g} holds, and not water_density")
        if is_graded(buoyancy) and not self._has_surface:
            raise InputError(
                "its <graded_buoyancy> floats no meshes, and before gz-sim 8.12 only boxes and "
                "spheres, but task.model needs other shapes; use <uniform_fluid_density>"
            )

    def _water(self, density: float) -> list[Element]:
        """The elements that give buoyancy. At z = 0 the hull is just awash, as when built in."""
        name = self.model.get("name")
        if self._has_surface:
            air = {"above_depth": self._top, "density": 1.2}
            layers = {"default_density": density, "density_change": air}
            return [system("Buoyancy", graded_buoyancy=layers, enable=name)]
        # Water with a surface does not float all of its shapes, so this one gets a lid instead.
        lid = fixture("dps_surface", collision(_SLAB, [*self._site[:2], 5.01 + self._top]))
        return [system("Buoyancy", uniform_fluid_density=density, enable=name), lid]


def _seabed(depth: float, slope: tuple[float, float], x: float, y: float) -> Element:
    roll, pitch = math.atan2(slope[1], math.hypot(1, slope[0])), -math.atan(slope[0])
    top = transform_of(np.array([x, y, slope[0] * x + slope[1] * y - depth]), 0, roll, pitch)
    below = top @ transform_of(np.array([0, 0, -5]))
    sand = visual(_SHEET, as_pose(top), (0.6, 0.55, 0.4))
    return fixture("dps_seabed", collision(_SLAB, as_pose(below)), sand)
