"""The simple AUV at sea."""

from typing import Any

from dps_ros.control.goal_task import GoalTask
from dps_ros.maths.numerics import substeps
from dps_ros.robots.marine import auv
from dps_ros.simulators.gazebo.scenes.base import Scene, fill, sea_values

_BUOYANCY_HEIGHT = 0.05
"""The height of the centre of buoyancy above the centre of gravity (m)."""
_TILT_DAMPING = 40.0
"""The damping of roll and pitch (N m s)."""
_SEABED_BELOW_TARGET = 1.2
"""How far the seabed lies below the lowest of the reference, the start and the layer (m)."""


def scene(task: GoalTask, sea: Any) -> Scene:
    """The Gazebo Classic scene of the simple AUV, under the conditions `sea`."""
    lowest = min(task.reference.tool_path[:, 2].min(), task.reference.start[2], -sea.layer_depth)
    hull = fill("auv_hull.sdf", mass=sea.mass, inertia=sea.yaw_inertia)
    values = sea_values(task, sea, lowest - _SEABED_BELOW_TARGET) | {"robot": "auv", "hull": hull}
    settings = vars(sea) | {
        "layer_edge": auv.LAYER_EDGE,
        "buoyancy_height": _BUOYANCY_HEIGHT,
        "tilt_damping": _TILT_DAMPING,
    }
    return Scene("sea.world", values, substeps(task.shape.period, auv.PHYSICS_STEP), settings)
