"""What a release stored must open in every later one. Never regenerate these folders.

Commit 8094ac9 wrote the runs of `auv`, `arm` and `cartpole`. Commit 1d533ea wrote those of
`bluerov2` and `manipulator`, and calibrated.yaml with its run. Commit 17acab3 wrote those of
`manipulator_trace` and `remus100_survey`, and the serve folder that test_serving.py opens.
fingerprints.json pins the default folders' names as of release 0.2.0.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from dps_ros.learning.plant import open_local_plant
from dps_ros.mission.mission import build_mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.search import Trial
from dps_ros.store.run_folder import RunFolder
from dps_ros.store.summary import reward_text
from support import STORED, crash_after, journal, stored, stored_runs

FINGERPRINTS = json.loads((STORED / "fingerprints.json").read_text())


@pytest.fixture(params=stored_runs())
def source(request, dps):
    """A stored run, with a copy of it in `run`."""
    if "cartpole" in request.param.name:
        pytest.importorskip("gymnasium")
    shutil.copytree(request.param, "run")
    return request.param


@pytest.fixture
def learn(dps, source, no_report):

    def run(*changes, out="run"):
        changes += ("--set", "online.adapt=false") * ("adapting" in source.name)
        result = dps("learn", source / "mission.yaml", "--out", out, *changes)
        assert "departs" not in result.out
        assert not result.err
        assert not any(line["restart"] for line in journal(out))

    return run


def simulated(mission, theta):
    trial, conditions = Trial(np.array(theta)), mission.simulation.conditions
    return mission.task.run(mission.policy, trial, conditions, mission.rng("test"))


def assert_same(lines, expected):
    """But for the last bits, which differ between maths libraries."""
    assert len(lines) == len(expected)
    for line, other in zip(lines, expected, strict=True):
        numbers = {key: pytest.approx(other[key], abs=1e-9) for key in ("theta", "reward")}
        assert line == other | numbers


@pytest.mark.long
def test_it_can_be_reported_exported_and_evaluated(dps, source):
    assert not dps("report", "run").err
    dps("export", "run", *["--steps"] * ("cartpole" not in source.name))
    summary = stored("run", "summary")
    final = summary["final_reward"]
    assert f"the reward is {reward_text(summary, 'final')}" in Path("run/report.html").read_text(
        encoding="utf-8"
    )
    evaluated = dps("evaluate", "run", "--episodes", 5).out.split("after learning")[1].split()
    plant = stored("run", "policy")["mission"]["plant"]
    quiet = plant.get("sensor_noise") == 0
    assert float(evaluated[0]) == pytest.approx(final, abs=0.005 if quiet else 0.5 * abs(final))


def test_each_episode_on_the_plant_comes_out_as_it_was_stored(source):
    folder = RunFolder("run")
    mission = folder.read_mission()
    with open_local_plant(mission) as plant:
        # A trial that was withheld never reached the plant.
        for line in (line for line in journal("run", "online") if line.get("seconds")):
            trial = Trial(np.array(line["theta"]), corrected=line["role"] != "baseline")
            episode = plant.run(trial, line["index"]).episode
            assert (episode.status, episode.cause) == (line["status"], line["cause"])
            assert episode.reward == pytest.approx(line["reward"], abs=1e-9)
            for name, rows in folder.read_trace(line["index"]).items():
                assert episode.trace[name] == pytest.approx(rows, abs=1e-9)


@pytest.mark.long
def test_its_global_phase_resumes_to_the_same_journal(dps, learn, source):
    crash_after("run", len(journal("run")) * 2 // 3)
    if stored(source, "policy")["mission"]["global"]["method"] == "cma_es":
        # Its eigenvectors differ between BLAS kernels, so on another processor it may depart.
        kept = journal("run")
        dps("learn", source / "mission.yaml", "--out", "run", "--set", "online.adapt=false")
        assert journal("run")[: len(kept)] == kept
        assert len(journal("run")) == len(journal(source))
        if any(line["restart"] for line in journal("run")):
            return
    else:
        learn()
    lines, released = journal("run", "global"), journal(source, "global")
    mission = load_mission(source / "mission.yaml")
    pays_for_effort = mission.is_robot and not mission.robot_task.robot.is_from_paper
    if pays_for_effort and released:
        first = next(i for i, line in enumerate(lines) if line != released[i])
        assert first >= min(len(journal(source)) * 2 // 3, len(released)) - 1
        assert lines[first]["theta"] == pytest.approx(released[first]["theta"])
        assert lines[first]["reward"] < released[first]["reward"] + 1e-9
        return
    for index, (line, old) in enumerate(zip(lines, released, strict=True)):
        if old["success"] and not line["success"]:  # That release took a swing for a success.
            assert_same(lines[:index], released[:index])
            motion = mission.reference.motion(simulated(mission, old["theta"]).trace)
            assert motion.swing(mission.reference.goal.length_scale)
            return
    assert_same(lines, released)
    ours, theirs = (np.array(stored(one, "handover")["theta"]) for one in ("run", source))
    if ours.any():
        assert ours == pytest.approx(theirs)
    else:  # That release handed over a policy that was worse than none.
        assert simulated(mission, ours).reward >= simulated(mission, theirs).reward


@pytest.mark.long
def test_its_online_phase_resumes_to_the_same_journal(learn, source):
    """A calibrating run goes on from its stored episodes, with today's fit."""
    crash_after("run", -3)
    learn()
    if stored("run", "summary")["calibration"]:
        assert journal("run")[:-3] == journal(source)[:-3]
        assert len(journal("run")) == len(journal(source))
    else:
        assert_same(journal("run"), journal(source))


def test_giving_its_command_again_changes_nothing(learn, source):
    learn()
    assert journal("run") == journal(source)
    assert stored("run", "policy")["theta"] == stored(source, "policy")["theta"]


@pytest.mark.long
def test_it_can_be_extended(learn, source):
    budget = stored("run", "summary")["online_episodes"] + 3
    learn("--set", f"online.episodes={budget}")
    assert journal("run")[:-3] == journal(source)


def test_its_policy_can_be_started_from(learn, source):
    learn("--set", f"online.start_from={source / 'policy.json'}", "online.episodes=2", out="new")
    assert journal("new")[-1]["theta"] == stored(source, "policy")["theta"]


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize("radius", [30, 45])
def test_a_route_whose_turns_are_now_planned_otherwise_is_still_reported(dps, radius):
    changes = "global.episodes=0", "online.episodes=1", "online.calibrate=false"
    dps("learn", "remus100_survey", "--out", "run", "--set", *changes, "task.turning_radius=36")
    file = Path("run/mission.yaml")
    file.write_text(file.read_text().replace("turning_radius: 36", f"turning_radius: {radius}"))
    dps("report", "run")
    assert "is now planned otherwise" in Path("run/report.html").read_text(encoding="utf-8")


def test_a_calibrated_mission_still_resumes_the_run_that_it_began(dps, no_report):
    source = shutil.copytree(STORED / "format_1_calibrated", "run")
    before = journal(source)
    dps("learn", STORED / "calibrated.yaml", "--out", "run")
    assert journal("run") == before


@pytest.mark.parametrize("command", FINGERPRINTS)
def test_a_released_mission_keeps_its_fingerprint_and_so_its_folder(command):
    name, *changes = command.split()
    if name == "cartpole" or changes == ["gymnasium"]:
        pytest.importorskip("gymnasium")
    if name == "task":
        mission = build_mission({"task": {"name": changes[0]}})
    else:
        mission = load_mission(name, changes)
    assert mission.fingerprint == FINGERPRINTS[command]


def test_defaults_that_depend_on_what_is_written_do_not_merge_two_fingerprints():
    choices = ([], ["global.robust=false"], ["global.robust=true"], ["global.rollouts=4"])
    missions = [load_mission("bluerov2", ["plant.kind=external", *one]) for one in choices]
    fingerprints = {mission.fingerprint for mission in missions}
    assert len(fingerprints) == len({json.dumps(mission.document) for mission in missions}) > 1
    for mission in missions:
        assert build_mission(mission.document).fingerprint == mission.fingerprint
