"""What `dps check` and `dps init` tell a user about a mission, without looking at the robot."""

from collections.abc import Iterator

import numpy as np

from dps_ros.mission.mission import Mission
from dps_ros.robots.probing.finding import Finding


def advised_changes(mission: Mission) -> list[str]:
    """The `KEY=VALUE` that a real robot of this kind needs, and that the mission lacks."""
    if not mission.is_robot:
        return []
    task = mission.robot_task
    if not (ramps := task.robot.handling.advised_ramps) or np.isfinite(task.rate_limits[1]).all():
        return []
    jerk = [f"safety.max_jerk={ramps[1]:g}"] * (task.safety.max_jerk is None)
    return [f"safety.max_acceleration={ramps[0]:g}", *jerk]


def remarks(mission: Mission) -> Iterator[Finding]:
    """Where an arm's tool is at the start, and whether a real one may refuse its commands."""
    if not mission.is_robot or (task := mission.robot_task).axes.spatial:
        return
    state, picture = task.robot.handling.ready_at(mission.reference.start), task.robot.picture
    (yaw, roll, pitch), place = picture.attitude(state), picture.outline(state)[-1]
    place, angles = ((np.round(one, 3) + 0.0).tolist() for one in (place, (roll, pitch, yaw)))
    yield Finding("ok", "task.start", f"the tool is at {place}, with roll, pitch and yaw {angles}")
    if mission.plant.kind == "external" and (changes := advised_changes(mission)):
        advice = f"set safety.joint_limits, or {' '.join(changes)}"
        yield Finding("note", "safety", f"commands may step, which a real arm refuses; {advice}")
