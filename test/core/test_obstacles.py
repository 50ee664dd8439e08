"""Obstacles as MoveIt has them, and the limits of mimic joints."""

import math
import tempfile
from types import SimpleNamespace

import numpy as np
import pytest

from dps_ros.errors import InputError
from dps_ros.mission.mission_file import changed_mission
from dps_ros.search import Trial

pytestmark = [pytest.mark.slow, pytest.mark.mujoco]
START = [0, 0.5, 1.4, 0, 0.9, 0]
BEHIND = 0.4  # From the axis of the base, whose cylinder is the nearest link.


def arm(**keys):
    task = {"name": "manipulator", "start": START, "target": [0.5, 0.1, 0.3], "table": None}
    return changed_mission({"task": task | keys}, [])


def room(shape):
    """How much further the arm is from a shape behind it, than from a point at its middle."""

    def distances(one):
        task = arm(obstacles=[one | {"position": [-BEHIND, 0, 0.05]}]).robot_task
        return task.robot.mechanism.distances(np.append(START, np.zeros(6)))

    own, point = distances(shape), distances({"sphere": 1e-4})
    differs = np.abs(own - point) > 1e-6
    return own[differs].min() - point[differs].min()


@pytest.mark.parametrize(
    ("shape", "reach"),
    [
        ({"sphere": 0.1}, 0.1),
        ({"box": [0.1, 0.3, 0.02]}, 0.05),
        ({"box": [0.1, 0.3, 0.02], "orientation": [0, 0, math.pi / 2]}, 0.15),
        ({"box": [0.1, 0.1, 0.02], "orientation": [0, 0, 0.3827, 0.9239]}, 0.0707),
        ({"cylinder": {"radius": 0.02, "height": 0.3}, "orientation": [0, math.pi / 2, 0]}, 0.15),
    ],
)
def test_each_shape_reaches_as_far_as_its_size_and_turn_say(shape, reach):
    assert room(shape) == pytest.approx(-reach, abs=0.003)


def test_a_mesh_is_scaled_and_a_missing_one_named(tmp_path):
    import trimesh

    trimesh.creation.box([240, 20, 20]).export(file := tmp_path / "bar.stl")
    assert room({"mesh": str(file), "scale": 0.001}) == pytest.approx(-0.12, abs=0.003)
    with pytest.raises(InputError, match=r"obstacles\[0\].mesh"):
        room({"mesh": str(tmp_path / "none.stl")})


def test_the_arm_is_stopped_short_of_a_ball():
    ball = {"name": "ball", "sphere": 0.05, "position": [0.5, 0.25, 0.34]}
    mission = arm(obstacles=[ball], target=[0.4, 0.45, 0.34])
    trial, conditions = Trial(np.zeros(mission.policy.size)), mission.simulation.conditions
    episode = mission.task.run(mission.policy, trial, conditions, mission.rng("t"))
    assert episode.status == "aborted"
    assert "the ball" in episode.cause


def test_a_mimic_joint_keeps_its_own_limits(tmp_path):
    follower = '<limit lower="-0.6" upper="0.6" effort="80" velocity="0.1"/>'
    follower += '<mimic joint="j2" multiplier="0.5"/>'
    limits = ['<limit lower="-2.6" upper="2.6" effort="80" velocity="2"/>'] * 3 + [follower]
    joints = "".join(
        f'<link name="l{i + 1}"/><joint name="j{i}" type="revolute"><parent link="l{i}"/>'
        f'<child link="l{i + 1}"/><origin xyz="0 0 0.3"/><axis xyz="0 {int(i > 0)} {int(i == 0)}"/>'
        f"{limit}</joint>"
        for i, limit in enumerate(limits)
    )
    tool = '<link name="tool0"/><joint name="t" type="fixed"><parent link="l4"/>'
    tool += '<child link="tool0"/><origin xyz="0 0 0.14"/></joint>'
    (file := tmp_path / "a.urdf").write_text(
        f'<robot name="a"><link name="l0"/>{joints}{tool}</robot>'
    )
    mission = arm(urdf=str(file), start=[0, 0.4, 1], target=[0.3, 0, 0.6])
    trial, conditions = Trial(np.zeros(mission.policy.size)), mission.simulation.conditions
    trace = mission.task.run(mission.policy, trial, conditions, mission.rng("t")).trace
    assert 0.55 < trace["state"][:, 2].max() / 2 <= 0.6
    assert np.abs(trace["command"][:, 2]).max() / 2 == pytest.approx(0.1, abs=0.005)


def test_a_flat_mesh_is_an_obstacle_too(tmp_path):
    (file := tmp_path / "sheet.obj").write_text("v -.1 -.1 0\nv .1 0 0\nv -.1 .1 0\nf 1 2 3\n")
    assert room({"mesh": str(file)}) == pytest.approx(-0.1, abs=0.003)


def test_without_a_cache_the_hulls_share_a_folder_that_goes_at_exit(tmp_path, monkeypatch):
    from dps_ros.robots.arms.manipulator import meshes

    (file := tmp_path / "sheet.obj").write_text("v -.1 -.1 0\nv .1 0 0\nv -.1 .1 0\nf 1 2 3\n")
    at_exit = []
    handlers = SimpleNamespace(register=lambda *call, **keys: at_exit.append((call, keys)))
    monkeypatch.setattr(meshes, "cache_folder", lambda: file)  # No folder can be made in a file.
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(meshes, "atexit", handlers)
    (folder,) = {meshes.hull_file(file, np.full(3, scale)).parent for scale in (1.0, 2.0)}
    meshes._temporary_folder.cache_clear()
    assert len(list(folder.iterdir())) == 2
    for (function, *arguments), keys in at_exit:
        function(*arguments, **keys)
    assert not folder.exists()
