"""The two phases in one process: budgets, the run's folder, and what a learner may know."""

import dataclasses
import importlib.util
import math
import os
import pty
import subprocess
import sys

import numpy as np
import pytest

from dps_ros.errors import RunError
from dps_ros.learning.global_phase import run_global_phase
from dps_ros.learning.online_phase import run_online_phase
from dps_ros.learning.plant import Outcome, open_local_plant
from dps_ros.learning.progress import Progress
from dps_ros.mission.mission_file import load_mission
from dps_ros.store.run_folder import RunFolder
from dps_ros.tasks import Episode
from support import SHORT, journal, stored


def learn(folder, changes, *, plant_changes=(), intercept=lambda index, outcome: outcome):
    mission, folder = load_mission("auv", [*SHORT, *changes]), RunFolder(folder)
    real = load_mission("auv", [*SHORT, *plant_changes])

    class Plant:
        def run(self, trial, index):
            return intercept(index, inner.run(trial, index))

    with folder.claim(mission), open_local_plant(real) as inner:
        handover = run_global_phase(mission, folder, Progress(quiet=True))
        return run_online_phase(mission, folder, Plant(), handover, Progress(quiet=True))


@pytest.mark.slow
@pytest.mark.long
def test_the_papers_mission_turns_a_miss_into_a_hold(dps, tmp_path):
    out = dps("learn", "auv", "--out", "run").out
    summary = stored("run", "summary")
    assert summary["baseline_reward"] < -1 < summary["handover_reward"] < summary["final_reward"]
    assert (len(journal("run", "global")), len(journal("run", "online"))) == (2000, 150)
    assert f"{summary['final_reward']:.2f}" in out.split("after learning")[1]
    assert "\r" not in out
    assert (tmp_path / "run/learning.png").read_bytes().startswith(b"\x89PNG")
    assert f"{summary['final_reward']:.2f}" in dps("evaluate", "run").out


@pytest.mark.parametrize("budget", [0, 1, 2, 3, 7, 20])
def test_every_episode_on_the_plant_counts(tmp_path, budget):
    summary = learn(tmp_path, [f"online.episodes={budget}"])
    assert len(journal(tmp_path, "online")) == summary["online_episodes"] == budget
    assert (summary["final_reward"] is None) == (budget < 2)


def test_the_budget_in_minutes(tmp_path):
    summary = learn(tmp_path, ["online.minutes=0.5"])
    assert (summary["online_episodes"], summary["plant_minutes"]) == (15, 0.5)
    assert summary["final_is_fresh"]


def test_the_final_reward_comes_from_fresh_episodes_of_the_saved_policy(tmp_path):
    summary = learn(tmp_path, ["online.episodes=20"], plant_changes=["plant.sensor_noise=0.02"])
    final = journal(tmp_path)[-3:]
    assert all(line["role"] == "final" for line in final)
    assert all(line["theta"] == stored(tmp_path, "policy")["theta"] for line in final)
    rewards = [line["reward"] for line in final]
    assert summary["final_reward"] == pytest.approx(np.mean(rewards))
    assert summary["final_standard_error"] == pytest.approx(np.std(rewards, ddof=1) / 3**0.5)


def test_no_global_phase_starts_from_no_correction_and_wastes_no_episode(tmp_path):
    summary = learn(tmp_path, ["global.episodes=0", "online.episodes=10"])
    assert [any(line["theta"]) for line in journal(tmp_path)[:2]] == [False, True]
    assert summary["handover_reward"] == summary["baseline_reward"]


def test_each_episode_is_on_disk_before_the_next(tmp_path):
    on_disk = []

    def note(index, outcome):
        on_disk.append(len(journal(tmp_path, "online")))
        return outcome

    learn(tmp_path, ["online.episodes=6"], intercept=note)
    assert on_disk == list(range(6))


@pytest.mark.parametrize("calibrate", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.long
def test_a_learner_never_reads_the_plants_settings(tmp_path, calibrate):
    changes = ["online.episodes=8", f"online.calibrate={calibrate}"]
    changes += ["online.calibration_episodes=1000"]
    learn(tmp_path / "told", [*changes, "plant.drag=160"], plant_changes=["plant.drag=160"])
    learn(tmp_path / "misled", [*changes, "plant.drag=20"], plant_changes=["plant.drag=160"])
    assert journal(tmp_path / "told") == journal(tmp_path / "misled")


def test_a_trial_strays_no_further_than_allowed(tmp_path):
    learn(tmp_path, ["online.episodes=30", "online.step=5", "safety.max_stray=0.2"])
    _, best, *trials = journal(tmp_path, "online")
    strays = []
    for trial in trials:
        strays.append(np.abs(np.subtract(trial["theta"], best["theta"])).max())
        best = trial if trial["reward"] > best["reward"] else best
    assert max(strays) == pytest.approx(0.2)


def void(outcome):
    episode = Episode(math.nan, status="void", cause="a test's gap")
    return dataclasses.replace(outcome, episode=episode)


def test_a_void_episode_is_recorded_retried_and_never_told(tmp_path):
    learn(tmp_path / "clean", ["online.episodes=15"])
    learn(
        tmp_path / "gaps",
        ["online.episodes=17"],
        intercept=lambda index, outcome: void(outcome) if index in (0, 5) else outcome,
    )
    lines = journal(tmp_path / "gaps", "online")
    assert [(line["status"], line["reward"]) for line in (lines[0], lines[5])] == [
        ("void", None)
    ] * 2
    assert [line["theta"] for line in lines if line["status"] == "ok"] == [
        line["theta"] for line in journal(tmp_path / "clean", "online")
    ]


def test_repeated_failures_end_the_run_and_cost_nothing_if_nothing_moved(tmp_path):
    with pytest.raises(RunError, match="3 episodes in a row were void; the last: a test's gap"):
        learn(tmp_path, ["online.episodes=5"], intercept=lambda _, o: Outcome(void(o).episode, 0))
    assert learn(tmp_path, ["online.episodes=5"])["online_episodes"] == 5
    assert len(journal(tmp_path, "online")) == 8


@pytest.mark.long
def test_the_online_phase_can_start_from_a_saved_policy(dps):
    dps("learn", "auv", "--out", "a", "--set", *SHORT, "online.episodes=0", "plant.kind=external")
    start = "online.start_from=a/policy.json"
    dps("learn", "auv", "--out", "b", "--set", *SHORT, "online.episodes=5", start)
    assert not journal("b", "global")
    assert journal("b")[1]["theta"] == stored("a", "policy")["theta"]
    assert "does not fit: task.name" in dps("learn", "arm", "--set", start, status=2).err


@pytest.mark.long
def test_a_terminal_gets_progress_bars(tmp_path):
    ours, theirs = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "dps_ros",
        "learn",
        "auv",
        "--set",
        *SHORT,
        "online.episodes=5",
    ]
    subprocess.run(["stty", "cols", "100", "rows", "24"], stdin=theirs, check=True)
    subprocess.run(command, stdout=theirs, cwd=tmp_path, check=True, timeout=120)
    assert "online: 100%|" in os.read(ours, 100_000).decode()


def test_a_missing_rclpy_gets_one_line(dps, monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    (line,) = dps("launch", "auv", status=1).err.splitlines()
    assert "pip install" in line


def test_a_run_says_how_to_get_numba_only_where_it_is_missing(dps, no_report):
    result = dps("learn", "auv", "--out", "run", "--set", *SHORT, "online.episodes=0")
    advised = f"'coverage>=7.6.1' numpy=={np.__version__}" in result.out + result.err
    assert advised == (importlib.util.find_spec("numba") is None)
