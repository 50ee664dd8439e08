"""The five claims of Leonetti et al. over 20 seeds, and how well Gazebo and our models agree."""

import numpy as np

from benchmarks.common import global_phase, print_table
from dps_ros.mission.mission_file import load_mission
from dps_ros.papers import leonetti
from dps_ros.search import Trial
from dps_ros.simulators.gazebo import Gazebo


def disagreement(name: str) -> str:
    """The largest difference in any coordinate over an episode of a handed-over policy."""
    mission, trial = load_mission(name), Trial(global_phase(name, [], 0).theta)
    conditions, rng = mission.plant_world.conditions, mission.rng("plant")
    ours = mission.task.run(mission.policy, trial, conditions, rng).trace["state"]
    with Gazebo().episodes(mission.task, conditions, searching=False) as run:
        theirs = run(mission.policy, trial, conditions, rng)
    return f"{np.abs(theirs.trace['state'] - ours)[:, :3].max():.1g} {mission.robot_task.axes.unit}"


if __name__ == "__main__":
    print(leonetti.run(full=True).to_markdown())
    print_table(
        ["Gazebo against the built-in model", "Largest difference"],
        [(name, disagreement(name)) for name in ("auv", "arm")],
    )
