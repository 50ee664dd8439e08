"""The direction of imports, and what the package declares."""

import ast
import importlib.metadata
import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest

import dps_ros
from support import ROOT

LAYERS = (
    "process",
    "maths",
    "config",
    "schema",
    "search",
    "policies",
    "limits",
    "controllers",
    "goals",
    "robots",
    "tasks",
    "control",
    "simulators",
    "mission",
    "store",
    "mavlink",
    "logs",
    "estimation",
    "planning",
    "learning",
    "execution",
    "serving",
    "report",
    "ros",
    "papers",
    "cli",
)
SOURCES = sorted((ROOT / "dps_ros").rglob("*.py"))
ROS_ONLY = {"rclpy", "tf2_ros", "rcl_interfaces", "std_srvs"}
ROSDEP_NAMES = {
    name: f"python3-{name}"
    for name in (
        "numpy",
        "scipy",
        "yaml",
        "matplotlib",
        "tqdm",
        "numba",
        "geographiclib",
        "shapely",
    )
} | {"tf2_ros": "tf2_ros_py"}
EXTRAS = {"gymnasium", "distributed", "rosbags"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def rank(name):
    """The modules directly in the package come before every layer."""
    return LAYERS.index(name) if name in LAYERS else len(LAYERS) if name == "__main__.py" else -1


@pytest.mark.parametrize("layer", [*LAYERS, None])
def test_imports_point_only_to_earlier_layers(layer):
    for path in SOURCES:
        parts = path.relative_to(ROOT).parts
        if (parts[1] if len(parts) > 2 else None) != layer:
            continue
        for name in imports(path):
            assert name[0] != "dps_ros" or rank(name[1]) <= rank(parts[1]), f"{path} imports {name}"
            is_ros = name[0] in ROS_ONLY or name[0].endswith("_msgs")
            assert (layer == "ros" and "launching" not in parts) or not is_ros, (
                f"{path} imports {name}"
            )


def test_every_folder_is_a_layer_and_only_the_errors_lie_loose():
    loose = {path.stem for path in (ROOT / "dps_ros").glob("*.py")}
    assert loose == {"__init__", "__main__", "errors"}
    assert {path.parent.name for path in (ROOT / "dps_ros").glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize(
    ("layer", "parts"),
    [
        ("execution", {"handling", "space"}),
        ("simulators", {"dynamics"}),
        ("report", {"picture", "space"}),
        ("ros", {"handling", "picture"}),
        ("estimation/identification", {"dynamics", "handling", "space"}),
    ],
)
def test_a_layer_takes_only_its_own_parts_of_a_robot(layer, parts):
    text = "".join(path.read_text() for path in (ROOT / "dps_ros" / layer).rglob("*.py"))
    assert set(re.findall(r"robot\.(dynamics|space|handling|picture)\b", text)) == parts


def test_only_the_registry_knows_a_simulator():
    for path in SOURCES:
        kinds = {name[2] for name in imports(path) if name[:2] == ["dps_ros", "simulators"]}
        assert "simulators" in path.parts or kinds <= {"base"}, path
        named = re.search("gazebo|builtin", path.read_text(), re.IGNORECASE)
        assert not (named and path.parent.name == "learning"), path


def test_package_xml_lists_all_that_is_imported():
    manifest = ElementTree.parse(ROOT / "package.xml")
    used = {name[0] for path in SOURCES for name in imports(path)}
    needed = {ROSDEP_NAMES.get(name, name) for name in used - sys.stdlib_module_names - EXTRAS}
    assert needed - {"dps_ros"} <= {entry.text for entry in manifest.iter("exec_depend")}
    assert manifest.findtext("version") == dps_ros.__version__
    assert importlib.metadata.version("dps_ros") == dps_ros.__version__


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "dps_ros", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60)
    assert "reproduce" in result.stdout
    assert not any(name in result.stderr for name in ("numpy", "yaml", "rclpy"))
