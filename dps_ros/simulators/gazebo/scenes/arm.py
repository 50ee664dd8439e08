"""The three-joint arm and its wall."""

from typing import Any

import numpy as np

from dps_ros.control.goal_task import GoalTask
from dps_ros.maths.numerics import substeps
from dps_ros.robots.arms import arm
from dps_ros.simulators.gazebo.scenes.base import Scene, goal_values


def scene(task: GoalTask, load: Any) -> Scene:
    """The Gazebo Classic scene of the three-joint arm, under the conditions `load`."""
    layout = task.robot.settings
    low, high = np.array(layout.wall)
    (upper, fore), (upper_mass, fore_mass) = layout.link_lengths, layout.link_masses
    values = goal_values(task) | {
        "height": layout.shoulder_height,
        "half_height": layout.shoulder_height / 2,
        "turntable_inertia": layout.turntable_inertia,
        "upper_length": upper,
        "upper_middle": upper / 2,
        "upper_mass": upper_mass,
        "upper_inertia": upper_mass * upper**2 / 12,
        "fore_length": fore,
        "fore_middle": fore / 2,
        "fore_mass": fore_mass,
        "fore_inertia": fore_mass * fore**2 / 12,
        "reach": upper + fore,
        "payload": load.payload,
        "wall_middle": (low + high) / 2,
        "wall_size": high - low,
    }
    return Scene("arm.world", values, substeps(task.shape.period, arm.PHYSICS_STEP), vars(load))
