"""The docs' examples run, their links lead somewhere, and the reference is current."""

import importlib
import importlib.util
import re
import runpy
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from dps_ros.cli.main import build_parser
from dps_ros.mission.mission_file import load_mission
from dps_ros.papers.runs import mean_reward
from support import ROOT, stored

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
# The node tests run what needs a robot; here such a command's arguments are checked.
ONLY_PARSED = ("launch", "check", "deploy", "serve", "identify", "reproduce")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def run_line(line, dps):
    words = shlex.split(line, comments=True)
    if words[:2] == ["ros2", "launch"]:
        assert (ROOT / "launch" / words[3]).exists()
    elif words[:1] == ["dps"] and (words[1] in ONLY_PARSED or "plant.kind=ardusub" in words):
        build_parser().parse_args(words[1:])
    elif words[:1] == ["dps"]:
        for word, package in (("cartpole", "gymnasium"), ("--bag", "rosbags")):
            if word in line:
                pytest.importorskip(package)
        dps(*words[1:])


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh")], ids=lambda p: p.stem
)
@pytest.mark.long
def test_examples(page, dps):
    shutil.copytree(ROOT / "docs" / "examples", "docs/examples")
    shutil.copy(ROOT / "examples" / "own_vehicle" / "minnow.yaml", ".")
    for number, mission in enumerate(blocks(page, "yaml")):
        Path(f"{number}.yaml").write_text(mission, encoding="utf-8")
        load_mission(f"{number}.yaml")
    if page.stem == "your-robot":
        shutil.copy("0.yaml", "my.yaml")
    for line in "".join(blocks(page, "sh")).splitlines():
        run_line(line, dps)
    for code in blocks(page, "python"):
        exec(code, {})
    if page.stem == "your-task":  # Gymnasium's own mark for a solved CartPole.
        theta = np.array(stored("runs/cartpole", "policy")["theta"])
        assert mean_reward(load_mission("cartpole"), theta, 100) >= 475


@each_page
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings
            ]


@pytest.mark.parametrize("name", ["write_reference", "write_api"])
def test_a_generated_page_is_current(name):
    script = runpy.run_path(str(ROOT / "scripts" / f"{name}.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["text"]()


@pytest.mark.parametrize("package", ["search", "tasks", "policies", "goals", "controllers"])
def test_a_package_exports_only_its_public_names(package):
    public = runpy.run_path(str(ROOT / "scripts" / "write_api.py"))["PUBLIC"]
    assert set(public[package]) == set(importlib.import_module(f"dps_ros.{package}").__all__)
