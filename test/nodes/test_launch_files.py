"""The launch files under the real `ros2 launch`."""

import os
import signal

import pytest

from support import SHORT, journal, stored, wait_for

pytestmark = [pytest.mark.ros, pytest.mark.launch_ros]
CHANGES = (*SHORT, "online.episodes=6")


@pytest.fixture
def launch(spawn, namespace):
    return lambda name, *arguments: spawn(
        "ros2", "launch", "dps_ros", f"{name}.launch.py", f"namespace:={namespace}", *arguments
    )


@pytest.mark.parametrize(
    ("name", "mission", "changes"),
    [("auv", "auv", CHANGES), ("learn", "auv", CHANGES), ("arm", "arm", ("online.episodes=4",))],
)
def test_learning_equals_dps_learn_and_shuts_down(dps, launch, name, mission, changes):
    arguments = [f"mission:={mission}"] * (name == "learn")
    process = launch(name, *arguments, "out:=nodes", "seed:=3", f"set:={' '.join(changes)}")
    dps("learn", mission, "--out", "local", "--seed", 3, "--set", *changes)
    assert "after learning" in process.finish()
    assert "ERROR" not in process.output
    assert journal("nodes") == journal("local")
    assert not process.descendants()


def test_deployment(dps, launch):
    dps("learn", "auv", "--out", "run", "--set", "online.episodes=0")
    assert "The policy succeeded" in launch("deploy", "policy:=run/policy.json").finish()


def test_serving(launch, probe, tmp_path):
    process = launch("serve", "source:=auv", "out:=served")
    wait_for(lambda: "ready for goals" in process.output, 120)
    probe.call("dps/stop")
    process.finish()
    assert (tmp_path / "served" / "model.json").exists()


def test_arguments_are_documented(launch):
    output = launch("auv", "--show-args").finish()
    assert all(f"'{name}'" in output for name in ("mission", "out", "plant", "gui", "rviz"))
    assert "no description given" not in output


def test_bad_input_is_refused_before_anything_starts(launch):
    output = launch("auv", "set:=online.epsodes=3").finish(1)
    assert "did you mean 'episodes'" in output
    assert "process started" not in output


def test_a_dead_node_fails_the_launch(launch, tmp_path):
    process = launch("auv", "out:=run")
    wait_for(lambda: journal(tmp_path / "run", "online"))
    next(child for child in process.descendants() if child.name() == "controller").kill()
    assert "controller was killed" in process.finish(1)
    assert not process.descendants()


@pytest.mark.gazebo
def test_no_gzserver_outlives_ctrl_c(launch, tmp_path):
    process = launch("auv", "out:=run", "plant:=gazebo")
    wait_for(lambda: journal(tmp_path / "run", "online"), 180)
    assert any(child.name() == "gzserver" for child in process.descendants())
    os.killpg(process.popen.pid, signal.SIGINT)
    process.popen.wait(30)
    wait_for(lambda: not process.descendants(), 5)


def test_no_node_outlives_a_killed_launch(launch, tmp_path):
    process = launch("auv", "out:=run")
    wait_for(lambda: journal(tmp_path / "run", "online"))
    assert len(process.descendants()) == 4
    process.popen.kill()
    wait_for(lambda: not process.descendants(), 5)


PARENT = """
from launch import LaunchDescription
from launch.actions import *
from launch_ros.actions import PushRosNamespace
from launch_ros.substitutions import FindPackageShare

def ours(name, **arguments):
    file = [FindPackageShare("dps_ros"), f"/launch/{{name}}.launch.py"]
    return GroupAction([IncludeLaunchDescription(file, launch_arguments=arguments.items())])

def generate_launch_description():
    return LaunchDescription([
        DeclareLaunchArgument("namespace", default_value="{namespace}"),
        PushRosNamespace("{namespace}"),
        ExecuteProcess(cmd=["sleep", "600"]),
        ours("auv", out="first", set="{changes}"),
        ours("arm", out="second", namespace="arm", set="online.episodes=4"),
        ours("auv", set="online.epsodes=3"),
    ])
"""


def test_included_twice_it_leaves_its_parent_running(spawn, namespace, probe, tmp_path):
    text = PARENT.format(namespace=namespace, changes=" ".join(CHANGES))
    (tmp_path / "parent.launch.py").write_text(text)
    process, seen = spawn("ros2", "launch", "parent.launch.py"), set()

    def both_are_done():
        seen.update(probe.node.get_node_names_and_namespaces())
        return process.output.count("after learning") == 2

    wait_for(both_are_done, 180)
    # `launch` can hang if Ctrl-C interrupts its handling of an exit.
    wait_for(lambda: process.output.count("finished cleanly") == 8, 20)
    assert [child.name() for child in process.descendants()] == ["sleep"]
    assert {("controller", f"/{namespace}"), ("controller", f"/{namespace}/arm")} <= seen
    names = [
        stored(tmp_path / out, "policy")["mission"]["task"]["name"] for out in ("first", "second")
    ]
    assert names == ["auv", "arm"]
    assert "did you mean 'episodes'" in process.output
    os.killpg(process.popen.pid, signal.SIGINT)
    process.finish()
