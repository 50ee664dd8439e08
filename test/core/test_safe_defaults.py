"""What a real robot gets where its mission says nothing, and what no command does unasked."""

import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks.wired_robot import WiredRobot
from dps_ros.errors import InputError
from dps_ros.estimation.identification.logs import read_segments
from dps_ros.execution.job import Purpose
from dps_ros.learning.screen import Screen
from dps_ros.mission.mission import build_mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.ros.launching.plan import LaunchOptions, serving_plan
from dps_ros.search import Trial
from dps_ros.store.drives import DriveRecorder, read_drive
from dps_ros.store.policy_file import SavedPolicy, read_policy_to_drive, write_policy
from dps_ros.store.probed_wirings import ProbedWiring
from support import STORED

REAL = {"kind": "external"}
DIVE = {"name": "vehicle", "start": [0, 0, -1], "target": [4, 0, -3]}


def real(task, **sections):
    return build_mission({"task": task, "plant": REAL, **sections})


@pytest.mark.parametrize("name", ["auv", "vehicle", "arm"])
def test_a_real_robot_inherits_no_target_and_no_current(name):
    mission = real({"name": name})
    task = mission.document["task"]
    assert (task["goal"], task["start"], task["target"]) == ("hold", "here", "start")
    assert not any(getattr(mission.simulation.conditions, "current", ()))
    for goal in ("reach", "carry"):
        with pytest.raises(InputError, match=r"task\.target: is missing"):
            real({"name": name, "goal": goal})


@pytest.mark.parametrize(
    ("plant", "start"),
    [({}, [1, 2, -3]), (REAL | {"reset": "home"}, [1, 2, -3]), (REAL | {"reset": "none"}, "here")],
)
def test_a_hold_with_no_target_stays_where_it_is(plant, start):
    task = {"name": "auv", "goal": "hold", "start": [1, 2, -3]}
    mission = build_mission({"task": task, "plant": plant})
    assert mission.document["task"]["start"] == start
    assert mission.reference.at(0).position.tolist() == mission.reference.start.tolist()


def test_init_leaves_the_example_out_of_a_real_mission_but_keeps_what_was_asked_for(dps):
    dps("init", "new.yaml", "--from", "bluerov2", "--set", "plant.kind=external")
    mission = load_mission("new.yaml")
    assert mission.document["task"]["target"] == "start"
    assert not any(mission.simulation.conditions.current)
    asked = ("plant.kind=external", "task.target=[4, 1, -4.8]")
    dps("init", "asked.yaml", "--from", "bluerov2", "--set", *asked)
    assert load_mission("asked.yaml").reference.goal.settings.target == (4, 1, -4.8)


@pytest.mark.parametrize(("seabed", "floor"), [(None, -4.05), (4.2, -3.6), (3.4, -3.2)])
def test_the_default_fence_is_close_and_keeps_off_the_seabed(seabed, floor):
    mission = real(DIVE, simulation={"seabed_depth": seabed})
    corners = mission.robot_task.fence.corners
    assert corners == pytest.approx(np.array([[-2.5, -2.5, floor], [6.5, 2.5, 1.5]]))
    assert build_mission({"task": DIVE}).robot_task.fence.corners[0].tolist() == [-10, -10, -13]


@pytest.mark.ros
def test_a_real_vehicle_is_not_served_without_a_fence(dps):
    plan = serving_plan("bluerov2_hold", ["plant.kind=external"], LaunchOptions(), "kept")
    with pytest.raises(InputError, match=r"safety\.fence: is required to serve"), plan:
        pass
    assert not Path("kept").exists()


@pytest.mark.slow
def test_a_trial_or_a_deployment_that_leaves_the_fence_in_the_model_is_not_sent():
    changes = ["safety.fence=[[-1, -2, -6], [6, 3, 1]]", "task.duration=90", "safety.probe=false"]
    robot, trial = WiredRobot("auv", changes), Trial(np.zeros(18))
    assert "crossed the fence" in Screen(robot.mission, None, []).withheld(trial).cause
    assert "not sent to the robot" in robot.run(purpose=Purpose.DEPLOYMENT).reason
    assert not np.any(robot.commands)


@pytest.mark.parametrize(
    ("name", "change", "refused"),
    [
        ("bluerov2", "controller.kp=2", True),
        ("bluerov2", "task.model=girona500 plant.thruster_efficiency=1", True),
        ("auv", "controller.kd=0", True),
        ("bluerov2", "task.target=[1,1,-1]", False),
        pytest.param("manipulator", "task.urdf={folder}/long.urdf", True, marks=pytest.mark.mujoco),
    ],
)
def test_a_policy_for_another_robot_or_other_gains_is_refused(tmp_path, name, change, refused):
    urdf = (STORED.parent.parent / "arms" / "six_joint.urdf").read_text()
    (tmp_path / "own.urdf").write_text(urdf)
    (tmp_path / "long.urdf").write_text(urdf.replace('velocity="2.5"', 'velocity="2"'))
    own = [f"task.urdf={tmp_path}/own.urdf"] if name == "manipulator" else []
    mission, path = load_mission(name, own), tmp_path / "policy.json"
    write_policy(path, mission, SavedPolicy(np.ones(mission.policy.size)))
    other = load_mission(name, change.replace("{folder}", str(tmp_path)).split())
    if refused:
        with pytest.raises(InputError, match="another robot or other gains"):
            read_policy_to_drive(path, other)
    else:
        assert read_policy_to_drive(path, other).theta.all()


def test_a_probe_counts_only_for_its_own_wiring(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))

    def wiring(*changes, topic="/cmd_vel"):
        return ProbedWiring(load_mission("auv", ["plant.kind=external", *changes]), [topic])

    wiring().note(passed=True)
    assert wiring("task.target=[1, 1, -1]").has_passed
    assert not (wiring("plant.axes=ned").has_passed)
    assert not (wiring(topic="/other").has_passed)
    wiring().note(passed=False)
    assert not wiring().has_passed


@pytest.mark.slow
def test_all_of_a_drive_is_recorded_and_can_be_fitted_also_after_a_kill(tmp_path):
    robot = WiredRobot("bluerov2", ["plant.reset=home", "safety.rest_tolerance=0.5"])
    axes = robot.mission.robot_task.axes
    robot.executor.link.on_command.append((recorder := DriveRecorder(tmp_path, axes, print)).add)
    robot.run()
    robot.executor.release()
    with recorder.path.open("a") as file:
        file.write("99.5,0.1")
    commands = read_drive(recorder.path, axes)["command"]
    sent = np.array(robot.commands)
    assert commands[commands.any(axis=1)] == pytest.approx(sent[sent.any(axis=1)], abs=1e-7)
    assert sum(one.seconds for one in read_segments(robot.mission, recorder.path, {}, print)) > 30
    with pytest.raises(InputError, match="another robot"):
        read_segments(load_mission("arm"), recorder.path, {}, print)


@pytest.mark.parametrize(
    ("words", "name"),
    [
        (("report", STORED / "format_1_auv", "--out", "mine.txt"), "mine.txt"),
        (("report", STORED / "format_1_auv", STORED / "format_1_arm"), "comparison.html"),
        (("export", STORED / "format_1_auv", "--out", "mine.txt"), "mine.txt"),
        (("calibrate", "auv", STORED / "format_1_auv", "--out", "mine.yaml"), "mine.yaml"),
        (("calibrate", "auv", STORED / "format_1_auv", "--out", "mine.yaml"), "mine-fit.png"),
        (("identify", "auv", "--out", "mine.yaml"), "mine.yaml"),
    ],
    ids=lambda one: one if isinstance(one, str) else one[0],
)
def test_no_command_overwrites_a_file_unasked(dps, words, name):
    Path(name).write_text("mine")
    assert "--force" in dps(*words, status=2).err
    assert Path(name).read_text() == "mine"
    if words[0] == "export":
        dps(*words, "--force")
        assert Path(name).read_text() != "mine"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "stuck", "words"),
    [
        (["task.goal=carry", "task.heading=2"], 3, "its heading ended 2.00 rad off"),
        (["task.goal=carry"], 0, "its position was 2 m off at the end"),
        (["task.goal=hold"], 0, "off in the second half"),
        (["task.goal=reach"], 0, "off at the nearest"),
        (
            ["task.goal=legs", "task.legs=[{goal: hold, heading: 2}, {goal: hold, heading: 0}]"],
            3,
            "in leg 1 hold its heading",
        ),
    ],
)
def test_a_failure_names_the_measure_that_failed(changes, stuck, words):
    calm = ["plant.current=[0, 0, 0]", "task.start=[0, 0, -1]", "plant.sensor_noise=0.001"]
    target = [] if "task.goal=legs" in changes else ["task.target=[2, 0, -2]"]
    robot = WiredRobot("auv", [*calm, *changes, *target, "safety.probe=false"])
    assert robot.run().verdict == "succeeded"
    rng = np.random.default_rng(0)
    robot.takes = lambda command: command * (np.arange(4) != stuck)
    robot.reports = lambda state: state + rng.normal(0, 1e-4, 8)
    outcome = robot.run()
    assert outcome.verdict == "failed"
    assert words in outcome.reason
    assert json.dumps(outcome.episode.success) == "false"
