"""What a release stored must open in every later one. Never regenerate these folders."""

import shutil
from pathlib import Path

import pytest

from support import ROOT, journal, stored

pytestmark = pytest.mark.parametrize(
    "source", sorted((ROOT / "test" / "stored").iterdir()), ids=lambda p: p.name
)


def test_it_can_be_read_and_its_policy_means_the_same(dps, source):
    shutil.copytree(source, "run")
    dps("report", "run")
    dps("export", "run", "--steps")
    final = f"{stored('run', 'summary')['final_reward']:.2f}"
    assert f"the reward is {final}" in Path("run/report.html").read_text(encoding="utf-8")
    assert final in dps("evaluate", "run", "--episodes", 1).out.split("after learning")[1]


def test_it_can_be_extended(dps, source):
    shutil.copytree(source, "run")
    before = journal("run")
    budget = stored("run", "summary")["online_episodes"] + 5
    dps("learn", source / "mission.yaml", "--out", "run", "--set", f"online.episodes={budget}")
    assert journal("run")[:-5] == before


def test_its_policy_can_be_started_from(dps, source):
    start = f"online.start_from={source / 'policy.json'}"
    dps("learn", source / "mission.yaml", "--out", "run", "--set", start, "online.episodes=2")
    assert stored("run", "summary")["handover_reward"] == pytest.approx(
        stored(source, "summary")["final_reward"]
    )
