"""A folder that has lost or damaged files: nothing more is lost, and nothing goes unsaid."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from dps_ros.learning.global_phase import run_global_phase
from dps_ros.learning.progress import Progress
from dps_ros.mission.migrations import migrate_calibration
from dps_ros.mission.mission_file import load_mission
from dps_ros.report.run_data import RunData
from dps_ros.store.damage import damaged_files
from dps_ros.store.run_folder import RunFolder
from support import STORED, journal, stored

JOURNAL, TRACE = Path("run/episodes.jsonl"), Path("run/traces/000001.npz")


@pytest.fixture
def learn(dps, no_report):
    """Resume a copy of a stored run, which `copy` makes."""
    return lambda *more, status=0: dps("learn", "m.yaml", "--out", "run", *more, status=status)


def copy(name):
    shutil.copytree(STORED / f"format_1_{name}", "run")
    shutil.copy("run/mission.yaml", "m.yaml")


def contents():
    files = (path for path in Path("run").rglob("[!.]*") if path.is_file())
    return {path: path.read_bytes() for path in files}


@pytest.mark.parametrize("also_lost", [(), ("summary.json",), ("traces",)])
@pytest.mark.parametrize("kept", [None, 0, 5, -8, -2])
def test_a_journal_that_has_lost_episodes_is_refused(dps, learn, kept, also_lost):
    copy("auv")
    JOURNAL.write_bytes(b"".join(JOURNAL.read_bytes().splitlines(True)[:kept]))
    if kept is None:
        JOURNAL.unlink()
    for name in also_lost:
        shutil.move(f"run/{name}", name)
    before = contents()
    for changes in ([], ["--set", "controller.kp=0.7"]):
        assert "episodes.jsonl: has lost episodes" in learn(*changes, status=2).err
    assert contents() == before
    assert "has lost episodes" in dps("export", "run").err
    learn("--out", "new", "--set", "online.start_from=run/policy.json", "online.episodes=0")


@pytest.mark.parametrize("online", [0, 30])
def test_a_policy_alone_shows_that_the_journal_was_emptied(dps, no_report, online):
    changes = ("global.episodes=30", f"online.episodes={online}")
    Path("m.yaml").write_text("task: {name: sphere}")
    dps("learn", "m.yaml", "--out", "run", "--set", *changes)
    JOURNAL.write_text("")
    Path("run/summary.json").write_text("")
    error = dps("learn", "m.yaml", "--out", "run", "--set", *changes, status=2).err
    assert "policy.json was learned from more" in error


def test_a_run_that_never_began_has_lost_nothing(dps):
    folder, unsearched = RunFolder("run"), load_mission("auv", ["global.episodes=0"])
    folder.prepare(unsearched)
    run_global_phase(unsearched, folder, Progress())
    for _node in range(2):
        folder.prepare(load_mission("auv"))


def saved(save, *arrays, **named):
    save(content := io.BytesIO(), *arrays, **named)
    return content.getvalue()


DAMAGE = {
    "missing": None,
    "empty": lambda whole, trace: b"",
    "cut": lambda whole, trace: whole[: len(whole) // 2],
    "zeroed": lambda whole, trace: whole[:900] + bytes(99) + whole[999:],
    "one array": lambda whole, trace: saved(np.save, trace["state"]),
    "no states": lambda whole, trace: saved(np.savez, command=trace["command"]),
    "too short": lambda whole, trace: saved(np.savez, **trace | {"pd": trace["pd"][:3]}),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_trace_is_named_and_the_others_are_used(dps, learn, kind):
    copy("auv")
    if DAMAGE[kind]:
        TRACE.write_bytes(DAMAGE[kind](TRACE.read_bytes(), RunFolder("run").read_trace(1)))
    else:
        TRACE.unlink()
    for result in (dps("export", "run", "--steps"), learn()):
        assert result.err.count(f"warning: {TRACE}: ") == 1
    rows = Path("run/steps.csv").read_text().splitlines()[1:]
    assert {row.split(",")[0] for row in rows} == set("0234567")


@pytest.mark.slow
@pytest.mark.long
def test_every_reader_names_a_damaged_trace(dps, learn):
    pytest.importorskip("rosbags")
    copy("auv_adaptive")
    TRACE.write_bytes(b"PK")
    for result in (
        dps("report", "run"),
        dps("export", "run", "--bag"),
        dps("calibrate", "m.yaml", "run", "--out", "fitted.yaml"),
        learn("--set", "online.episodes=8"),
    ):
        assert f"warning: {TRACE}: is damaged" in result.err
    assert f"{TRACE}: is damaged" in Path("run/report.html").read_text(encoding="utf-8")
    assert len(journal("run", "online")) == 8


def test_a_flipped_bit_in_a_trace_is_named_or_changes_nothing(dps):
    copy("auv")
    folder, whole = RunFolder("run"), TRACE.read_bytes()
    JOURNAL.write_text(json.dumps(journal("run", "online")[1]) + "\n")
    sound = folder.read_trace(1)
    for place in (*range(200), *range(len(whole) - 450, len(whole))):  # Where the headers are.
        TRACE.write_bytes(
            whole[:place] + bytes([whole[place] ^ 1 << place % 8]) + whole[place + 1 :]
        )
        if not list(damaged_files(folder)):
            np.testing.assert_equal(folder.read_trace(1), sound)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["calibration", "summary"])
@pytest.mark.parametrize(
    "text", ["", "\0\0", '{"values": {', "[]", "{}", '{"verdict": "", "values": {"mass": 1}}']
)
def test_a_file_that_can_be_made_again_blocks_nothing(dps, learn, name, text):
    copy("auv_adaptive")
    before, policy = stored("run", "summary"), stored("run", "policy")["theta"]
    before["calibration"] = migrate_calibration(before["calibration"])
    Path(f"run/{name}.json").write_text(text)
    assert RunData(RunFolder("run")).summary["calibration"] == before["calibration"]
    for result in (dps("export", "run"), learn()):
        assert f"{name}.json: is damaged" in result.err
    after = stored("run", "summary")
    assert all(after[key] == before[key] for key in ("calibration", "final_reward"))
    assert stored("run", "policy")["theta"] == policy
