"""Every search pays for effort, and no feedback without margins wins one."""

import numpy as np
import pytest

from dps_ros.control.effort import effort
from dps_ros.control.excerpts import Excerpts
from dps_ros.control.scenario import noiseless
from dps_ros.learning.simulation import Job, open_simulation
from dps_ros.mission.mission_file import load_mission
from dps_ros.papers import runs
from dps_ros.planning.ensemble import Ensemble
from dps_ros.search import Trial
from support import ROOT

pytestmark = pytest.mark.slow


def searched(mission, theta):
    with open_simulation(mission, mission.simulation, searching=True) as simulate:
        return simulate(Job(Trial(theta), mission.simulation.conditions, "test", 0)).reward


def test_chatter_costs_far_more_than_full_thrust():
    task, steady = load_mission("bluerov2").robot_task, np.full((100, 4), 0.5)
    assert effort(task, steady) == 1
    assert effort(task, steady * (-1) ** np.arange(100)[:, np.newaxis]) == pytest.approx(21)


@pytest.mark.parametrize(
    ("name", "pays"), [("bluerov2_hold", True), ("auv", False), ("arm", False)]
)
def test_the_global_search_pays_for_effort_but_on_the_papers_missions(name, pays):
    free, usual = (load_mission(name, [f"task.effort={weight}"]) for weight in (0, 1))
    theta = np.zeros(usual.policy.size)
    assert (searched(usual, theta) < searched(free, theta)) is pays


def test_feedback_that_is_stable_only_without_its_margins_is_marked_down():
    mission = load_mission("bluerov2_hold", ["simulation.gusts=0"])
    task, reference, believed = mission.robot_task, mission.reference, mission.simulation.conditions
    scenario = noiseless(task.robot.dynamics, reference, believed, reference.start)
    ensemble, idle = Ensemble(task, Excerpts(task, reference), [[scenario]]), mission.policy.idle

    def law(kp):
        return idle._replace(gains=kp * np.eye(3, idle.gains.shape[2])[np.newaxis])

    assert np.ptp(ensemble.episode(law(2.5)).trace["state"][-50:, :3], axis=0).max() < 0.03
    assert ensemble.instability(law(2.5), -0.1) > 0.01
    assert ensemble.instability(law(0.5), -0.1) == 0


def test_a_hand_over_that_measures_worse_than_the_base_controller_is_not_kept():
    mission = load_mission("auv", ["online.episodes=3", "plant.current=[0, 0, 0]"])
    backwards = np.zeros(mission.policy.size)
    backwards[0] = -1.0
    run = runs.online_phase(mission, backwards)
    assert run.summary["handover_reward"] < run.summary["baseline_reward"]
    assert not run.theta.any()
    assert run.summary["final_reward"] == run.summary["baseline_reward"]


def test_a_real_robot_learns_by_calibration_unless_it_is_told_otherwise():
    def calibrates(*changes):
        return load_mission("auv", changes).online_phase.settings.calibrate

    assert calibrates("plant.kind=external")
    assert not calibrates()
    assert not calibrates("plant.kind=external", "online.calibrate=false")


@pytest.mark.long
def test_a_real_robots_handover_survives_a_heading_that_the_mission_did_not_know():
    file = ROOT / "examples" / "mavros" / "mission.yaml"
    theta = runs.global_phase(load_mission(file, ["global.workers=1"])).theta
    turned = load_mission(file, ["simulation.heading=2", "simulation.current=[0.1, -0.05, 0]"])
    ours, alone = (
        turned.task.run(turned.policy, Trial(one), turned.simulation.conditions, turned.rng("t"))
        for one in (theta, 0 * theta)
    )
    assert ours.reward > 0.9 * alone.reward
    assert not load_mission(file, ["global.rollouts=1"]).global_phase.settings.robust
