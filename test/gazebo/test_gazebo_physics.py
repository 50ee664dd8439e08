"""A real gzserver against the built-in model."""

import dataclasses

import numpy as np
import pytest

from dps_ros.mission.mission_file import load_mission
from dps_ros.search import Trial
from dps_ros.simulators.gazebo import Gazebo
from support import journal, stored

pytestmark = pytest.mark.gazebo


# Each tolerance is about three times the gap that is measured.
@pytest.mark.parametrize(
    ("name", "tolerance", "other_conditions"),
    [
        ("auv", 3e-9, {"heading": 0.7, "current_turn": 0.1, "current_growth": 0.1, "mass": 120.0}),
        ("arm", 6e-4, {"payload": 0.7, "friction": 2.0}),
    ],
)
def test_learning_agreement_and_repeatability(dps, name, tolerance, other_conditions):
    dps("learn", name, "--out", "run", "--set", "plant.kind=gazebo")
    summary = stored("run", "summary")
    assert (summary["baseline_successes"], summary["final_successes"]) == (0, 3)
    assert name == "arm" or summary["final_reward"] >= 6.5

    mission, trial = load_mission(name), Trial(np.array(stored("run", "policy")["theta"]))
    usual, rng = mission.plant_world.conditions, mission.rng("test")
    with Gazebo().episodes(mission.task, usual, searching=False) as run:
        first = run(mission.policy, trial, usual, rng)
        for conditions in (usual, dataclasses.replace(usual, **other_conditions)):
            theirs = run(mission.policy, trial, conditions, rng).trace["state"]
            ours = mission.task.run(mission.policy, trial, conditions, rng).trace["state"]
            assert theirs[:, :3] == pytest.approx(ours[:, :3], abs=tolerance)
        for _ in range(96):
            run(mission.policy, Trial(rng.uniform(-1, 1, 18)), usual, rng)
        assert run(mission.policy, trial, usual, rng).reward == first.reward


def test_the_global_phase_in_gazebo_does_not_depend_on_the_workers(dps, no_report):
    changes = ("simulation.kind=gazebo", "global.population=20", "global.episodes=28")
    for workers in (1, 2):
        more = ("global.batch=4", f"global.workers={workers}", "online.episodes=0")
        dps("learn", "auv", "--out", workers, "--set", *changes, *more)
    assert len(journal("1")) == 28
    assert journal("1") == journal("2")
