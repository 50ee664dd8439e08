import re
import shlex
import sys

import pytest

from dps_ros.process import interrupts, shutdown
from support import ROOT, as_on_a_robot


@pytest.fixture
def runtime(namespace, monkeypatch):
    """A node in this process."""
    from dps_ros.ros.runtime import open_node

    monkeypatch.setattr(interrupts, "defer", lambda: None)
    yield open_node("controller", ["--ros-args", "-r", f"__ns:=/{namespace}"])
    shutdown.finish(1)


@pytest.fixture
def robot(spawn, namespace):
    """Start a robot that knows nothing of dps_ros."""
    return lambda *options, kind="auv", remap=(): spawn(
        sys.executable,
        ROOT / "test" / "robots" / f"{kind}_robot.py",
        *options,
        "--ros-args",
        *(word for rule in (f"__ns:=/{namespace}", *remap) for word in ("-r", rule)),
    )


@pytest.fixture
def external(spawn_dps, namespace):
    """Run a `dps` command against that robot."""
    return lambda command, *changes, target="auv", flags=(): spawn_dps(
        command,
        target,
        "--namespace",
        namespace,
        *flags,
        *["--out", "run"] * (command == "launch"),
        "--set",
        "plant.kind=external",
        *changes,
        env=None if "plant.kind=builtin" in changes else as_on_a_robot(),
    )


@pytest.fixture
def stand_in(spawn):
    """Under its stack's own names."""
    return lambda name, *options: spawn(
        sys.executable, ROOT / "test" / "robots" / f"{name}_robot.py", *options
    )


@pytest.fixture
def example(spawn_dps):
    """Run the command in an example's header; or another `dps` command with its arguments."""

    def run(name, *more, command="launch", remap=True):
        file = ROOT / "examples" / name / "mission.yaml"
        (line,) = re.findall(r"^#   dps launch mission.yaml(.*)", file.read_text(), re.M)
        return spawn_dps(command, file, *shlex.split(line) * remap, *more, env=as_on_a_robot())

    return run


@pytest.fixture
def node(spawn, namespace):
    """Start one node by hand, on the mission in m.yaml."""
    return lambda name, *more: spawn(
        sys.executable,
        "-m",
        "dps_ros.cli.nodes",
        name,
        "--ros-args",
        "-r",
        f"__ns:=/{namespace}",
        "-p",
        "mission:=m.yaml",
        "-p",
        "out:=nodes",
        *more,
    )
