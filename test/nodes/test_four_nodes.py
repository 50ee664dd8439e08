"""The four nodes end to end over DDS, with the built-in simulator."""

import json
import math
import random
import signal
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from dps_ros.config.yaml_text import to_yaml
from dps_ros.mission.mission_file import load_mission
from dps_ros.store.policy_file import SavedPolicy, write_policy
from support import PATIENT, SHORT, journal, stored, wait_for

pytestmark = [pytest.mark.ros, pytest.mark.usefixtures("no_report")]
CHANGES = (*SHORT, "online.episodes=12")
LONG = (*SHORT, "online.episodes=150")
# With the usual contraction, the search would converge within seconds.
ENDLESS = (*SHORT, "online.episodes=5000", "online.contraction=0.99")


@pytest.fixture
def launch(spawn_dps, namespace):
    return lambda *changes, mission="auv", out="nodes": spawn_dps(
        "launch", mission, "--out", out, "--namespace", namespace, "--set", *changes
    )


def in_one_process(dps, *changes, mission="auv"):
    dps("learn", mission, "--out", "local", "--set", *changes)
    return journal("local")


@pytest.mark.parametrize(
    ("mission", "changes"),
    [
        ("auv", ("online.episodes=10",)),
        ("auv", (*CHANGES, "plant.sensor_noise=0.02", "plant.current_noise=0.03")),
        ("arm", ("online.episodes=8",)),
    ],
    ids=["quiet", "noisy", "arm"],
)
def test_launch_and_learn_give_the_same_run(dps, launch, mission, changes):
    process = launch(*changes, mission=mission)
    expected = in_one_process(dps, *changes, mission=mission)
    assert "after learning" in process.finish()
    assert journal("nodes") == expected
    assert stored("nodes", "summary") == stored("local", "summary")
    assert not process.descendants()


def test_frames_survive_the_messages_at_another_heading(dps, launch):
    changes = (*CHANGES, "plant.heading=2.2")
    process = launch(*changes)
    expected = [line["reward"] for line in in_one_process(dps, *changes)]
    process.finish()
    assert [line["reward"] for line in journal("nodes")] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "order",
    [
        ("online_learner", "controller", "simulator", "global_learner"),
        ("global_learner", "simulator", "controller", "online_learner"),
    ],
)
def test_nodes_start_in_any_order(dps, node, probe, order):
    from std_msgs.msg import Float64

    from dps_ros.ros.runtime import latched

    rewards = probe.listen(Float64, "dps/reward", latched(1000))
    Path("m.yaml").write_text(to_yaml(load_mission("auv", CHANGES).document))
    nodes = {}
    for name in order:
        nodes[name] = node(name)
        wait_for(lambda name=name: name in probe.node.get_node_names())
    nodes["online_learner"].finish()
    assert journal("nodes") == in_one_process(dps, *CHANGES)
    heard, online = [one.data for _, one in rewards], journal("nodes", "online")
    assert set(heard) <= {line["reward"] for line in journal("nodes")}
    # The global learner's rewards may arrive at any time, so they are passed over.
    simulated = {line["reward"] for line in journal("nodes", "global")}
    expected = [line["reward"] for line in online if line["reward"] not in simulated]
    assert [reward for reward in heard if reward not in simulated] == expected != []


def test_two_runs_at_once_do_not_meet(dps, launch):
    first, second = launch(*LONG, out="a"), launch(*LONG, "seed=1", out="b")
    expected = in_one_process(dps, *LONG)
    assert "Another simulated run" in first.finish() + second.finish()
    assert journal("a") == expected
    assert {line["status"] for line in journal("b")} == {"ok"}


def test_real_time_on_request(launch, tmp_path):
    launch(*SHORT, *PATIENT, "online.episodes=2", "plant.real_time=true").finish()
    lines = journal(tmp_path / "nodes", "online")
    assert [line["status"] for line in lines] == ["ok", "ok"]
    # Above the 2 s of the stamps, since in real time the wall clock counts.
    assert all(line["seconds"] > 2 for line in lines)


def test_kill_9_of_each_process_loses_nothing(dps, launch):
    expected, rng = in_one_process(dps, *LONG), random.Random(0)
    for victim in ("online_learner", "controller", "simulator", "global_learner", None):
        before = len(journal("nodes", "online"))
        process = launch(*LONG)
        wait_for(lambda before=before: len(journal("nodes", "online")) > before)
        time.sleep(rng.uniform(0, 0.1))
        if victim:
            process.descendant(victim).kill()
            assert f"{victim} was killed by SIGKILL" in process.finish(1)
        else:
            process.descendants()
            process.popen.kill()
        wait_for(lambda process=process: not process.descendants(), 10)
    launch(*LONG).finish()
    assert journal("nodes") == expected
    assert stored("nodes", "policy") == stored("local", "policy")


def test_late_repeated_malformed_and_foreign_messages_change_nothing(dps, launch, probe):
    from nav_msgs.msg import Odometry
    from std_msgs.msg import String

    topics = ("dps/request", "dps/result", "dps/status")
    heard = {topic: probe.listen(String, topic) for topic in topics}
    process = launch(*LONG)
    wait_for(lambda: all(len(messages) > 2 for messages in heard.values()))
    publishers = {topic: probe.publisher(String, topic) for topic in topics}
    time.sleep(0.6)  # Past the start, where another publisher of state would end a simulated run.
    odometry = probe.publisher(Odometry, "odom")
    junk = ["", "{", "null", "[]", '{"mission": 1}', "[" * 5000, "\N{SNOWMAN}"]
    sent = 0
    while process.popen.poll() is None and sent < 100:
        sent += 1
        odometry.publish(Odometry(child_frame_id="another_robot"))
        for topic, publisher in publishers.items():
            old = heard[topic][sent % 2][1].data
            texts = (message.data for _, message in reversed(heard[topic]))
            latest = json.loads(next(text for text in texts if text not in junk))
            forged = [
                latest | {"mission": "another", "reward": 99},
                latest | {"server": "x", "id": ["y", 10**6], "reward": 99},
                latest | {"order": {"trial": [math.nan] * 18}, "reward": "high", "id": None},
            ]
            for text in [old, junk[sent % len(junk)], json.dumps(forged[sent % 3])]:
                publisher.publish(String(data=text))
        time.sleep(0.02)
    process.finish()
    assert sent > 20
    assert journal("nodes") == in_one_process(dps, *LONG)


def test_pause_resume_and_stop(dps, launch, probe):
    from diagnostic_msgs.msg import DiagnosticArray
    from std_msgs.msg import String

    def holds_a_trial_back(heard):
        status = json.loads(heard[1].data)
        return status["activity"] == "paused" and status["id"]

    diagnostics = probe.listen(DiagnosticArray, "/diagnostics")
    statuses = probe.listen(String, "dps/status")
    process = launch(*ENDLESS)
    wait_for(lambda: len(journal("nodes", "online")) > 3)
    assert not probe.call("dps/resume").success
    assert probe.call("dps/pause").success
    wait_for(lambda: diagnostics and diagnostics[-1][1].status[0].message.startswith("paused"))
    # The learner asks for its next trial only once the last is on record.
    wait_for(lambda: any(map(holds_a_trial_back, list(statuses))))
    count = len(journal("nodes"))
    time.sleep(1)
    assert len(journal("nodes")) == count
    assert probe.call("dps/resume").success
    wait_for(lambda: len(journal("nodes")) > count + 3)
    probe.call("dps/stop")
    assert "stopped on request" in process.finish()
    kept = [line["reward"] for line in journal("nodes") if line["status"] == "ok"]
    unbroken = in_one_process(dps, *ENDLESS, f"online.episodes={len(kept)}")
    assert kept == [line["reward"] for line in unbroken[: len(kept)]]
    assert not stored("nodes", "summary")["final_is_fresh"]


def test_a_second_launch_on_the_folder_is_refused_and_ctrl_c_ends_all(launch, tmp_path):
    first = launch(*ENDLESS)
    wait_for(lambda: journal(tmp_path / "nodes", "online"))
    assert "in use by another run" in launch(*ENDLESS).finish(2)
    first.descendants()
    first.popen.send_signal(signal.SIGINT)
    first.finish(130)
    assert not first.descendants()


def test_a_node_that_is_signalled_alone_is_named(launch, tmp_path):
    process = launch(*ENDLESS)
    wait_for(lambda: journal(tmp_path / "nodes", "online"))
    process.descendant("simulator").terminate()
    assert "simulator was interrupted by a signal" in process.finish(130)
    assert not process.descendants()


def test_a_missing_simulator_is_told_from_a_users_missing_node(node, probe, namespace, tmp_path):
    def deploy(seconds):
        mission = load_mission(
            "auv", ["controller.name=external", f"plant.connect_timeout={seconds}"]
        )
        (tmp_path / "m.yaml").write_text(to_yaml(mission.document))
        write_policy(tmp_path / "policy.json", mission, SavedPolicy(np.zeros(18)))
        return node("controller", "-p", "policy:=policy.json")

    assert "the simulator was not ready within plant.connect_timeout" in deploy(0.5).finish(1)
    node("simulator")
    wait_for(lambda: probe.node.count_publishers(f"/{namespace}/odom"))
    output = deploy(5).finish(1)
    assert "start your controller with" in output
    assert "simulator" not in output


def test_rviz_topics(launch, probe):
    from geometry_msgs.msg import PoseStamped
    from nav_msgs.msg import Path as PathMessage
    from visualization_msgs.msg import MarkerArray

    from dps_ros.ros.runtime import latched

    scene = probe.listen(MarkerArray, "dps/scene", latched())
    best = probe.listen(PathMessage, "dps/best_path", latched())
    path, pose = probe.listen(PathMessage, "dps/path"), probe.listen(PoseStamped, "dps/pose")
    launch("online.episodes=8").finish()
    target, fence = scene[0][1].markers
    assert (target.points[0].x, target.points[0].z, target.scale.x) == (4, -4.8, 2)
    assert len(fence.points) == 24
    points = np.array([[p.pose.position.x, p.pose.position.z] for p in best[-1][1].poses])
    assert np.linalg.norm(points - [4, -4.8], axis=1).min() < 1
    assert max(len(message.poses) for _, message in path) > 10
    assert min(message.pose.position.z for _, message in pose) < -2


def test_pi2_runs_on_the_arm(dps, launch):
    changes = (
        "policy.name=dmp",
        "global.episodes=600",
        "online.episodes=14",
        "online.method=pi2",
        "online.exploration=per_step",
        "online.population=5",
    )
    process = launch(*changes, mission="arm")
    expected = in_one_process(dps, *changes, mission="arm")
    process.finish()
    assert journal("nodes") == expected
    assert stored("nodes", "policy")["theta"] != stored("nodes", "handover")["theta"]


def test_a_node_refuses_mission_keys_as_parameters(spawn, tmp_path):
    (tmp_path / "p.yaml").write_text("/**: {ros__parameters: {safety: {max_command: 0.1}}}")
    ros = ("--ros-args", "-p", "mission:=auv", "--params-file", "p.yaml")
    output = spawn(sys.executable, "-m", "dps_ros.cli.nodes", "controller", *ros).finish(2)
    assert "safety.max_command belongs to the mission" in output


def test_ros_arguments_reach_the_nodes_which_answer_while_they_search(spawn_dps, probe, namespace):
    from rcl_interfaces.srv import GetParameters

    endless = ("global.episodes=100000000", "global.tolerance=0")
    ros = ("--ros-args", "-r", f"__ns:=/{namespace}", "-p", "frame:=site")
    process = spawn_dps("launch", "auv", "--out", "run", "--set", *endless, *ros)
    wait_for(lambda: "global:" in process.output)
    for node, name, value in (("global_learner", "out", "run"), ("controller", "frame", "site")):
        ask = partial(probe.call, f"{node}/get_parameters", GetParameters, names=[name])
        assert wait_for(lambda ask=ask: ask().values)[0].string_value.endswith(value)
