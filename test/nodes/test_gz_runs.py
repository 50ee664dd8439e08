"""Gazebo Harmonic in a run through the nodes."""

import signal

import pytest
from sdf_making import EXAMPLE

from dps_ros.simulators.gz.host_build import HOST
from support import SHORT, journal, wait_for

pytestmark = [pytest.mark.ros, pytest.mark.gz]
CHANGES = (
    *SHORT,
    "global.robust=false",
    "global.rollouts=1",
    "online.calibrate=false",
    "online.episodes=12",
)


@pytest.fixture
def launch(spawn_dps, namespace, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return lambda out="run": spawn_dps(
        "launch", EXAMPLE, "--out", out, "--namespace", namespace, "--set", *CHANGES
    )


def test_a_run_ends_with_the_cause_leaves_nothing_and_resumes_as_if_unbroken(launch):
    for name, number, cause in (
        (HOST, signal.SIGKILL, "killed by SIGKILL"),
        (HOST, signal.SIGSTOP, "hangs"),
        ("gz_bridge", signal.SIGKILL, "gz_bridge"),
    ):
        process, before = launch(), len(journal("run", "online"))
        wait_for(lambda before=before: len(journal("run", "online")) > before, 180)
        process.descendant(name).send_signal(number)
        assert cause in process.finish(1, timeout=15)
        wait_for(lambda process=process: not process.descendants(), 2)
    launch().finish()
    launch("unbroken").finish()
    assert journal("run") == journal("unbroken")
