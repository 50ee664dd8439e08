"""The server's start, its failures and its files."""

import os
import shutil
import signal
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pytest

from dps_ros.errors import RunError
from dps_ros.mission.mission_file import load_mission
from dps_ros.simulators.base.scratch import ScratchFolder
from dps_ros.simulators.gazebo import Gazebo
from dps_ros.simulators.gazebo.bridge import Bridge
from dps_ros.simulators.gazebo.installation import Installation
from dps_ros.simulators.gazebo.plugin import compiled_plugin
from dps_ros.simulators.gazebo.server_files import ServerFiles
from support import wait_for


@pytest.mark.gazebo
@pytest.mark.parametrize(
    ("number", "cause"), [(signal.SIGKILL, "killed by SIGKILL"), (signal.SIGSTOP, "hangs")]
)
def test_every_request_to_a_failed_server_gives_the_first_cause(number, cause):
    mission = load_mission("auv")
    with Gazebo().open(mission.task, mission.plant_world.conditions) as bridge:
        (server,) = (one for one in psutil.Process().children() if one.name() == "gzserver")
        server.send_signal(number)
        wait_for(lambda: server.status() in (psutil.STATUS_STOPPED, psutil.STATUS_ZOMBIE))
        for _ in range(3):
            with pytest.raises(RunError, match=cause):
                bridge.advance(np.zeros(4))


def test_a_killed_runs_folder_is_cleared_and_a_live_ones_is_kept(spawn, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(root := Path(tempfile.mkdtemp())))
    code = "from dps_ros.simulators.base.scratch import *"
    code += "; s=ScratchFolder(); print(s.path); time.sleep(60)"
    environment = os.environ | {"TMPDIR": str(root)}
    killed, live = (spawn(sys.executable, "-uc", code, env=environment) for _ in range(2))
    folders = [Path(wait_for(lambda one=one: one.output.strip())) for one in (killed, live)]
    (root / "dps-gazebo-notes").mkdir()
    killed.popen.kill()
    killed.popen.wait(5)
    ScratchFolder().close()
    assert set(root.iterdir()) == {folders[1], root / "dps-gazebo-notes"}
    shutil.rmtree(root)


@pytest.mark.gazebo
def test_a_server_leaves_no_temporary_file(monkeypatch):
    mission = load_mission("auv")
    with tempfile.TemporaryDirectory() as root:
        monkeypatch.setattr(tempfile, "tempdir", root)
        monkeypatch.setenv("TMPDIR", root)
        with Gazebo().open(mission.task, mission.plant_world.conditions):
            assert os.listdir(root)
        assert os.listdir(root) == []


def test_a_missing_gazebo_says_what_to_install(dps, monkeypatch, tmp_path):
    monkeypatch.setenv("DPS_GAZEBO_ROOT", str(tmp_path / "nowhere"))
    assert "apt install gazebo" in dps("learn", "auv", "--set", "plant.kind=gazebo", status=1).err
    assert not list(tmp_path.iterdir())


def test_a_missing_compiler_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(RunError, match=r"apt install g\+\+"):
        compiled_plugin(Installation(None))


@pytest.mark.gazebo
def test_the_server_that_gazebo_ros_starts_has_our_namespace_and_clock_and_stays_local(spawn):
    mission = load_mission("auv")
    task, conditions = mission.task, mission.plant_world.conditions
    with closing(ServerFiles(task, conditions)) as files:
        environment = os.environ | files.environment | files.launchers("boat")
        process = spawn("gzserver", files.world, env=environment | {"HOME": str(files.folder)})
        with closing(Bridge(task, conditions, files.socket)) as bridge:
            server = psutil.Process(process.popen.pid)
            assert server.name() == "gzserver"
            assert "--ros-args --remap __ns:=/boat --remap /clock:=clock" in " ".join(
                server.cmdline()
            )
            assert {one.laddr.ip for one in server.net_connections("tcp")} == {"127.0.0.1"}

            bridge.set_clock(1_800_000_000 * 10**9)
            bridge.reset(
                conditions, task.robot.dynamics.body_at(conditions, mission.reference.start)
            )
            for _ in range(25):
                bridge.advance(np.zeros(4))
            statistics = files.installation.command(["gz", "stats", "-p", "-d", "1"], files.folder)
            at_home = environment | {"HOME": str(files.folder)}
            # On a busy machine it may hear nothing within its second.
            lines = wait_for(lambda: spawn(*statistics, env=at_home).finish().splitlines())
            assert float(lines[-1].split(",")[1]) == pytest.approx(1_800_000_002.5, abs=0.03)
