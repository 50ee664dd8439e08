"""An arm from its URDF, among its obstacles."""

import re
from typing import Any

import numpy as np

from dps_ros.control.goal_task import GoalTask
from dps_ros.errors import SettingError
from dps_ros.maths.numerics import substeps
from dps_ros.robots.arms.manipulator import Manipulator
from dps_ros.robots.arms.manipulator.layout import EFFORT, LEADER, MULTIPLIER, OFFSET
from dps_ros.robots.arms.manipulator.masks import collision_masks
from dps_ros.simulators.gazebo.arm_model import write_model
from dps_ros.simulators.gazebo.scenes.base import Scene, Xml, fill, goal_values

_PHYSICS_STEP = 0.002
"""The longest step of Gazebo's physics (s)."""
_MASK_BITS = 31
"""The number of bits that a collision mask may use."""


def scene(task: GoalTask, load: Any) -> Scene:
    """The Gazebo Classic scene of a manipulator, under the conditions `load`."""
    robot = task.robot
    assert isinstance(robot, Manipulator)
    arm = robot.mechanism
    model, masks, reach = arm.model, collision_masks(arm, _MASK_BITS), arm.model.furthest
    # The plugin parts its lists of names at white space, and to Gazebo `::` parts two names.
    for name in (*arm.description.links, *arm.description.joints):
        if re.search(r"\s|::", name):
            raise SettingError("task.urdf", f"Gazebo cannot take the name '{name}'; rename it")
    boxes = []
    for i, obstacle in enumerate(robot.obstacles):
        low, high = obstacle.corners
        if not obstacle.bounded:
            low, high = np.array([[-2, -2, -0.1], [2, 2, 0]]) * reach + [0, 0, high[2]]
        name = re.sub(r"\W", "_", obstacle.name)
        if obstacle.bounded:
            name += f"_{i}"
        colour = "0.7 0.2 0.15 1" if obstacle.bounded else "0.6 0.55 0.48 1"
        shape = {"middle": (low + high) / 2, "size": high - low, "mask": masks[obstacle.name]}
        boxes.append(fill("box.sdf", name=name, colour=colour, **shape))
    values = goal_values(task) | {
        "boxes": Xml("".join(boxes)),
        "camera": reach * np.array([2.3, -1, 1.2]),
        "joints": [model.mj.joint(i).name for i in range(model.mj.njnt)],
        "masks": [
            f"{name} {mask}" for name, mask in masks.items() if name in arm.description.links
        ],
    }
    columns = {"leaders": LEADER, "multipliers": MULTIPLIER, "offsets": OFFSET, "efforts": EFFORT}
    settings = {name: model.joints[:, column] for name, column in columns.items()}
    settings |= vars(load) | {"own_rows": model.own_rows}
    steps = substeps(task.shape.period, _PHYSICS_STEP)
    return Scene(
        "manipulator.world", values, steps, settings, lambda to: write_model(arm, to / "arm")
    )
