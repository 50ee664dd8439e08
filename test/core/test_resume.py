"""Nothing is lost: interruptions, damage, a full disk, a second process, a changed mission."""

import json
import resource
import signal
from pathlib import Path

import pytest

from dps_ros.mission.mission_file import load_mission
from dps_ros.store.run_folder import RunFolder
from support import SHORT, crash_after, journal, stored, wait_for

CHANGES = (*SHORT, "online.episodes=20", "plant.sensor_noise=0.01")
JOURNAL = Path("run/episodes.jsonl")


@pytest.fixture
def learn(dps, no_report):
    return lambda *changes, status=0: dps(
        "learn", "auv", "--out", "run", "--set", *CHANGES, *changes, status=status
    )


def cut(lines, extra=b""):
    crash_after("run", lines, extra)


def contents():
    return {path: path.read_bytes() for path in Path("run").rglob("*") if path.is_file()}


@pytest.mark.parametrize("lines", [0, 7, 25, 30, 31, 32, 40, 47, 49, 50])
@pytest.mark.parametrize("torn", [b"", b'{"phase": "onl', b"\0" * 50])
def test_a_resumed_run_ends_as_an_unbroken_one(learn, lines, torn):
    learn()
    whole = journal("run"), stored("run", "policy"), stored("run", "summary")
    cut(lines, torn)
    assert ("torn" in learn().out) == bool(torn)
    assert (journal("run"), stored("run", "policy"), stored("run", "summary")) == whole


def test_a_last_line_that_lacks_only_its_newline_is_kept(learn):
    learn()
    whole = JOURNAL.read_bytes()
    cut(40)
    JOURNAL.write_bytes(JOURNAL.read_bytes().rstrip())
    assert "10 episodes are on record" in learn().out
    assert JOURNAL.read_bytes() == whole


def test_damage_in_the_middle_is_reported_and_left_alone(learn):
    learn()
    JOURNAL.write_bytes(JOURNAL.read_bytes().replace(b'"index": 4,', b"oops", 1))
    before = contents()
    assert "line 5: is damaged" in learn(status=2).err
    assert contents() == before


def test_raising_the_budget_extends_a_finished_run(learn):
    learn()
    before = JOURNAL.read_bytes()
    learn("online.episodes=30")
    assert JOURNAL.read_bytes().startswith(before)
    assert [line["role"] for line in journal("run", "online")[20:]] == ["search"] * 8 + [
        "final"
    ] * 2


def test_the_global_budget_can_be_raised_until_the_plant_is_used(learn):
    learn("online.episodes=0")
    learn("global.episodes=45")
    assert len(journal("run", "global")) == 45
    assert "online phase has begun" in learn("global.episodes=60", status=2).err


@pytest.mark.parametrize("change", ["controller.kp=0.6", "seed=1", "online.episodes=10"])
def test_a_changed_mission_is_refused(learn, change):
    learn()
    before = contents()
    assert f"{change.split('=')[0]} was" in learn(change, status=2).err
    assert contents() == before


def test_a_replay_that_departs_goes_on_from_the_best_recorded_policy(learn):
    learn()
    cut(40)
    lines = journal("run")
    lines[35]["theta"][3] += 0.01
    lines[35]["reward"] = 99
    JOURNAL.write_text("".join(json.dumps(line) + "\n" for line in lines))
    assert "departs from the journal at episode 6" in learn().out
    assert journal("run")[40]["theta"] == lines[35]["theta"]
    assert "departs" not in learn("online.episodes=25").out


def test_a_second_process_is_kept_out(learn):
    with RunFolder("run").claim(load_mission("auv", CHANGES)):
        assert "in use by another run" in learn(status=2).err
    assert not journal("run")


def test_a_users_own_mission_file_is_never_overwritten(learn):
    Path("run").mkdir()
    Path("run/mission.yaml").write_text("# mine")
    assert "is not a run's folder" in learn(status=2).err
    assert contents() == {Path("run/mission.yaml"): b"# mine"}


def test_a_newer_format_is_refused(learn):
    learn()
    Path("run/run.json").write_text('{"format": 99}')
    assert "upgrade dps_ros" in learn(status=2).err


@pytest.mark.long
def test_a_full_disk_damages_nothing(learn, spawn_dps):
    learn()
    whole = JOURNAL.read_bytes()
    cut(35)
    room = len(whole) - 2000
    process = spawn_dps(
        "learn",
        "auv",
        "--out",
        "run",
        "--set",
        *CHANGES,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert "cannot write run/episodes.jsonl" in process.finish(1)
    assert JOURNAL.read_bytes().endswith(b"}\n")
    learn()
    assert JOURNAL.read_bytes() == whole


@pytest.mark.long
def test_ctrl_c_exits_with_130(spawn_dps, tmp_path):
    endless = ("online.episodes=100000", "online.contraction=0.99")
    process = spawn_dps("learn", "auv", "--out", "run", "--set", *SHORT, *endless)
    wait_for(lambda: journal(tmp_path / "run", "online"))
    process.popen.send_signal(signal.SIGINT)
    assert "the same command resumes" in process.finish(130)


def test_a_finished_run_keeps_its_result_even_if_a_replay_would_depart(learn):
    learn()
    before, lines = stored("run", "summary"), journal("run")
    lines[35]["theta"][3] += 0.01
    JOURNAL.write_text("".join(json.dumps(line) + "\n" for line in lines))
    learn()
    assert stored("run", "summary") == before


def test_crs_keeps_the_best_recorded_policy_after_a_departure(learn):
    learn()
    cut(25)
    lines = journal("run")
    lines[3]["theta"][0] *= 0.99
    JOURNAL.write_text("".join(json.dumps(line) + "\n" for line in lines))
    learn()
    assert journal("run")[25]["theta"] == max(lines, key=lambda line: line["reward"])["theta"]


@pytest.mark.parametrize("lines", [52, 58, 59])
def test_an_extension_can_itself_be_interrupted(learn, lines):
    learn()
    learn("online.episodes=30")
    whole = journal("run")
    cut(lines)
    learn("online.episodes=30")
    assert journal("run") == whole
