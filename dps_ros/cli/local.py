"""The commands that run episodes in this process: `learn` and `evaluate`."""

from argparse import Namespace
from typing import Any

import numpy as np

from dps_ros.errors import InputError
from dps_ros.gazebo.server import open_gazebo
from dps_ros.learning.global_phase import run_global_phase
from dps_ros.learning.mission_file import load_mission
from dps_ros.learning.online_phase import run_online_phase
from dps_ros.learning.plant import open_local_plant, require_simulated
from dps_ros.learning.policy_file import read_policy
from dps_ros.learning.progress import Progress
from dps_ros.learning.run_folder import RunFolder
from dps_ros.learning.summary import measure, table
from dps_ros.report.closing import close_run
from dps_ros.search import Trial


def learn(given: Namespace) -> None:
    mission = load_mission(given.mission, given.changes, given.seed)
    if mission.online_phase.settings.episodes:
        require_simulated(mission, "use `dps launch`, or --set online.episodes=0")
    folder, progress = RunFolder.for_mission(mission, given.mission, given.out), Progress()
    with open_local_plant(mission, open_gazebo) as plant, folder.claim(mission):
        progress.say(f"Learning in {folder.path}")
        handover = run_global_phase(mission, folder, progress, open_gazebo)
        run_online_phase(mission, folder, plant, handover, progress)
        close_run(folder)


def evaluate(given: Namespace) -> None:
    folder = RunFolder(given.folder)
    folder.check_is_run()
    mission = load_mission(folder.mission, given.changes, given.seed)
    require_simulated(mission, "use `dps deploy`, or simulate it with --set plant.kind=builtin")
    if not folder.handover.exists():
        raise InputError(f"{folder.path}: has no policy yet; its global phase has not ended")
    trials = {
        "baseline": Trial(np.zeros(mission.policy.size), corrected=False),
        "handover": Trial(read_policy(folder.handover, mission).theta),
        "final": Trial(read_policy(folder.policy, mission).theta),
    }
    figures: dict[str, Any] = {}
    with open_local_plant(mission, open_gazebo, stream="evaluation") as plant:
        for stage, trial in trials.items():
            episodes = [plant.run(trial, index).episode for index in range(given.episodes)]
            figures |= measure(
                stage, [float(e.reward) for e in episodes], [e.success for e in episodes]
            )
    print(table(mission, figures))
