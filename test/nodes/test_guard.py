"""However the controller ends, a robot that keeps its last command for ever is stopped."""

import fcntl
import os
import signal
import socket
import struct
import subprocess
import sys
import time

import psutil
import pytest

from dps_ros.control.settings import RobotSafety
from support import as_on_a_robot, is_alive, wait_for

pytestmark = pytest.mark.ros
CHANGES = ("task.duration=60", "global.episodes=0", "safety.probe=false")
TIMEOUT = RobotSafety.guard_timeout


@pytest.fixture
def moving(robot, external, probe):
    """A run whose robot is under way, and the commands that it has had."""
    from geometry_msgs.msg import Twist

    robot()
    commands, process = probe.listen(Twist, "cmd_vel"), external("launch", *CHANGES)
    wait_for(lambda: len(commands) > 3)
    return process, commands


def stopped_at(commands):
    return wait_for(lambda: next((t for t, twist in list(commands) if not twist.linear.z), None), 5)


@pytest.mark.parametrize("ending", ["killed", "killed with its launch", "frozen"])
def test_the_guard_stops_the_robot_promptly_and_then_goes(moving, ending):
    process, commands = moving
    controller, guard = process.descendant("controller"), process.descendant("guard")
    began = time.monotonic()
    os.killpg(controller.pid, signal.SIGSTOP if ending == "frozen" else signal.SIGKILL)
    if ending == "killed with its launch":
        process.popen.kill()
    assert stopped_at(commands) - began < (TIMEOUT + 0.2 if ending == "frozen" else 0.5)
    if ending == "frozen":
        controller.kill()
    wait_for(lambda: not is_alive(guard), 10)
    assert not commands[-1][1].linear.z
    assert "stopped the robot, since the controller" in process.output


def test_no_robot_is_driven_without_a_guard(moving):
    process, commands = moving
    process.descendant("guard").kill()
    assert "the guard was killed by SIGKILL" in process.finish(1)
    assert not commands[-1][1].linear.z


def test_these_tests_nodes_listen_on_loopback_alone(spawn):
    if (environment := as_on_a_robot()) is None:
        pytest.skip("ROS itself keeps them local")
    code = "from dps_ros.ros.runtime import open_node; n = open_node('any'); print('up'); n.serve()"
    process = spawn(sys.executable, "-u", "-c", code, env=environment)
    wait_for(lambda: "up" in process.output)
    sockets = psutil.Process(process.popen.pid).net_connections()
    assert {one.laddr.ip for one in sockets} == {"127.0.0.1"}


def test_a_guard_of_the_users_own_joins_a_run_and_outlasts_the_loss_of_our_machine(spawn):
    """With ROS's default discovery, as on a real robot, and so in a network of its own."""
    unshare = ["unshare", "--net", *["--map-root-user"] * (os.geteuid() != 0)]
    if not os.environ.get("CI") and subprocess.run([*unshare, "true"], timeout=10).returncode:
        pytest.skip("needs a network namespace")
    only = ("-o", "python_functions=in_own_network", "-p", "no:cacheprovider")
    assert "1 passed" in spawn(*unshare, sys.executable, "-m", "pytest", *only, __file__).finish()


@pytest.fixture
def default_discovery(monkeypatch):
    assert not any(one.isup for one in psutil.net_if_stats().values())
    set_flags, up_with_multicast = 0x8914, 0x1049
    with socket.socket() as handle:
        fcntl.ioctl(handle, set_flags, struct.pack("16sH22x", b"lo", up_with_multicast))
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
    for name in ("ROS_LOCALHOST_ONLY", "FASTDDS_BUILTIN_TRANSPORTS"):
        monkeypatch.delenv(name, raising=False)


def in_own_network(default_discovery, spawn, namespace, moving, probe):
    from std_msgs.msg import String

    rules = ("--ros-args", "-r", f"__ns:=/{namespace}")
    guard = spawn(sys.executable, "-m", "dps_ros.cli.nodes", "guard", *rules)
    process, commands = moving
    wait_for(lambda: probe.node.count_publishers(f"/{namespace}/cmd_vel") == 3)
    junk = probe.publisher(String, "dps/heartbeat")
    for text in ("", "[]", '{"stop": [["/a", "b", "c"]]}', '{"stop": [[1, 2, 3]]}'):
        junk.publish(String(data=text))
    time.sleep(1)
    assert all(twist.linear.z for _, twist in commands), process.output + guard.output
    ours = [process.descendant("guard"), process.descendant("controller")]
    for one in ours:
        one.suspend()
    began = time.monotonic()
    assert stopped_at(commands) - began < TIMEOUT + 0.2
    for one in ours:
        one.kill()
    assert guard.popen.poll() is None


@pytest.mark.skipif(os.environ.get("ROS_DISTRO") == "humble", reason="it cannot turn discovery off")
@pytest.mark.parametrize(("chosen", "shared"), [(None, False), ("DEFAULT", True)])
def test_a_node_avoids_shared_memory_which_stalls_when_another_joins(spawn, chosen, shared):
    from rclpy.utilities import get_rmw_implementation_identifier

    if "fastrtps" not in get_rmw_implementation_identifier():
        pytest.skip("the stall is one of Fast DDS")
    environment = os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF"}
    environment.pop("FASTDDS_BUILTIN_TRANSPORTS", None)
    environment |= {"FASTDDS_BUILTIN_TRANSPORTS": chosen} if chosen else {}
    code = """
from dps_ros.process import shutdown
from dps_ros.ros.runtime import open_node
open_node("any")
print(open("/proc/self/maps").read())
shutdown.finish(0)
"""
    maps = spawn(sys.executable, "-c", code, env=environment).finish()
    assert ("/dev/shm/fast" in maps) == shared
