"""What `dps check` and `dps init` tell a user about a mission, without looking at the robot."""

from collections.abc import Iterator

import numpy as np

from dps_ros.goals.base.goal import TargetGoal
from dps_ros.mission.mission import Mission
from dps_ros.robots.probing.finding import Finding


def advised_changes(mission: Mission) -> list[str]:
    """The `KEY=VALUE` that give a simulated robot the limits that a real one of its kind gets."""
    if not mission.is_robot:
        return []
    task = mission.robot_task
    ramps = task.robot.handling.usual_ramps
    if not ramps or np.isfinite(task.rate_limits[1]).all():
        return []
    changes = [f"safety.max_acceleration={ramps[0]:g}"]
    if task.safety.max_jerk is None:
        changes.append(f"safety.max_jerk={ramps[1]:g}")
    return changes


def without_example(mission: Mission) -> list[str]:
    """The `KEY=VALUE` that leave a simulation's target and sea out of a real robot's mission."""
    changes = []
    if isinstance(mission.reference.goal, TargetGoal):
        changes += ["task.goal=hold", "task.target=start", "task.start=here"]
    if mission.robot_task.axes.spatial:
        changes += ["simulation.current=[0, 0, 0]", "plant.current=[0, 0, 0]", "safety.fence=null"]
    return changes


def remarks(mission: Mission) -> Iterator[Finding]:
    """A finding that gives an arm's tool pose at the start; nothing for any other task."""
    if not mission.is_robot or (task := mission.robot_task).axes.spatial:
        return
    state, picture = task.robot.handling.ready_at(mission.reference.start), task.robot.picture
    (yaw, roll, pitch), place = picture.attitude(state), picture.outline(state)[-1]
    place, angles = ((np.round(values, 3) + 0.0).tolist() for values in (place, (roll, pitch, yaw)))
    yield Finding("ok", "task.start", f"the tool is at {place}, with roll, pitch and yaw {angles}")
