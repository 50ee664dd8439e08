"""The commands that run episodes in this process: `learn` and `evaluate`."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from dps_ros.errors import InputError
from dps_ros.learning.global_phase import run_global_phase
from dps_ros.learning.online_phase import run_online_phase
from dps_ros.learning.plant import open_local_plant, require_simulated
from dps_ros.learning.progress import Progress
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.mission.world import World
from dps_ros.report.closing import close_run
from dps_ros.search import Trial
from dps_ros.store.policy_file import read_policy, warn_of_other_control
from dps_ros.store.run_folder import RunFolder
from dps_ros.store.summary import measure, table


def learn(given: Namespace) -> None:
    """`dps learn`: run both phases, or what is left of them."""
    mission = load_mission(given.mission, given.changes, given.seed)
    learn_in(mission, RunFolder.for_mission(mission, given.mission, given.out))


def learn_in(mission: Mission, folder: RunFolder) -> None:
    """Run both phases in this process."""
    if online := mission.online_phase.settings.episodes:
        _note_stand_in(mission)
        require_simulated(mission, "use `dps launch`, or --set online.episodes=0")
    progress = Progress()
    # With no budget the plant is never run, so nothing need be started for it.
    world = mission.plant_world if online else World("builtin", mission.plant_world.conditions)
    plant_mission = replace(mission, plant_world=world)
    with open_local_plant(plant_mission) as plant, folder.claim(mission):
        progress.say(f"Learning in {folder.path}")
        handover = run_global_phase(mission, folder, progress)
        run_online_phase(mission, folder, plant, handover, progress)
        close_run(folder)


def evaluate(given: Namespace) -> None:
    """`dps evaluate`: score a run's policies on fresh simulated episodes."""
    folder = RunFolder(given.folder)
    folder.check_is_run()
    if given.mission:
        mission = load_mission(given.mission, given.changes, given.seed)
    else:
        mission = folder.read_mission(given.changes, given.seed)
    require_simulated(mission, "use `dps deploy`, or simulate it with --set plant.kind=builtin")
    if not folder.handover.exists():
        raise InputError(f"{folder.path}: has no policy yet; its global phase has not ended")
    trials = {
        "baseline": Trial(np.zeros(mission.policy.size), corrected=False),
        "handover": Trial(read_policy(folder.handover, mission).theta),
        "final": Trial(read_policy(folder.policy, mission).theta),
    }
    warn_of_other_control(folder.policy, mission)
    _note_stand_in(mission)
    figures: dict[str, Any] = {}
    with open_local_plant(mission, stream="evaluation") as plant:
        for stage, trial in trials.items():
            episodes = [plant.run(trial, index).episode for index in range(given.episodes)]
            figures |= measure(
                stage, [float(e.reward) for e in episodes], [e.success for e in episodes]
            )
    print(table(mission, figures))


def _note_stand_in(mission: Mission) -> None:
    if mission.is_robot and mission.robot_task.controller.remote:
        print("Without ROS, a PID with the gains under `controller` stands in for your node.")
