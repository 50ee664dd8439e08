"""Finding Harmonic, and the life of its server."""

import ipaddress
import signal

import numpy as np
import psutil
import pytest

from dps_ros.errors import RunError
from dps_ros.mission.mission_file import load_mission
from dps_ros.simulators.gz import conda_forge
from dps_ros.simulators.gz.installation import PREFIX_VARIABLE, Installation
from support import is_alive


@pytest.fixture
def physics():
    mission = load_mission("auv", ["plant.kind=gz"])
    conditions, dynamics = mission.plant_world.conditions, mission.task.robot.dynamics
    with mission.plant_world.simulator.open(mission.task, conditions) as opened:
        opened.reset(conditions, dynamics.body_at(conditions, mission.reference.start))
        yield opened
    assert opened.host.process.poll() is not None
    assert not opened.host.folder.exists()


@pytest.mark.gz
def test_it_listens_on_loopback_alone(physics):
    physics.advance(np.zeros(4))
    sockets = psutil.Process(physics.host.process.pid).net_connections("inet")
    assert len(sockets) >= 4
    assert all(ipaddress.ip_address(one.laddr.ip).is_loopback for one in sockets), sockets


@pytest.mark.gz
@pytest.mark.parametrize(
    ("number", "cause"),
    [
        (signal.SIGSEGV, "killed by SIGSEGV"),
        (signal.SIGTERM, "killed by SIGTERM"),
        (signal.SIGSTOP, "hangs"),
    ],
)
def test_a_crash_or_a_hang_is_named_each_time(physics, number, cause):
    physics.advance(np.zeros(4))
    (server := psutil.Process(physics.host.process.pid)).send_signal(number)
    for ask in (lambda: physics.advance(np.zeros(4)), physics.check):
        with pytest.raises(RunError, match=f"Gazebo's server .*{cause}"):
            ask()
    assert not is_alive(server)


@pytest.mark.gz
def test_a_system_that_does_not_load_is_no_robot_at_rest(physics):
    world = physics.host.folder / "mission.world"
    world.write_text(world.read_text().replace("gz-sim-physics-system", "gz-sim-absent-system"))
    physics.host.load([f"world {world}"])
    with pytest.raises(RunError, match=r"did not load a system.*absent"):
        physics.host.step(1, np.zeros(0), 0)


def test_jazzys_vendor_packages_are_found_before_ours(tmp_path, monkeypatch):
    for name in ("sim8", "math7"):
        prefix = tmp_path / "opt" / f"gz_{name[:-1]}_vendor"
        (headers := prefix / "include" / "gz" / name / "gz" / name[:-1]).mkdir(parents=True)
        (headers / "Server.hh").touch()
        (prefix / "lib").mkdir()
    monkeypatch.delenv(PREFIX_VARIABLE, raising=False)
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"/nowhere:{tmp_path}")
    found = Installation.find()
    assert tmp_path / "opt/gz_math_vendor/include/gz/math7" in found.includes
    assert len(found.libraries) == 2


def test_a_missing_gazebo_says_how_to_get_one_and_no_folder_is_overwritten(
    dps, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv(PREFIX_VARIABLE, str(mine := tmp_path / "mine"))
    assert "make gz-env" in dps("learn", "auv", "--set", "plant.kind=gz", status=1).err
    mine.mkdir()
    (mine / "thesis.tex").touch()
    assert conda_forge.main() == 1
    assert "holds no Gazebo" in capsys.readouterr().err
    assert (mine / "thesis.tex").exists()
