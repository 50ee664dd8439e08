"""A URDF in a real gzserver, with Gazebo's own joints and contacts."""

import re

import numpy as np
import pytest

from dps_ros.mission.mission_file import load_mission
from dps_ros.search import Trial
from dps_ros.simulators.gazebo import Gazebo
from support import ROOT

pytestmark = [pytest.mark.gazebo, pytest.mark.mujoco]
WALL = "{name: wall, box: [[0.35, -0.02, 0], [0.8, 0.02, 0.45]]}"
UR5 = pytest.param(
    ROOT / "examples/ur5/mission.yaml",
    [0, -0.2, 0.3, 0, 0, 0],
    marks=pytest.mark.vendor_arms,
    id="ur5",
)


@pytest.mark.parametrize(("name", "folding"), [("manipulator", [0, 0.1, 0.3, 0, 0, 0]), UR5])
def test_gazebo_reports_contacts_where_the_model_has_them(name, folding):
    mission = load_mission(name, [f"task.obstacles=[{WALL}]"])
    task, load = mission.robot_task, mission.plant_world.conditions
    turning, lowering = 0.3 * np.eye(2, 6)
    with Gazebo().open(mission.task, load) as gazebo:
        for command, other in ((turning, ["wall"]), (lowering, ["table"]), (folding, [])):
            state = gazebo.reset(load, task.robot.dynamics.body_at(load, mission.reference.start))
            assert state[:6] == pytest.approx(mission.reference.start, abs=1e-6)
            assert not gazebo.contact
            for _ in range(300):
                if not gazebo.contact:
                    state = gazebo.advance(np.array(command, dtype=float))
            assert gazebo.contact, state
            assert re.findall("wall|table", gazebo.contact) == other
            assert task.robot.mechanism.distances(state).min() == pytest.approx(0, abs=0.003)


def test_it_is_near_the_model_but_not_the_same_and_repeats_itself():
    mission = load_mission("manipulator", ["task.obstacles=[]", "plant.sensor_noise=0"])
    task, load, still = mission.task, mission.plant_world.conditions, Trial(np.zeros(18))
    with Gazebo().episodes(task, load, searching=False) as run:
        rng = mission.rng("test")
        first, second = (run(mission.policy, still, load, rng) for _ in range(2))
    ours = task.run(mission.policy, still, load, rng)
    paths = [task.robot.space.tool_path(one.trace["state"]) for one in (first, second, ours)]
    assert first.success
    assert paths[1] == pytest.approx(paths[0], abs=1e-6)
    assert 1e-3 < np.abs(paths[2] - paths[0]).max() < 0.02
