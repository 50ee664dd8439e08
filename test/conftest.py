import importlib.util
import os
import shutil
import subprocess
import sys
import uuid
from dataclasses import dataclass
from types import SimpleNamespace

import pytest

from dps_ros.cli.main import main
from dps_ros.errors import InputError, RunError
from dps_ros.process import interrupts
from dps_ros.robots.descriptions.packages import find_package
from dps_ros.simulators.gazebo.installation import Installation as Classic
from dps_ros.simulators.gz.installation import Installation as Harmonic
from support import ROOT, Process

# Nothing a test sends may leave this machine, or reach a robot on the user's own domain.
_WORKER = os.environ.get("PYTEST_XDIST_WORKER", "").removeprefix("gw")
_PROCESS = os.getppid() + int(_WORKER) if _WORKER else os.getpid()
os.environ["ROS_DOMAIN_ID"] = str(30 + _PROCESS % 60)
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
else:
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_STATIC_PEERS="")


def _has(installation):
    try:
        return bool(installation.find())
    except RunError:
        return False


def _has_vendor_arms():
    try:
        return bool(find_package("example-robot-data", []))
    except InputError:
        return False


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """With `make test`, all processes but one begin with the tests that wait on the clock."""
    groups = max(int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1")) - 1, 1)
    items.sort(key=lambda item: not _waits_on_clock(item))
    for number, item in enumerate(items):
        file = item.nodeid.partition("::")[0]
        group = f"clock_{number % groups}" if _waits_on_clock(item) else file
        item.add_marker(pytest.mark.xdist_group(group))


def _waits_on_clock(item):
    return "nodes/" in item.nodeid.partition("::")[0]


def pytest_runtest_setup(item):
    if _WORKER and not _waits_on_clock(item):
        # The others' robots must not look silent for want of a core.
        os.nice(max(10 - os.nice(0), 0))
    lacking = pytest.fail if os.environ.get("CI") else pytest.skip
    for marker, module in (("ros", "rclpy"), ("mujoco", "mujoco"), ("actions", "nav2_msgs")):
        if item.get_closest_marker(marker) and not importlib.util.find_spec(module):
            lacking(f"{module} is not installed")
    if item.get_closest_marker("tf") and not importlib.util.find_spec("tf2_ros"):
        pytest.skip("tf2_ros has no wheel")
    if item.get_closest_marker("vendor_arms") and not _has_vendor_arms():
        lacking("example-robot-data is not installed; `make dev` installs it")
    for marker, kind, target in (("gazebo", Classic, "gazebo-root"), ("gz", Harmonic, "gz-env")):
        if item.get_closest_marker(marker) and not _has(kind):
            lacking(f"this Gazebo is not installed; `make {target}` installs it")
    if item.get_closest_marker("launch_ros") and not (
        importlib.util.find_spec("launch_ros")
        and shutil.which("ros2")
        and subprocess.run(["ros2", "pkg", "prefix", "dps_ros"], timeout=60).returncode == 0
    ):
        pytest.skip("needs launch_ros, the ros2 tool, and dps_ros built with colcon")
    if item.get_closest_marker("slow") and not importlib.util.find_spec("numba"):
        pytest.skip("too slow without Numba")


@dataclass
class Result:
    status: int
    out: str
    err: str


@pytest.fixture
def dps(capsys, monkeypatch, tmp_path):
    """Run `dps` in this process, from a scratch folder."""
    monkeypatch.setattr(interrupts, "install", lambda: None)
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        capsys.readouterr()
        result = Result(main([str(word) for word in arguments]), *capsys.readouterr())
        assert result.status == status, result.err
        return result

    return run


@pytest.fixture
def no_report(monkeypatch):
    """For runs of `dps learn` whose pictures would only cost time."""
    monkeypatch.setattr("dps_ros.cli.local.close_run", lambda folder: None)


@pytest.fixture
def spawn(tmp_path):
    """Start a process that is ended, with its children, when the test is over."""
    started = []

    def start(*command, **options):
        started.append(Process(command, tmp_path / f"process_{len(started)}.log", **options))
        return started[-1]

    yield start
    for process in started:
        process.end()


@pytest.fixture
def spawn_dps(spawn):
    return lambda *arguments, **options: spawn(
        sys.executable, "-m", "dps_ros", *arguments, **options
    )


@pytest.fixture
def namespace():
    return f"test_{uuid.uuid4().hex[:8]}"


@pytest.fixture
def probe(namespace):
    from probe import Probe

    node = Probe(namespace)
    yield node
    node.close()


@pytest.fixture
def served(tmp_path):
    """Make a robot that is served in this process. Each piece of planning costs a fixed time."""
    from benchmarks.served_robot import ServedRobot

    return lambda *changes, name="auv", piece=0.01, **more: ServedRobot(
        name, tmp_path / "kept", changes, piece=piece, **more
    )


@pytest.fixture
def mavlink_vehicles(monkeypatch):
    """Stand-ins for ArduSub, which all send to one `address` on loopback."""
    monkeypatch.syspath_prepend(ROOT / "test" / "robots")
    from mavlink_vehicle import PARAMETERS, MavlinkVehicle, free_port

    def add(**options):
        started.append(MavlinkVehicle(port, **options))
        return started[-1]

    port, started = free_port(), []
    address = f"udpin:127.0.0.1:{port}"
    keys = "plant.kind=ardusub", f"plant.address={address}"
    yield SimpleNamespace(add=add, address=address, keys=keys, parameters=PARAMETERS)
    for vehicle in started:
        vehicle.close()
