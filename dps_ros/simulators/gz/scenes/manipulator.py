"""An arm from its URDF. Gazebo's servos are rigid up to their effort limits."""

from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from dps_ros.control.goal_task import GoalTask
from dps_ros.limits.obstacle import Obstacle
from dps_ros.maths.arrays import Array
from dps_ros.maths.numerics import lag_share
from dps_ros.robots.arms.manipulator import Manipulator
from dps_ros.robots.arms.manipulator.elements import number, numbers, origin_of
from dps_ros.robots.arms.manipulator.layout import EFFORT, FRICTION, LEADER, MULTIPLIER, OFFSET
from dps_ros.robots.arms.manipulator.masks import collision_masks
from dps_ros.robots.arms.manipulator.settings import ManipulatorConditions
from dps_ros.robots.arms.manipulator.simulated_urdf import PAYLOAD
from dps_ros.robots.descriptions.sdf_elements import build
from dps_ros.robots.descriptions.sdf_frames import as_pose
from dps_ros.simulators.gz.scenes.bench import BenchScene, plain_name
from dps_ros.simulators.gz.scenes.shapes import add_shapes, collision, inertial, joint, link, visual

_MASK_BITS = 16
"""The number of bits that a collision mask may use."""
_LEAST_MASS = 1e-3
"""The mass of a link that states none, and the lightest payload (kg)."""


class _Carrier(NamedTuple):
    """The first of several welded links, which holds the shapes of them all."""

    link: Element
    frame: Array
    mask: int


class ManipulatorScene(BenchScene):
    """A manipulator in Gazebo Harmonic. The servos' lag and gain are put into their commands."""

    def __init__(self, task: GoalTask, load: Any, body: Array) -> None:
        super().__init__(task, load, body)
        assert isinstance(task.robot, Manipulator)
        arm = task.robot.mechanism
        self._urdf, self._table = arm.urdf, arm.model.joints
        self._masks = collision_masks(arm, _MASK_BITS)
        self._moving = [arm.model.mj.joint(i).name for i in range(len(self._table))]
        self._leaders = self._table[:, LEADER].astype(int)
        self._angles = self._table[:, MULTIPLIER] * body[self._leaders] + self._table[:, OFFSET]
        self._rates = np.zeros(task.robot.axes.count)
        parts = list(self._below("world", np.eye(4), None))
        self._mount(
            parts, {f"dps_joint_{i}": {} for i in range(len(self._moving))}, arm.model.furthest
        )
        self._rows = arm.model.own_rows

    @classmethod
    def fixed_conditions(cls, task: GoalTask) -> dict[str, tuple[Any, str]]:
        usual = ManipulatorConditions.servo_compliance
        return {"servo_compliance": (usual, "Gazebo's servos are rigid, whatever this says")}

    def inputs(self, command: Array, seconds: float) -> Array:
        load = self._conditions
        self._rates += lag_share(load.servo_lag, seconds) * (
            load.servo_gain * command - self._rates
        )
        return np.asarray(self._table[:, MULTIPLIER] * self._rates[self._leaders])

    def _mask(self, obstacle: Obstacle) -> int:
        return self._masks[obstacle.name]

    def _below(self, parent: str, frame: Array, carrier: _Carrier | None) -> Iterator[Element]:
        """The joints and links that hang on one link, which is rigid with `carrier`."""
        for given in self._urdf.findall("joint"):
            above, name = (given.findall(end)[0].attrib["link"] for end in ("parent", "child"))
            if above != parent:
                continue
            own, child = frame @ _origin(given), plain_name(name)
            ends = "world" if parent == "world" else plain_name(parent), child
            moves = given.get("name") in self._moving
            if moves:
                row = self._moving.index(given.get("name"))
                kind, axis, start = self._axis(given, row)
                own = own @ start
                yield joint(f"dps_joint_{row}", kind, *ends, **axis)
            else:
                yield joint(f"dps_weld_{child}", "fixed", *ends)
            source = next(
                urdf_link
                for urdf_link in self._urdf.findall("link")
                if urdf_link.get("name") == name
            )
            element = link(child, as_pose(own), self._inertial(source))
            yield element
            # Links that are welded together would collide, so the first has all their shapes.
            head = (
                carrier
                if carrier and not moves
                else _Carrier(element, own, self._masks.get(name, 0))
            )
            add_shapes(head.link, _shapes(source, np.linalg.inv(head.frame) @ own, head.mask))
            yield from self._below(name, own, head)

    def _axis(self, given: Element, row: int) -> tuple[str, dict[str, Any], Array]:
        """A joint's kind, the contents of its `<axis>`, and how the start moves its child."""
        xyz = numbers(given.find("axis"), "xyz", [1, 0, 0])
        angle, start = self._angles[row], np.eye(4)
        slides = given.get("type") == "prismatic"
        if slides:
            start[:3, 3] = angle * xyz
        else:
            start[:3, :3] = Rotation.from_rotvec(angle * xyz).as_matrix()
        effort, stated = self._table[row, EFFORT], given.findall("limit")[0]
        limit = {
            end: number(stated, end, 0) - angle for end in ("lower", "upper") if stated.get(end)
        }
        dynamics = {
            "damping": number(given.find("dynamics"), "damping", 0),
            "friction": self._table[row, FRICTION] + self._conditions.friction * effort,
        }
        axis = {"xyz": xyz, "limit": limit | {"effort": effort}, "dynamics": dynamics}
        return "prismatic" if slides else "revolute", axis, start

    def _inertial(self, given: Element) -> Element:
        if given.get("name") == PAYLOAD:
            return inertial(max(self._conditions.payload, _LEAST_MASS), [1e-5] * 3)
        if (stated := given.find("inertial")) is None:  # SDF would give it 1 kg.
            return inertial(_LEAST_MASS, [1e-6] * 3)
        mass, moments = number(stated.find("mass"), "value", 0), stated.findall("inertia")[0].attrib
        return build(
            "inertial", {"pose": as_pose(_origin(stated)), "mass": mass, "inertia": moments}
        )


def _origin(element: Element) -> Array:
    transform = np.eye(4)
    transform[:3, 3], transform[:3, :3] = origin_of(element)
    return transform


def _shapes(given: Element, frame: Array, mask: int) -> Iterator[Element]:
    for element in given.findall("collision"):
        shape, pose = element.findall("geometry/*")[0], as_pose(frame @ _origin(element))
        sizes = {"uri": shape.get("filename")} if shape.tag == "mesh" else shape.attrib
        if mask:
            yield collision({shape.tag: sizes}, pose, mask)
        yield visual({shape.tag: sizes}, pose, (0.75, 0.77, 0.8))
