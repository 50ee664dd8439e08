"""Descriptions as vendors ship them, and what is said of a broken one."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml

from dps_ros.errors import InputError
from dps_ros.mission.mission_file import load_mission
from dps_ros.search import Trial
from support import ROOT, stored

pytestmark = pytest.mark.mujoco
SHIPPED = (ROOT / "arms" / "six_joint.urdf").read_text()
START = [-0.7, 0.55, 1.45, 0, 0.9, 0]
# A lift, two level links and a wrist that undoes the elbow's turn; and a gripper.
SCARA = """<?xml version="1.0"?>
<robot name="scara" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="mesh" default="stl"/>
  <xacro:include filename="$(find scara_description)/urdf/part.xacro"/>
  <link name="foot"/>
  <xacro:part name="lift" parent="foot" type="prismatic" xyz="0 0 0.2" axis="0 0 1">
    <limit lower="0" upper="0.4" velocity="0.1" effort="200"/></xacro:part>
  <xacro:part name="swing" parent="lift" type="continuous" xyz="0 0 0.1" axis="0 0 1">
    <dynamics damping="0.1"/></xacro:part>
  <xacro:part name="elbow" parent="swing" type="revolute" xyz="$(arg length) 0 0" axis="0 0 1">
    <limit lower="${-pi/1.5}" upper="${pi/1.5}" velocity="2" effort="30"/></xacro:part>
  <xacro:part name="wrist" parent="elbow" type="revolute" xyz="0.25 0 0" axis="0 0 1">
    <mimic joint="elbow" multiplier="-1" offset="0"/></xacro:part>
  <xacro:part name="finger" parent="wrist" type="prismatic" xyz="0.1 0 -0.05" axis="0 1 0">
    <limit lower="0.01" upper="0.04" velocity="1" effort="10"/></xacro:part>
  <link name="tip"/>
  <joint name="tip" type="fixed">
    <parent link="wrist"/><child link="tip"/><origin xyz="0.1 0 0"/></joint>
  <ros2_control name="hardware"><joint name="lift"/></ros2_control>
</robot>"""
PART = """<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="part" params="name parent type xyz axis *more">
    <link name="${name}">
      <xacro:if value="${name == 'swing'}"><inertial><mass value="2"/>
        <inertia ixx="0.001" iyy="0.001" izz="0.5" ixy="0" ixz="0" iyz="0"/></inertial></xacro:if>
      <collision><geometry>
        <mesh filename="package://scara_description/meshes/cube.$(arg mesh)" scale=".04 .04 .04"/>
      </geometry></collision>
    </link>
    <joint name="${name}" type="${type}">
      <parent link="${parent}"/><child link="${name}"/><origin xyz="${xyz}"/><axis xyz="${axis}"/>
      <xacro:insert_block name="more"/>
    </joint>
  </xacro:macro>
</robot>"""


def load(**task):
    Path("m.yaml").write_text(yaml.safe_dump({"task": {"name": "manipulator"} | task}))
    return load_mission("m.yaml")


@pytest.fixture(autouse=True)
def _scratch(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def scara():
    """The keys of a mission for it. Its package's folder has another name than the package."""
    import trimesh

    package = Path("my ws/src/vendor/description")
    for folder in ("urdf", "meshes"):
        (package / folder).mkdir(parents=True)
    (package / "package.xml").write_text("<package><name>scara_description</name></package>")
    (package / "urdf" / "scara.urdf.xacro").write_text(SCARA)
    (package / "urdf" / "part.xacro").write_text(PART)
    for kind in ("stl", "obj", "dae"):
        trimesh.creation.box().export(package / "meshes" / f"cube.{kind}")
    return {
        "urdf": "package://scara_description/urdf/scara.urdf.xacro",
        "packages": ["my ws/src"],
        "xacro_args": {"length": 0.3},
        "tool": "tip",
        "start": [0.1, 0, 1],
        "target": [0.3, 0.45, 0.55],
    }


@pytest.mark.parametrize("mesh", ["stl", "obj", "dae"])
def test_a_xacro_with_every_kind_of_joint_and_mesh(scara, mesh):
    robot = load(**scara | {"xacro_args": {"length": 0.3, "mesh": mesh}}).robot_task.robot
    assert robot.axes.names == ("lift", "swing", "elbow")
    assert robot.mechanism.description.held == {"finger": 0.01}
    lift, swing, elbow = q = np.array([0.3, 7.0, -0.8])
    level = 0.4 * np.exp(1j * swing) + 0.25 * np.exp(1j * (swing + elbow))
    assert robot.space.tool_path(q[np.newaxis])[0] == pytest.approx(
        [level.real, level.imag, 0.3 + lift]
    )
    assert np.ptp(robot.picture.hulls(q)[0][:, 2]) == pytest.approx(0.04, abs=1e-4)


@pytest.mark.slow
def test_the_files_limits_hold_and_the_arm_reaches(scara):
    mission = load(**scara)
    conditions, still = mission.simulation.conditions, Trial(np.zeros(18))
    episode = mission.task.run(mission.policy, still, conditions, mission.rng("test"))
    assert episode.success
    assert np.abs(episode.trace["command"][:, 0]).max() == pytest.approx(0.1)
    assert "elbow" in mission.robot_task.violation(
        np.array([0.1, 0, math.pi / 1.5 + 0.03, 0, 0, 0])
    )
    with pytest.raises(InputError, match=r"plant\.payload: .* effort limits hold at most"):
        load_mission("m.yaml", ["plant.payload=30"])


def test_a_package_is_found_in_the_ament_index_or_above_the_file(scara, monkeypatch):
    del scara["packages"]
    assert load(**scara | {"urdf": "my ws/src/vendor/description/urdf/scara.urdf.xacro"})
    with pytest.raises(InputError, match=r"task\.urdf: .*'scara_description' is not installed"):
        load(**scara)
    shutil.copytree("my ws/src/vendor/description", "install/share/scara_description")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(Path("install").absolute()))
    assert load(**scara)


def test_a_mission_that_is_written_for_editing_still_names_the_file(scara, dps):
    mission = load(**scara)
    dps("init", "mine.yaml", "--from", "m.yaml")
    assert yaml.safe_load(Path("mine.yaml").read_text())["task"]["urdf"] == scara["urdf"]
    assert load_mission("mine.yaml").document["task"] == mission.document["task"]


@pytest.mark.slow
@pytest.mark.long
def test_a_run_keeps_its_description(scara, dps):
    load(**scara)
    dps("learn", "m.yaml", "--out", "run", "--set", "global.episodes=0", "online.episodes=2")
    shutil.rmtree("my ws/src/vendor/description/urdf")
    assert "xacro:" not in stored("run", "policy")["mission"]["task"]["urdf"]
    assert "after learning" in dps("evaluate", "run", "--episodes", 1).out
    shutil.rmtree("my ws")
    assert "scara_description" in dps("evaluate", "run", status=2).err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"xacro_args": {}}, r"task\.urdf: .*length.*task\.xacro_args"),
        ({"xacro_args": {"length": 1, "mesh": "ply"}}, r"task\.urdf: the link lift: .*cube\.ply"),
        ({"tool": "tipp"}, r"task\.tool: .*no link 'tipp'.*tip"),
        ({"tool": None}, r"task\.tool: is missing; .*finger, tip"),
        ({"tool": "swing"}, r"task\.tool: 2 joints move swing"),
        ({"joints": ["lift", "swing", "finger"]}, r"task\.joints: .*'finger'"),
        ({"held": {"fingre": 0.02}}, r"task\.held: .*'fingre'.*finger"),
        ({"start": [0.1, 0]}, r"task\.start: .*lift, swing, elbow"),
        ({"start": [0.5, 0, 1]}, r"task\.start: lift is at 0\.5, outside its limits of 0 to 0\.4"),
        ({"target": [3, 0, 0.5]}, r"task\.target: .*out of the arm's reach"),
        ({"packages": ["elsewhere"]}, r"task\.packages: .*elsewhere is no folder"),
        ({"allowed_contacts": [["lift", "tabel"]]}, r"task\.allowed_contacts: 'tabel'.*table"),
        ({"table": 0.34}, r"task\.start: .*lift.*the table"),
        (
            {"obstacles": [{"name": "post", "box": [[0.28, -0.1, 0], [0.32, 0.1, 1]]}]},
            r"task\.start: .*elbow.*the post",
        ),
    ],
)
def test_a_fault_in_the_mission_is_named(scara, changes, message):
    with pytest.raises(InputError, match=message):
        load(**scara | changes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</robot>", "", "is not valid XML"),
        ('<parent link="turret"/>', '<parent link="turet"/>', "shoulder_pitch .* 'turet'"),
        ('<link name="tool0"/>', '<link name="tool0"/><link name="loose"/>', "one tree.*loose"),
        ('<link name="tool0"/>', '<link name="tool0"/>' * 2, "'tool0' twice"),
        ('lower="-1.9"', 'lower="2.9"', "shoulder_pitch: its lower limit is above"),
        ('lower="-1.9"', 'lower="-1,9"', 'shoulder_pitch: <limit lower="-1,9">'),
        ('"base_yaw" type="revolute"', '"base_yaw" type="planar"', "base_yaw is 'planar'"),
        (
            '<link name="tool0"/>',
            '<link name="tool0"><visual><geometry><mesh filename="cam.stl"/>'
            "</geometry></visual></link>",
            r"tool0: the mesh .*cam\.stl",
        ),
        ('<axis xyz="0 1 0"/>', '<mimic joint="knee"/>', "mimics 'knee'"),
        (
            '<cylinder radius="0.06" length="0.14"/>',
            '<mesh filename="m.yaml"/>',
            r"turret.*m\.yaml",
        ),
    ],
)
def test_a_fault_in_the_file_is_named(old, new, message):
    Path("arm.urdf").write_text(SHIPPED.replace(old, new))
    with pytest.raises(InputError, match=rf"task\.urdf: .*{message}"):
        load(urdf="arm.urdf", start=START, target=[0.4, 0.3, 0.2])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_windows_saved_is_the_same_arm(encoding):
    Path("arm.urdf").write_text(SHIPPED, encoding=encoding, newline="\r\n")
    keys = {"start": START, "target": [0.4, 0.3, 0.2]}
    ours, theirs = (load(urdf=urdf, **keys).robot_task for urdf in ("six_joint", "arm.urdf"))
    assert np.array_equal(
        ours.robot.mechanism.distances(START), theirs.robot.mechanism.distances(START)
    )
