"""The six-degree vehicle as a free body in a real gzserver."""

import dataclasses
import math

import numpy as np
import pytest

from dps_ros.mission.mission_file import load_mission
from dps_ros.search import Trial
from dps_ros.simulators.base.simulated import run_stepped
from dps_ros.simulators.gazebo import Gazebo
from support import ROOT, stored

pytestmark = pytest.mark.gazebo


def test_closed_forms_and_the_seabed():
    mission = load_mission("bluerov2", ["simulation.current=[0, 0, 0]", "simulation.volume=0.0135"])
    task, sea = mission.robot_task, mission.simulation.conditions
    with Gazebo().open(mission.task, sea) as gazebo:

        def drive(seconds, command, pose=(0, 0, -3, 0, 0, 0), **changes):
            conditions = dataclasses.replace(sea, **changes)
            gazebo.reset(conditions, task.robot.dynamics.body_at(conditions, np.array(pose, float)))
            return np.array([gazebo.advance(np.array(command, float)) for _ in range(10 * seconds)])

        speed = drive(20, [5, 0, 0, 0])[-1, 6]
        assert 13.7 * speed + 141 * speed**2 == pytest.approx(2 * 1.78 * 14 * 0.5**0.5, rel=0.005)

        roll = drive(30, [0] * 4, (0, 0, -3, 0, 0.01, 0), thruster_efficiency=0.0)[:, 4]
        period = 0.2 * np.diff(np.nonzero(np.diff(np.sign(roll)))).mean()
        assert period == pytest.approx(math.tau * math.sqrt(0.449 / (13.5 * 9.81 * 0.01)), rel=0.01)

        for depth in (6.0, 4.0):
            landed = drive(15, [0, 0, -0.5, 0], seabed_depth=depth)[-1]
            assert landed[[2, 8]] == pytest.approx([0.254 / 2 - depth, 0], abs=0.005)


# Each tolerance is about three times the gap that is measured.
@pytest.mark.parametrize(
    ("name", "changes", "tolerance"),
    [
        ("bluerov2", ["plant.shared_saturation=0.5", "plant.tether_stiffness=1"], 0.01),
        ("bluerov2_survey", ["task.heading=track", "plant.current_veer=0.02"], 0.005),
        (
            "bluerov2_hold",
            ["task.model=girona500", "simulation.thruster_limit=60", "plant.thruster_efficiency=1"],
            0.0005,
        ),
        (ROOT / "examples" / "own_goal" / "mission.yaml", [], 0.0025),
    ],
    ids=["reach", "route", "hold", "own goal"],
)
def test_it_is_a_second_opinion_on_each_goal(name, changes, tolerance):
    mission = load_mission(name, changes)
    task, sea = mission.task, mission.plant_world.conditions
    trial = Trial(np.zeros(mission.policy.size))
    ours = task.run(mission.policy, trial, sea, mission.rng("test")).trace["state"]
    with Gazebo().open(mission.task, sea) as physics:
        first, second = (
            run_stepped(task, physics, mission.policy, trial, sea, mission.rng("test"))
            for _ in range(2)
        )
    assert 1e-5 < np.abs(first.trace["state"] - ours)[:, :3].max() < tolerance
    assert first.reward == second.reward


@pytest.mark.ros
def test_the_bluerov2_learns_over_ros_what_pd_alone_misses(spawn_dps, namespace, tmp_path):
    changes = ("plant.kind=gazebo", "global.episodes=4000", "online.episodes=4")
    process = spawn_dps(
        "launch", "bluerov2", "--out", "run", "--namespace", namespace, "--set", *changes
    )
    process.finish(timeout=300)
    summary = stored(tmp_path / "run", "summary")
    assert (summary["baseline_successes"], summary["final_successes"]) == (0, 1)
