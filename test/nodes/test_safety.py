"""Whatever goes wrong, a robot that keeps its last command for ever ends with a zero one."""

import signal
import time

import pytest

from dps_ros.config.yaml_text import to_yaml
from dps_ros.mission.mission_file import load_mission
from support import LATE_KERNEL, PATIENT, journal, wait_for

pytestmark = pytest.mark.ros
CHANGES = ("task.duration=3", "global.episodes=0", "online.episodes=2", "safety.probe=false")


@pytest.fixture
def commands(probe):
    from geometry_msgs.msg import Twist

    return probe.listen(Twist, "cmd_vel")


def is_zero(twist):
    return not any((twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z))


def wait_until_moving(commands):
    wait_for(lambda: len(commands) > 3 and not is_zero(commands[-1][1]))


def first_zero(commands):
    return wait_for(
        lambda: next((when for when, twist in list(commands) if is_zero(twist)), None), 10
    )


def test_bad_state_stops_the_robot_and_the_episode_is_retried(
    robot, external, probe, commands, tmp_path
):
    causes = {
        "silence": "no new state",
        "nan": "not finite",
        "relocalise": "a jump in position",
        "forward": "jump",
        "backward": "jumped back",
    }
    robot("--faults", *causes, "--delay", 0)
    process = external("launch", *CHANGES, f"online.episodes={2 * len(causes)}")
    for number, fault in enumerate(causes):
        wait_for(lambda number=number: len(journal(tmp_path / "run")) == 2 * number)
        wait_for(lambda: not commands or is_zero(commands[-1][1]))
        commands.clear()
        wait_for(lambda: sum(not is_zero(twist) for _, twist in list(commands)) > 3)
        commands.clear()
        probe.call("fault")
        began = time.monotonic()
        assert first_zero(commands) - began < 0.5, fault
    process.finish()
    lines = journal(tmp_path / "run")
    for void, retry, cause in zip(lines[::2], lines[1::2], causes.values(), strict=True):
        assert (void["status"], void["reward"], retry["status"]) == ("void", None, "ok")
        assert cause in void["cause"]
        assert retry["role"] == void["role"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_to_the_launch_sends_a_zero_command(robot, external, commands, number):
    robot()
    process = external("launch", *CHANGES, "task.duration=20")
    wait_until_moving(commands)
    process.descendants()
    process.popen.send_signal(number)
    process.finish(-number if number == signal.SIGKILL else 130)
    wait_for(lambda: not process.descendants(), 10)
    wait_for(lambda: is_zero(commands[-1][1]), 2)


def test_the_controller_comes_to_rest_when_its_learner_dies(robot, node, commands, tmp_path):
    robot()
    mission = load_mission("auv", [*CHANGES, "task.duration=60", "plant.kind=external"])
    (tmp_path / "m.yaml").write_text(to_yaml(mission.document))
    controller, _, learner = map(node, ("controller", "global_learner", "online_learner"))
    wait_until_moving(commands)
    learner.popen.kill()
    stopped = first_zero(commands)
    time.sleep(1)
    assert all(is_zero(twist) for when, twist in commands if when >= stopped)
    assert controller.popen.poll() is None


SLOW_CONTROLLER = """
import sys, time
from dps_ros.maths.compiled import compiled
from dps_ros.controllers import Controller

@compiled
def pause():
    return 1.2

class Slow(Controller):
    resets = 0

    def reset(self):
        self.resets += 1
        if "controller" in sys.argv and self.resets == 3:  # Two are the node's rehearsals.
            time.sleep(pause())

    def command(self, reference, state):
        return reference.position - state.position
"""


def test_a_stall_of_the_controller_is_named_and_not_blamed_on_its_learner(
    robot, external, tmp_path
):
    pytest.importorskip("numba")
    (tmp_path / "slow.py").write_text(SLOW_CONTROLLER)
    robot("--speed", 1)
    changes = ("controller.name=slow.py:Slow", "task.duration=0.5", "online.episodes=1")
    patient = ("safety.state_timeout=20", "safety.guard_timeout=20")
    process = external("launch", *CHANGES, *patient, *changes)
    assert process.popen.wait(120) == 0, process.output
    assert LATE_KERNEL in process.output
    assert [line["status"] for line in journal(tmp_path / "run")] == ["ok"]


@pytest.mark.parametrize(
    ("reset", "cause"), [("failing", "the winch is stuck"), ("hanging", "did not answer")]
)
def test_a_simulator_that_fails_in_a_reset_costs_no_episode(robot, node, tmp_path, reset, cause):
    names = [f"{name}:=dps/simulated/{name}" for name in ("cmd_vel", "reset")]
    robot("--reset", reset, remap=("__node:=simulator", *names))
    mission = load_mission("auv", [*CHANGES, "plant.reset_timeout=3"])
    (tmp_path / "m.yaml").write_text(to_yaml(mission.document))
    controller, *_ = map(node, ("controller", "global_learner", "online_learner"))
    assert cause in controller.finish(1, timeout=60)
    assert not journal(tmp_path / "nodes")


def test_the_fence_ends_the_episode_at_once(robot, external, commands, tmp_path):
    robot("--speed", 3, "--rate", 20)
    changes = (
        "task.duration=60",
        "task.target=[1, 0, -3]",
        "simulation.current=[0, 0, 0]",  # So that the model does not foresee it.
        "online.episodes=1",
        *PATIENT,
    )
    external("launch", *CHANGES, *changes, "safety.fence=[[-0.2, -1, -9], [5, 1, 1]]").finish()
    (line,) = journal(tmp_path / "run")
    assert (line["status"], line["success"]) == ("aborted", False)
    assert "fence at x" in line["cause"]
    assert len(commands) < 400
    assert is_zero(commands[-1][1])


@pytest.mark.parametrize("robot_comes", ["first", "later"])
def test_a_simulated_run_does_not_drive_a_robot_on_its_topics(
    robot, external, commands, robot_comes, tmp_path
):
    if robot_comes == "first":
        robot()
    process = external(
        "launch", *CHANGES, "plant.kind=builtin", "online.episodes=9000", "online.contraction=0.99"
    )
    if robot_comes == "later":
        wait_for(lambda: journal(tmp_path / "run"))
        robot()
    assert "must not drive a robot" in process.finish(1, timeout=60)
    assert not commands


def test_a_robot_whose_states_spoil_a_simulated_run_is_named_as_the_cause(
    external, probe, tmp_path
):
    from nav_msgs.msg import Odometry

    endless = ("online.episodes=9000", "online.contraction=0.99", "safety.max_failures=1")
    process = external("launch", *CHANGES, "plant.kind=builtin", *endless)
    wait_for(lambda: journal(tmp_path / "run"))
    odometry, state = probe.publisher(Odometry, "odom"), Odometry(child_frame_id="base_link")
    state.header.frame_id, state.header.stamp.sec = "odom", 2**31 - 1
    wait_for(lambda: odometry.publish(state) or process.popen.poll() is not None)
    assert "must not drive a robot" in process.finish(1)


def test_a_simulated_run_reaches_no_robot_that_it_cannot_see(external, probe, commands, namespace):
    from std_srvs.srv import Trigger

    resets = []
    probe.node.create_service(Trigger, "reset", lambda _, answer: resets.append(1) or answer)
    external("launch", *CHANGES, "plant.kind=builtin").finish()
    assert not commands
    assert not resets
    rule = ("--remap", "dps/simulated/cmd_vel:=cmd_vel")
    assert "must stay" in external(
        "launch", *CHANGES, "plant.kind=builtin", "online.episodes=3", flags=rule
    ).finish(2)
