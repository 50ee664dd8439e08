import codecs
import re

import pytest
import yaml

from dps_ros.config.yaml_text import to_yaml
from dps_ros.errors import InputError
from dps_ros.mission.mission_file import load_mission
from dps_ros.process.host import shipped

CLEAN = """\
task: {name: auv, target: [4.0, 1.0, -4.8]}  # Léon's site
plant:
  drag: 50.0
  sensor_noise: 0.001
online: {method: line_search, episodes: 20}
"""


@pytest.fixture
def load(tmp_path):
    def load_text(content, *changes):
        path = tmp_path / "mission.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_mission(path, changes).document

    return load_text


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("50.0", "50"),
        CLEAN.replace("0.001", "1e-3"),
        CLEAN.replace("20", "2e1"),
        CLEAN.replace("20", "020"),
        CLEAN.replace("[4.0, 1.0, -4.8]", "[4,1,-4.8]"),
        CLEAN.replace("-4.8", "\N{MINUS SIGN}4.8"),
        CLEAN.replace("drag: ", "drag:\t"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.upper(),
        f"---\n{CLEAN}\t\n...\n",
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
    ],
    ids=lambda _: "variant",
)
def test_files_as_people_write_them_equal_the_clean_one(load, content):
    assert load(content) == load(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("drag", "darg", "line 3: plant.darg: unknown key; did you mean 'drag'?"),
        ("online", "onlin", "line 5: onlin: unknown key; did you mean 'online'?"),
        ("line_search", "linesearch", "online.method: 'linesearch' is not known; did you mean"),
        ("auv", "avu", "task.name: 'avu' is not known"),
        ("50.0", "fifty", "plant.drag: expected a number, got 'fifty'"),
        ("50.0", "true", "plant.drag: expected a number"),
        ("50.0", "nan", "plant.drag: expected a finite number"),
        ("50.0", "-1", "plant.drag: must be at least 0"),
        ("50.0", "", "plant.drag: expected a number, got nothing"),
        ("20", "2.5", "online.episodes: expected a whole number"),
        ("1.0, ", "", "task.target: expected a list of 3 values"),
        ("-4.8", "4.8", "task.target: is above the surface"),
        ("50.0", "50,5", "line 3: plant.drag: '50,5' has a comma"),
        ("1.0, -4.8", "-4,8", "line 1: task.target: '-4,8' looks like a decimal comma"),
        ("episodes: 20", "step: 0,1", "line 5: online.step: '0,1' looks like a decimal comma"),
        ("sensor_noise", "Drag", "line 4: plant.drag: a duplicate of the key on line 3"),
        ("  drag", "\tdrag", "line 3: a tab in the indentation"),
        ("20}", "20", "line 6"),
        ("50.0", "!!python/object/apply:os.getpid []", "line 3: tags such as"),
        ("online", "global: {population: 5}\nonline", "population: must be at least 19"),
        ("online", "safety: {fence: [[1, 1, 1], [2, 2, 2]]}\nonline", "not inside safety.fence"),
        ("online", "simulation: {ranges: {drag: [2, 1]}}\nonline", "simulation.ranges.drag"),
        ("online", "---\nonline", "a second document"),
    ],
)
def test_bad_input_names_the_key_and_the_cause(load, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "expected keys and values"),
        ("#" * 10_000_001, "larger than the limit"),
        ("a: " + "[" * 30 + "]" * 30, "nested deeper"),
        ("a: [" + "1, " * 300_000 + "]", "more than 200,000 values"),
        (
            "a0: &a0 [1, 1]\n"
            + "".join(f"a{i}: &a{i} [{f'*a{i - 1}, ' * 9}]\n" for i in range(1, 12)),
            "aliases expanded",
        ),
        ("a: &a [*a]", "nested deeper"),
        (bytes(range(256)), "mission.yaml"),
    ],
    ids=["empty", "size", "depth", "count", "aliases", "cycle", "binary"],
)
def test_limits(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_the_plant_defaults_to_the_simulation_and_anchors_work(load):
    document = load("task: {name: auv}\nsimulation: &sea {drag: 99}\nplant: {<<: *sea, mass: 80}")
    assert (document["plant"]["drag"], document["plant"]["mass"]) == (99, 80)
    assert load(CLEAN, "simulation.layer_depth=3")["plant"]["layer_depth"] == 3


def test_a_change_is_yaml_and_is_not_blamed_on_the_file(load):
    assert load(CLEAN, "task.target=[1, 2, -3]")["task"]["target"] == [1, 2, -3]
    with pytest.raises(InputError, match=r"^plant\.drag: must be"):
        load(CLEAN, "plant.drag=-1")


@pytest.mark.parametrize("file", sorted(shipped("config").glob("*.yaml")), ids=lambda f: f.stem)
def test_shipped_missions_survive_being_written_out(load, file):
    for word, package in (("gymnasium", "gymnasium"), ("manipulator", "mujoco")):
        if f"name: {word}" in file.read_text():
            pytest.importorskip(package)
    document = load_mission(file.stem).document
    assert load(to_yaml(document)) == document == yaml.safe_load(to_yaml(document))


def test_nothing_is_created_for_a_bad_mission(dps, tmp_path):
    assert "did you mean 'auv'" in dps("learn", "auvv", status=2).err
    assert (
        "did you mean 'episodes'" in dps("launch", "auv", "--set", "online.epsodes=1", status=2).err
    )
    assert "dps launch" in dps("learn", "auv", "--set", "plant.kind=external", status=2).err
    assert "no such file" in dps("learn", "~nobody-here/m.yaml", status=2).err
    assert not list(tmp_path.iterdir())
