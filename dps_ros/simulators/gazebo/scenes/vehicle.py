"""A vehicle from its data sheet, at sea."""

from typing import Any

import numpy as np

from dps_ros.control.goal_task import GoalTask
from dps_ros.maths.numerics import substeps
from dps_ros.robots.marine import rigid_body
from dps_ros.robots.marine.vehicle import Vehicle, thrusters
from dps_ros.simulators.gazebo.scenes.base import Scene, Xml, fill, rod, sea_values

_PHYSICS_STEP = 0.01
"""The longest step of Gazebo's physics (s)."""


def scene(task: GoalTask, sea: Any) -> Scene:
    """The Gazebo Classic scene of a data sheet's vehicle, under the conditions `sea`."""
    assert isinstance(task.robot, Vehicle)
    (geometry, _, layout), record = task.robot.sheet, task.robot.dynamics.record(sea)
    table, size = layout.thrusters, np.array(geometry.size)
    positions, directions = (
        np.array([thruster.position for thruster in geometry.thrusters]),
        table[:, :3],
    )
    # Without a seabed in the mission, the world's lies out of reach, below the fence.
    seabed_depth = sea.seabed_depth or size.max() - task.robot_task.fence.corners[0, 2]
    rods = [
        rod(f"thruster_{i}", place - half, place + half, size.min() / 7, "0.1 0.1 0.1 1")
        for i, (place, half) in enumerate(zip(positions, directions * size.min() / 5, strict=True))
    ]
    inertia = dict(zip(("ixx", "iyy", "izz"), sea.inertia, strict=True))
    hull = fill(
        "vehicle_hull.sdf", mass=sea.mass, size=size, thrusters=Xml("".join(rods)), **inertia
    )
    settings = record._asdict() | {
        "seabed_depth": seabed_depth,
        "size": size,
        "positions": positions,
        "directions": directions,
        "allocation": table[:, thrusters.ALLOCATION : thrusters.UPRIGHT],
        "upright": table[:, thrusters.UPRIGHT],
        "axis_limit": [thrusters.axis_limit(table, record.thruster_limit, i) for i in range(6)],
        "expected_linear": layout.linear_drag,
        "expected_quadratic": layout.quadratic_drag,
        "gust_periods": rigid_body.GUST_PERIODS,
        "wave_frequencies": rigid_body.WAVE_FREQUENCIES,
        "gust_phases_at": rigid_body.GUST_PHASES,
    }
    values = sea_values(task, sea, -seabed_depth) | {"robot": "vehicle", "hull": hull}
    return Scene("sea.world", values, substeps(task.shape.period, _PHYSICS_STEP), settings)
