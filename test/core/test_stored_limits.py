"""Each stored file, written at its documented limits, is read back."""

import json
from pathlib import Path

import numpy as np
import pytest

import dps_ros
from dps_ros.control.settings import MAX_STEPS
from dps_ros.errors import InputError
from dps_ros.execution.orders import Correction
from dps_ros.mission import mission_text
from dps_ros.mission.mission import MAX_PARAMETERS, build_mission
from dps_ros.mission.mission_file import load_mission
from dps_ros.search import Trial
from dps_ros.serving.folder import ServiceFolder
from dps_ros.serving.goal_record import GoalRecord
from dps_ros.serving.requests import MOST_POINTS
from dps_ros.serving.warm_starts import WarmStartCache
from dps_ros.store.journal import Record, open_journal, read_journal
from dps_ros.store.policy_file import SavedPolicy, read_policy, write_policy
from dps_ros.store.run_folder import RunFolder

pytestmark = [pytest.mark.slow, pytest.mark.long]


def route(points):
    waypoints = np.random.default_rng(0).uniform(-1, 0, (points, 3)).tolist()
    task = {"name": "auv", "goal": "route", "waypoints": waypoints, "duration": 10}
    return build_mission({"task": task})


def test_a_mission_is_stored_only_if_it_can_be_read_back(tmp_path):
    mission = route(mission_text.MAX_VALUES // 4 - 200)
    (folder := RunFolder(tmp_path / "run")).prepare(mission)
    assert folder.read_document()["task"] == mission.document["task"]
    with pytest.raises(InputError, match="with the files that it names"):
        RunFolder(tmp_path / "over").prepare(route(mission_text.MAX_VALUES // 4))
    assert not (tmp_path / "over" / "mission.yaml").exists()


def test_a_path_of_the_most_rows_opens_in_a_run_and_a_serve_folder(tmp_path):
    angles = np.arange(1, 2001) * np.pi / 1000
    rows = [f"{a},{np.sin(a)},{1 - np.cos(a)},-2" for a in angles.tolist()]
    (tmp_path / "p.csv").write_text("\n".join(["time,x,y,z", *rows]))
    task = "{name: vehicle, goal: path, start: [0, 0, -2], points: p.csv}"
    (tmp_path / "m.yaml").write_text(f"task: {task}\nsafety: {{max_command: 2}}")
    mission = load_mission(tmp_path / "m.yaml")
    (run := RunFolder(tmp_path / "run")).prepare(mission)
    with (served := ServiceFolder(tmp_path / "served")).claim(mission):
        for stored in (run.read_mission(), load_mission(served.mission)):
            assert stored.fingerprint == mission.fingerprint


def test_the_policy_the_trace_and_the_journal_of_the_longest_episode(tmp_path):
    task = {"name": "auv", "goal": "route", "waypoints": [[9, 0, -1]], "duration": MAX_STEPS / 10}
    sections = {"policy": {"feedforward": 100}, "simulation": {"current": [0, 0, 0]}}
    mission, rng = build_mission({"task": task, **sections}), np.random.default_rng(0)
    theta, folder = rng.normal(0, 0.01, mission.policy.size), RunFolder(tmp_path)
    folder.prepare(mission)
    write_policy(folder.policy, mission, SavedPolicy(theta))
    assert read_policy(folder.policy, mission).theta.tolist() == theta.tolist()
    assert dps_ros.load_policy(str(tmp_path)).period == 0.1
    trace = mission.task.run(mission.policy, Trial(theta), mission.simulation.conditions, rng).trace
    folder.write_trace(0, trace)
    assert len(folder.read_trace(0)["command"]) == MAX_STEPS
    with open_journal(folder.journal, print) as journal:
        journal.append(Record("online", 0, "final", rng.normal(size=MAX_PARAMETERS), 1.0, "ok"))
    assert len(read_journal(folder.journal)[0].theta) == MAX_PARAMETERS


def test_the_most_corrections_and_the_largest_goal(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "corrections.json"
    correction = Correction(np.arange(400.0), rng.normal(size=(400, 3)))
    goals = {str(number): correction.to_data() for number in range(64)}
    path.write_text(json.dumps({"format": 1, "goals": goals}))
    WarmStartCache(path).keep("last", correction)
    assert WarmStartCache(path).recall("last")[0].heights.tolist() == correction.heights.tolist()
    line = {"id": "a", "time": 1.0, "legs": [{"waypoints": [[0.1] * 3] * MOST_POINTS}]}
    GoalRecord(Path(tmp_path)).begin(1, line)
    (record := GoalRecord(tmp_path)).recover()
    assert [goal["legs"] for goal in record.read()] == [line["legs"]]
