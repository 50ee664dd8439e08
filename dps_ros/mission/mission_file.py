"""Find a mission file, apply the command line's changes, and say where it is wrong."""

import copy
import dataclasses
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from dps_ros.config import schema
from dps_ros.config.registry import Registry
from dps_ros.config.yaml_text import parse_yaml
from dps_ros.controllers.base import CONTROLLERS
from dps_ros.errors import InputError, SettingError
from dps_ros.goals.base.goal import GOALS
from dps_ros.mission.joint_limits import require_every_joint
from dps_ros.mission.methods import check_methods
from dps_ros.mission.migrations import MOVED_GAINS, former_key, migrate_mission
from dps_ros.mission.mission import Mission, build_mission
from dps_ros.mission.mission_text import read_mission_text
from dps_ros.mission.named_files import anchor_paths, embed_files, names_a_robot
from dps_ros.mission.sections import GlobalSettings, OnlineSettings
from dps_ros.process.host import shipped, user_path

# Choosing another goal or controller on the command line drops the keys that it does not take.
_PARTS = {"task.goal": GOALS, "controller.name": CONTROLLERS}
# Choosing another method or policy on the command line drops the file's options for the old one.
_CHOICES: dict[str, tuple[str, Iterable[str]]] = {
    "global.method": (GlobalSettings.method, schema.keys(GlobalSettings)),
    "online.method": (
        OnlineSettings.method,
        set(schema.keys(OnlineSettings)) - {"guided_directions"},
    ),
    "policy.name": ("linear", []),
}


def find_mission(name: str | Path) -> Path:
    """The file `name`, or else the shipped mission of that name."""
    path = user_path(name)
    if path.exists() and not path.is_dir():
        return path
    examples = {file.stem: file for file in sorted(shipped("config").glob("*.yaml"))}
    wanted = str(name).lower().removesuffix(".yaml")
    if wanted in examples:
        return examples[wanted]
    if path.is_dir():
        raise InputError(f"{name}: is a folder; a mission is a YAML file")
    beside = [str(file) for file in path.parent.glob("*.yaml")]
    advice = schema.suggest(str(name), [*examples, *beside[:20]])
    raise InputError(f"{name}: no such file or shipped mission; {advice}")


def load_mission(name: str | Path, changes: Sequence[str] = (), seed: int | None = None) -> Mission:
    """Read and validate a mission. Each change is `KEY=VALUE`, with VALUE in YAML."""
    path = find_mission(name)
    document = read_mission_text(path)
    if not isinstance(document.data, dict):
        raise InputError(f"{path}: expected keys and values, such as `task: {{name: auv}}`")
    data = {key: copy.deepcopy(value) for key, value in document.data.items()}
    anchor_paths(data, path.parent)
    changed = changed_values(changes) | ({} if seed is None else {"seed": seed})
    try:
        return _build(data, changed)
    except SettingError as error:
        if any(f"{error.key}.".startswith(f"{key}.") for key in changed):
            raise
        line = document.lines.get(error.key) or document.lines.get(former_key(error.key))
        raise InputError(f"{path}, line {line}: {error}" if line else f"{path}: {error}") from None


def changed_mission(document: dict[str, Any], changes: Sequence[str]) -> Mission:
    """The mission of a document, with changes as for `load_mission`."""
    return _build(copy.deepcopy(document), changed_values(changes))


def changed_values(changes: Sequence[str]) -> dict[str, Any]:
    """The value that each `KEY=VALUE` gives its key."""
    return dict(map(_read_change, changes))


def _build(data: dict[str, Any], changed: dict[str, Any]) -> Mission:
    """Apply the changes to `data`, migrate it, embed its files, and build the mission."""
    for key in sorted(
        changed, key=lambda key: (key != "task.name", key not in (*_CHOICES, *_PARTS))
    ):
        _apply(data, key, changed[key])
    anchor_paths(data, Path.cwd())
    data = migrate_mission(data, may_import=True)  # The changes may have chosen the controller.
    safety = data.get("safety")
    names_limits = isinstance(safety, dict) and isinstance(safety.get("joint_limits"), Path)
    embed_files(data)
    mission = build_mission(data)
    check_methods(mission)
    if names_limits:
        task = mission.robot_task
        require_every_joint(task.safety.joint_limits or {}, task.axes.commands)
    return mission


def _read_change(change: str) -> tuple[str, Any]:
    key, equals, text = change.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {change}: expected KEY=VALUE, such as online.episodes=50")
    return key.strip().lower(), parse_yaml(text, f"--set {key}", key.strip().lower()).data


def _apply(data: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key in `data`, and drop the keys that belonged to a choice that it replaces."""
    *parents, leaf = key.split(".")
    is_robot = names_a_robot(data)
    if is_robot and parents == ["task"] and leaf in MOVED_GAINS:
        raise SettingError(
            key, f"the gains are under controller; set controller.{MOVED_GAINS[leaf]}"
        )
    for parent in parents:
        if data.get(parent) is None:
            data[parent] = {}
        data = data[parent]
        if not isinstance(data, dict):
            raise SettingError(key, f"{parent} is a single value and has no keys")
    if key in _CHOICES:
        default, kept = _CHOICES[key]
        if str(value).lower() != str(data.get(leaf, default)).lower():
            for option in set(data) - set(kept):
                del data[option]
    if key in _PARTS and is_robot and value != data.get(leaf):
        with schema.section(parents[0]):
            for unwanted in _unwanted_keys(_PARTS[key], data.get(leaf), value):
                data.pop(unwanted, None)
    data[leaf] = value


def _unwanted_keys(parts: Registry, old: Any, new: Any) -> set[str]:
    """The other parts' keys that the part `new` lacks, or works out for itself."""
    fields = dataclasses.fields(parts.load(new).Settings)
    known = {key for name in parts.table for key in schema.keys(parts.load(name).Settings)}
    if parts.names_users_class(old):
        with suppress(SettingError):  # A class that is being replaced need not import.
            known |= set(schema.keys(parts.load(old).Settings)) - {field.name for field in fields}
    return known - {field.name for field in fields if field.default is not None}
