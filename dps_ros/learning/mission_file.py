"""Find a mission file, apply the command line's changes, and say where it is wrong."""

import copy
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from dps_ros import schema
from dps_ros.errors import InputError, SettingError
from dps_ros.host import shipped, user_path
from dps_ros.learning.demonstration import read_demonstration
from dps_ros.learning.learners import check_methods
from dps_ros.learning.mission import Mission, build_mission
from dps_ros.learning.sections import GlobalSettings, OnlineSettings
from dps_ros.learning.yaml_text import parse_yaml, read_text

_CLASS_KEYS = (("task", "name"), ("global", "method"), ("online", "method"))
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
    document = parse_yaml(read_text(path), str(path))
    if not isinstance(document.data, dict):
        raise InputError(f"{path}: expected keys and values, such as `task: {{name: auv}}`")
    data = {key: copy.deepcopy(value) for key, value in document.data.items()}
    _anchor_paths(data, path.parent)
    changed = dict(map(_read_change, changes)) | ({} if seed is None else {"seed": seed})
    for key in sorted(changed, key=lambda key: key not in _CHOICES):
        _apply(data, key, changed[key])
    _anchor_paths(data, Path.cwd())
    try:
        _embed_demonstration(data)
        mission = build_mission(data)
        check_methods(mission)
    except SettingError as error:
        if any(f"{error.key}.".startswith(f"{key}.") for key in changed):
            raise
        line = document.lines.get(error.key)
        raise InputError(f"{path}, line {line}: {error}" if line else f"{path}: {error}") from None
    return mission


def _read_change(change: str) -> tuple[str, Any]:
    key, equals, text = change.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {change}: expected KEY=VALUE, such as online.episodes=50")
    return key.strip().lower(), parse_yaml(text, f"--set {key}").data


def _apply(data: dict[str, Any], key: str, value: Any) -> None:
    *parents, leaf = key.split(".")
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
    data[leaf] = value


def _anchor_paths(data: dict[str, Any], folder: Path) -> None:
    """Make paths absolute, so that the mission means the same from its copy in the run's folder."""

    def text_at(name: str, key: str) -> str:
        value = data[name].get(key) if isinstance(data.get(name), dict) else None
        return value if isinstance(value, str) and "\0" not in value else ""

    def anchored(text: str) -> Path:
        return (folder / user_path(text)).resolve()

    if text := text_at("online", "start_from"):
        data["online"]["start_from"] = str(anchored(text))
    if text := text_at("policy", "demonstration"):
        data["policy"]["demonstration"] = anchored(text)
    for name, key in _CLASS_KEYS:
        file, _, class_name = text_at(name, key).rpartition(":")
        if file.endswith(".py"):
            data[name][key] = f"{anchored(file)}:{class_name}"


def _embed_demonstration(data: dict[str, Any]) -> None:
    """As rows, so that the run's folder and the policy do not depend on the file."""
    policy = data.get("policy")
    if isinstance(policy, dict) and isinstance(path := policy.get("demonstration"), Path):
        try:
            policy["demonstration"] = read_demonstration(path)
        except InputError as error:
            raise SettingError("policy.demonstration", str(error)) from None
