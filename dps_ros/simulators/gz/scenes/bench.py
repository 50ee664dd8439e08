"""Any arm on its table: Gazebo's JointController on each joint, and obstacles that it can hit."""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from dps_ros.limits.obstacle import Obstacle, Solid
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import angles_of
from dps_ros.robots.descriptions.sdf_elements import build, remove, system
from dps_ros.robots.descriptions.sdf_frames import as_pose, transform_of
from dps_ros.simulators.gz.scenes.base import Scene
from dps_ros.simulators.gz.scenes.shapes import collision, fixture, geometry_of, visual

OUTSIDE = 0b11
"""The bits of a collision mask that stand for obstacles and for the table."""


class BenchScene(Scene):
    """The base of arms' scenes.

    The model is built in the start's pose, so Gazebo counts each joint from there.
    """

    longest_tick = 0.01
    longest_step = 0.005

    def _mount(
        self, parts: Sequence[Element], servos: Mapping[str, Mapping[str, Any]], reach: float
    ) -> None:
        """Build the model from `parts`, with a JointController on each moving joint.

        `servos` has the settings of each joint's controller, and `reach` is in metres.
        """
        self.model = build("model", {"@name": "arm", "self_collide": True}, *parts)
        self.wiring, self.readings, self._reach = ["contacts"], 2 * len(servos), reach
        for i, (name, settings) in enumerate(servos.items()):
            topic = f"/dps/joint_{i}"
            self.model.append(system("JointController", joint_name=name, topic=topic, **settings))
            self.wiring += [f"joint {name}", f"number {topic}"]
        self._start = self.state[: self._task.robot.axes.count]
        self._rows: Any = slice(None)
        self.camera = [*reach * np.array([1.6, -0.7, 0.9]), 0, 0.42, 2.67]

    def observe(self, readings: Array) -> None:
        (positions, rates), count = readings.reshape(2, -1)[:, self._rows], len(self._start)
        self._body[:count], self._body[count : 2 * count] = self._start + positions, rates

    def furnish(self, world: Element, *, is_ours: bool) -> None:
        """Add the mission's obstacles to our own world. A user's is the truth, and gets none."""
        for own in world.iter("collision"):  # What the base stands on is no contact.
            remove(own, "surface")
            own.append(build("surface", {"contact": {"collide_bitmask": OUTSIDE}}))
        if not is_ours:
            return
        for i, obstacle in enumerate(self._task.robot.obstacles):
            solid, colour = obstacle.solid, (0.7, 0.2, 0.15)
            if solid is None:
                size, colour = self._reach * np.array([4, 4, 0.1]), (0.6, 0.55, 0.48)
                solid = Solid(
                    "box", size, np.array([0, 0, obstacle.corners[1, 2] - size[2] / 2]), np.eye(3)
                )
            shape = geometry_of(solid)
            pose = as_pose(transform_of(solid.position, *angles_of(solid.rotation)))
            shapes = collision(shape, pose, self._mask(obstacle)), visual(shape, pose, colour)
            model = fixture(plain_name(obstacle.name), *shapes)
            model.set("name", f"obstacle_{i}")
            world.append(model)

    def _mask(self, obstacle: Obstacle) -> int:
        return OUTSIDE


def plain_name(name: str) -> str:
    """The name with underscores in place of whatever SDF refuses in a link's name."""
    return re.sub(r"\W|^__|^world$", "_", name)
