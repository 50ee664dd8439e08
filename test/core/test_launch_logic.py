"""What the launch files and `--ros-args` decide, apart from `launch` itself."""

import os
from pathlib import Path

import pytest

from dps_ros.cli.main import parse_arguments
from dps_ros.errors import RunError
from dps_ros.ros.launching.job import Job
from dps_ros.ros.launching.launch_arguments import (
    differing,
    learning_declarations,
    own_arguments,
    plan_learning,
)
from dps_ros.ros.launching.plan import NodeSpec
from dps_ros.ros.launching.supervisor import _verdict

DECLARED = learning_declarations("auv")
DEFAULTS = {name: default for name, (default, _) in DECLARED.items()}
LEARNER, CONTROLLER = NodeSpec("online_learner", {}, leads=True), NodeSpec("controller", {})


def test_only_declared_configurations_are_taken_and_those_that_differ_are_told():
    configurations = DEFAULTS | {"seed": "3", "set": "a=1 b=2", "robot": "arm"}
    taken = own_arguments(DECLARED, configurations)
    assert taken == DEFAULTS | {"seed": "3", "set": "a=1 b=2", "namespace": "/"}
    assert differing(DECLARED, configurations) == "seed:=3 'set:=a=1 b=2'"


@pytest.mark.parametrize(
    ("pushed", "passed", "full"),
    [
        ("/boat", "", "/boat"),
        ("/boat", "boat", "/boat"),
        ("/fleet/boat", "boat", "/fleet/boat"),
        ("/boat", "arm", "/boat/arm"),
        ("/lifeboat", "boat", "/lifeboat/boat"),
        ("/boat", "/arm", "/arm"),
        ("", "arm", "/arm"),
    ],
)
def test_a_namespace_is_never_doubled(pushed, passed, full):
    configurations = DEFAULTS | {"ros_namespace": pushed, "namespace": passed}
    assert own_arguments(DECLARED, configurations)["namespace"] == full


@pytest.mark.ros
def test_two_includes_get_a_plan_each(tmp_path, namespace):
    def plan(**given):
        return plan_learning(DEFAULTS | {"namespace": f"/{namespace}"} | given)

    changes = "task.target=[1, 2, -3] online.episodes=4"
    with (
        plan(out=str(tmp_path / "a"), set=changes) as first,
        plan(out=str(tmp_path / "b"), mission="arm") as second,
    ):
        assert first.mission.document["task"]["target"] == [1, 2, -3]
        assert second.mission.document["task"]["name"] == "arm"
        assert (first.namespace, second.namespace) == (namespace, f"{namespace}/run_2")


@pytest.mark.parametrize(
    ("first", "status", "failure"),
    [
        (LEARNER, 0, None),
        (LEARNER, 2, "online_learner exited with status 2"),
        (CONTROLLER, 0, "controller was interrupted by a signal"),
        (CONTROLLER, -9, "controller was killed by SIGKILL"),
    ],
)
def test_the_first_exit_ends_the_job_and_the_last_frees_its_folder(first, status, failure):
    released = []
    job = Job([LEARNER, CONTROLLER], lambda: released.append(True))
    assert job.exited(first, status, shutting_down=False)
    assert not released
    assert not job.exited(CONTROLLER if first is LEARNER else LEARNER, 130, shutting_down=False)
    assert (job.failure, released) == (failure, [True])


def test_ctrl_c_is_no_failure():
    job = Job([LEARNER, CONTROLLER], lambda: None)
    assert not job.exited(LEARNER, 130, shutting_down=True)
    assert not job.failure


def test_dps_takes_ros_arguments(tmp_path):
    file = tmp_path / "p.yaml"
    file.write_text(
        "/**: {ros__parameters: {use_sim_time: true, sizes: !!python/tuple [1]}}\n"
        "driver: {ros__parameters: {safety: {max_depth: 3}}}"
    )
    passed_on = ["-r", "odom:=nav", "--params-file", str(file), "--log-level", "debug"]
    ros = ["--ros-args", "-r", "__node:=dps", "-r", "__ns:=/boat", *passed_on]
    given = parse_arguments(["launch", "auv", *ros, "--", "--seed", "3", "--ros-args"])
    assert (given.namespace, given.use_sim_time, given.seed) == ("/boat", True, 3)
    assert given.passed_on == passed_on
    calibrate = ["calibrate", "auv", "bag", "--out", "m.yaml"]
    assert parse_arguments([*calibrate, *ros]).remap == ["odom:=nav"]


@pytest.mark.parametrize(
    "text",
    [
        "/**: {ros__parameters: {safety: {max_command: 0.1}}}",
        "controller: {ros__parameters: {safety.max_command: 0.1}}",
        "boat: {controller: {ros__parameters: {safety: {max_command: 0.1}}}}",
        "dps_ros: {ros__parameters: {safety: {max_command: 0.1}}}",
        "safety: {max_command: 0.1}",
    ],
)
@pytest.mark.parametrize("command", ["learn", "launch", "check"])
def test_a_mission_key_in_a_parameter_file_is_refused(dps, command, text):
    Path("p.yaml").write_text(text)
    error = dps(command, "auv", "--ros-args", "--params-file", "p.yaml", status=2).err
    assert "p.yaml: safety.max_command belongs to the mission" in error
    assert "--set safety.max_command=0.1" in error


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["-p", "controller:seed:=3"], "seed belongs to the mission"),
        (["-p", "mine:seed:=3", "-r", "__node:=mine"], "seed belongs to the mission"),
        (["-p", "mission:=arm"], "dps takes mission as an argument"),
        (["-p", "use_sim_time:=perhaps"], "expected true or false"),
        (["-r"], "expected a value"),
        (["-r", "odom"], "expected NAME:=VALUE"),
        (["--params-file", "nowhere.yaml"], "nowhere.yaml"),
    ],
)
def test_bad_ros_arguments_are_named(dps, words, cause):
    assert cause in dps("check", "auv", "--ros-args", *words, status=2).err


@pytest.mark.ros
@pytest.mark.parametrize("plant", ["builtin", "external"])
@pytest.mark.parametrize("rmw", ["rmw_zenoh_cpp", "rmw_fastrtps_cpp"])
def test_a_simulated_run_takes_no_way_off_the_machine(dps, monkeypatch, rmw, plant):
    monkeypatch.setenv("RMW_IMPLEMENTATION", rmw)
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", "robot.invalid:11811")
    with plan_learning(DEFAULTS | {"plant": plant}) as plan:
        environment = os.environ | plan.environment
    is_local = plant == "builtin"
    assert environment["RMW_IMPLEMENTATION"] == ("rmw_fastrtps_cpp" if is_local else rmw)
    assert (environment["ROS_DISCOVERY_SERVER"] == "") == is_local


@pytest.mark.parametrize("resumable", [True, False])
def test_only_a_job_that_can_be_resumed_is_said_to_resume(resumable):
    with pytest.raises(RunError, match="controller was killed by SIGKILL") as raised:
        _verdict(CONTROLLER, -9, resumable=resumable)
    assert ("the same command resumes" in str(raised.value)) == resumable
