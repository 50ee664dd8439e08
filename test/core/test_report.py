"""The report, the CSV files and the commented mission."""

import csv
import json
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from dps_ros.errors import InputError
from dps_ros.mission.mission_file import load_mission
from dps_ros.report.canvas import legend_entry, pixels, stacked_panels
from dps_ros.report.run_data import RunData
from dps_ros.report.trajectories import draw_trajectories
from dps_ros.simulators.gazebo.worlds import scene_for
from dps_ros.store.run_folder import RunFolder
from support import ROOT, SHORT, crash_after, journal, stored

MARKUP = "<img src=x onerror=alert(1)>$\\frac$"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.sources, self.text = [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        assert tag not in ("script", "link", "iframe")
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + "\n"

    @property
    def is_self_contained(self):
        return all(source.startswith("data:image/png;base64,") for source in self.sources)


def learn(dps, out, *changes):
    dps("learn", "auv", "--out", out, "--set", *SHORT, "online.episodes=8", *changes)


@pytest.mark.long
def test_a_run_ends_with_a_self_contained_page_that_leads_with_the_outcome(dps):
    learn(dps, "run")
    page = Page("run/report.html")
    assert page.is_self_contained
    assert len(page.sources) == 6
    assert f"the reward is {stored('run', 'summary')['final_reward']:.2f}" in page.text
    assert "max_thrust: 30" in page.text


@pytest.mark.long
def test_the_users_text_stays_text(dps):
    learn(dps, MARKUP, f"plant.frame_id='{MARKUP}'")
    path, lines = Path(MARKUP, "episodes.jsonl"), journal(MARKUP)
    lines[-3] |= {"status": "void", "reward": None, "cause": f"={MARKUP}"}
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    learn(dps, "other", "controller.kp=0.7")
    dps("report", MARKUP)
    dps("report", MARKUP, "other")
    single, both = Page(Path(MARKUP, "report.html")), Page("comparison.html")
    assert single.is_self_contained
    assert both.is_self_contained
    assert f"6\nvoid\n={MARKUP}" in single.text
    assert "controller.kp\n0.5\n0.7" in both.text
    dps("export", MARKUP)
    assert "'=<img" in Path(MARKUP, "episodes.csv").read_text()


@pytest.mark.parametrize("name", ["${cell}_${side}", "_left", r"\$5 or $6", "$x$"])
def test_a_picture_reads_no_text_as_markup(name):
    figure, (panel,) = stacked_panels()
    panel.plot([0, 1], label=legend_entry(name))
    panel.set_ylabel(name)
    (entry,) = panel.legend().get_texts()
    pixels(figure)
    for text in (entry, panel.yaxis.label):
        drawn, is_formula = text._preprocess_math(text.get_text())
        assert (drawn.lstrip("\N{ZERO WIDTH SPACE}"), is_formula) == (name, False)


@pytest.mark.mujoco
@pytest.mark.slow
def test_an_obstacles_name_is_text_in_the_report_and_in_gazebo(dps):
    names = ["${cell}_${side}", "_<a> & b::c"]
    boxes = [{"name": name, "box": [[0.6, 0, 0], [0.8, 0.02, 0.1]]} for name in names]
    budgets = ("global.episodes=0", "online.episodes=2", "online.calibrate=false")
    changes = (*budgets, "task.duration=1", f"task.obstacles={json.dumps(boxes)}")
    dps("learn", "manipulator", "--out", "run", "--set", *changes)
    run, (panel,) = RunData(RunFolder("run")), stacked_panels()[1]
    draw_trajectories(panel, run, "top")
    assert set(map(legend_entry, names)) <= {text.get_text() for text in panel.get_legend().texts}
    models = scene_for(run.mission.task, run.mission.plant_world.conditions).values["boxes"]
    named = [model.get("name") for model in ElementTree.fromstring(f"<a>{models}</a>")]
    assert named[:2] == ["__cell____side__0", "__a____b__c_1"]


@pytest.mark.mujoco
def test_a_joints_name_that_gazebo_would_split_is_refused(tmp_path):
    urdf = (ROOT / "arms" / "six_joint.urdf").read_text()
    (tmp_path / "a.urdf").write_text(urdf.replace('<joint name="', '<joint name="my '))
    mission = load_mission("manipulator", [f"task.urdf={tmp_path}/a.urdf"])
    with pytest.raises(InputError, match=r"task\.urdf: Gazebo cannot take the name 'my "):
        scene_for(mission.task, mission.plant_world.conditions)


@pytest.mark.parametrize("name", ["null", "True", "a: #b"])
def test_a_name_stays_text_in_a_commented_mission(dps, name):
    dps("init", "--set", f"plant.frame_id='{name}'")
    assert load_mission("mission.yaml").plant.frame_id == name


@pytest.mark.parametrize("lines", [0, 10, 31])
@pytest.mark.long
def test_a_report_in_the_middle_of_a_run_changes_nothing(dps, lines):
    learn(dps, "run")
    crash_after("run", lines, b'{"pha')
    torn = (path := Path("run/episodes.jsonl")).read_bytes()
    assert not dps("report", "run").err
    assert "still going on" in Page("run/report.html").text
    assert path.read_bytes() == torn


@pytest.mark.parametrize("size", [3e-7, 1.3e-3, 0.013, 1.3, 9e4, 3e9])
def test_no_number_is_too_long_for_a_pictures_margins(size):
    figure, (panel,) = stacked_panels()
    panel.plot([0, 9e4], [-size, 0])
    panel.set(title="Global phase, in simulation", xlabel="time (s)", ylabel="surge\n(m/s)")
    picture = pixels(figure)
    assert picture.min() == 0
    assert np.vstack([*picture[[0, -1]], picture[:, 0], picture[:, -1]]).min() == 255


@pytest.mark.long
def test_export(dps):
    learn(dps, "run")
    dps("export", "run")
    dps("export", "run", "--steps")
    episodes, steps = (
        list(csv.DictReader(Path(f"run/{n}.csv").read_text().splitlines()))
        for n in ("episodes", "steps")
    )
    assert [(float(row["reward"]), float(row["theta_17"])) for row in episodes] == [
        (line["reward"], line["theta"][17]) for line in journal("run")
    ]
    assert len(steps) == 8 * 20
    assert (float(steps[1]["time"]), float(steps[0]["pd_0"])) == (0.1, 0.25)


@pytest.mark.parametrize("name", ["auv", "arm_adaptive", "bluerov2_survey"])
def test_the_commented_mission_means_the_same_with_or_without_its_defaults(dps, name):
    limits = ["safety.max_acceleration=4", "safety.max_jerk=100"] * ("arm" in name)
    dps("init", "m.yaml", "--from", name)
    assert "exists already" in dps("init", "m.yaml", status=2).err
    Path("all.yaml").write_text(
        re.sub(r"(?m)^  # ", "  ", Path("m.yaml").read_text("utf-8")), "utf-8"
    )
    assert (
        load_mission("m.yaml").document
        == load_mission(name, limits).document
        == load_mission("all.yaml").document
    )


@pytest.mark.parametrize("command", ["report", "export", "evaluate"])
def test_a_folder_that_is_no_run_is_named(dps, command):
    assert "no such folder" in dps(command, "nowhere", status=2).err


@pytest.mark.slow
@pytest.mark.long
def test_reproduce_prints_our_figures_beside_the_papers(dps):
    assert "did you mean 'stulp'" in dps("reproduce", "stulps", status=2).err
    assert dps("reproduce", "Leonetti", "--out", "out").out.count("| yes") == 5
    assert Path("out/leonetti.png").stat().st_size > 10_000
