"""Local processes and a real Dask cluster give the run that one process gives."""

import sys

import pytest

from support import journal, stored, wait_for

# Its episodes say which process ran them, and one kills its worker if a file says so.
TASK = """
import os, pathlib, time
from dps_ros.papers.tasks.functions import Sphere

class Costly(Sphere):
    costly = True

    def run(self, policy, trial, conditions, rng):
        folder = pathlib.Path(__file__).parent
        (folder / f"ran_{os.getpid()}").touch()
        time.sleep(0.01)
        if trial.theta[0] > 0.7:
            try:
                (folder / "doom").unlink()
                os._exit(1)
            except FileNotFoundError:
                pass
        episode = super().run(policy, trial, conditions, rng)
        return type(episode)(episode.reward + rng.normal())
"""
MISSION = """
task: {name: 'costly.py:Costly'}
global: {method: crs, episodes: 90, population: 30}
online: {episodes: 0}
"""


@pytest.fixture
def learn(dps, tmp_path, no_report):
    (tmp_path / "costly.py").write_text(TASK)
    (tmp_path / "m.yaml").write_text(MISSION)
    dps("learn", "m.yaml", "--out", "alone", "--set", "global.workers=1")
    (tmp_path / "doom").touch()
    return lambda *changes, status=0: dps(
        "learn", "m.yaml", "--out", "shared", "--set", *changes, status=status
    )


def assert_same_run_despite_a_lost_worker(folder):
    assert not (folder / "doom").exists()
    assert len(list(folder.glob("ran_*"))) >= 3
    assert journal("shared") == journal("alone")
    assert stored("shared", "policy")["theta"] == stored("alone", "policy")["theta"]


@pytest.mark.long
def test_local_workers(learn, tmp_path):
    assert "a worker died" in learn("global.workers=3").out
    assert_same_run_despite_a_lost_worker(tmp_path)


@pytest.mark.long
def test_costly_episodes_are_shared_by_default(learn, tmp_path, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda pid: {0, 1})
    learn("seed=0")
    assert_same_run_despite_a_lost_worker(tmp_path)


@pytest.mark.long
def test_a_dask_cluster(learn, spawn, tmp_path):
    pytest.importorskip("distributed")
    dask, file = (sys.executable, "-m", "dask"), tmp_path / "scheduler.json"
    on_loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    spawn(*dask, "scheduler", *on_loopback, "--port", 0, "--scheduler-file", file)
    wait_for(lambda: file.exists() and file.read_text().endswith("}"))
    address = stored(tmp_path, "scheduler")["address"]
    workers = [
        spawn(*dask, "worker", address, *on_loopback, "--nthreads", 1, "--no-nanny")
        for _ in range(2)
    ]
    wait_for(lambda: all("Registered to" in worker.output for worker in workers))
    learn(f"global.scheduler={address}")
    assert_same_run_despite_a_lost_worker(tmp_path)


def test_a_worker_that_hangs_ends_the_run(learn):
    assert (
        "episode_timeout" in learn("global.workers=2", "global.episode_timeout=0.001", status=1).err
    )
