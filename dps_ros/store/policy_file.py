"""`policy.json` and `handover.json`: parameters, with the mission that gives them meaning."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dps_ros.config import schema
from dps_ros.errors import InputError, SettingError
from dps_ros.maths.arrays import Array
from dps_ros.mission.document import SECTIONS
from dps_ros.mission.migrations import migrate_mission, stored_values
from dps_ros.mission.mission import Mission, build_mission
from dps_ros.mission.named_code import named_code, without_own_methods
from dps_ros.robots.catalogue import ROBOTS
from dps_ros.search import Trial
from dps_ros.store.storage import read_json, write_json

FORMAT = 1
"""The version of the stored files' format."""
_BODY = ("model", "urdf", "tool", "link_lengths", "shoulder_height")
_PLACES = ("start", "target", "waypoints", "lawnmower", "poses", "origin", "points", "trajectory")
_ROBOT_KEYS = {f"task.{key}" for key in ("control_rate", *_BODY)}
_GOAL_KEYS = {f"task.{key}" for key in ("goal", "legs", *_PLACES)}
_FOLDERS = re.compile(r"(?:^|(?<=[\"'\s]))(?:file://)?/[^\"'<>\n]*/")
"""The folders of an absolute path: a class's, or a mesh's within a robot's description."""


def labelled_law(mission: Mission, theta: Array) -> dict[str, Any]:
    """The policy's `Law` as plain data, with all its scales applied, and with names and units."""
    task, law = mission.robot_task, mission.policy.law(Trial(theta))
    axes, place = task.robot.space.names, task.robot.space.unit
    rate = f"{place}/s"
    groups = [("position_error", place), ("velocity_error", rate)]
    groups += [(name, rate) for name in mission.reference.goal.settings.features]
    inputs = []
    for name, unit in groups:
        if name == "constant":
            inputs.append({"name": name, "unit": "1"})
        else:
            inputs += [{"name": f"{name}_{axis}", "unit": unit} for axis in axes]
    kind = "velocity" if law.tracks else "correction"
    tables = {name: getattr(law, name) for name in ("feedforward", "gains", "hidden", "readout")}
    if not np.ptp(law.gains, axis=0).any():
        tables["gains"] = law.gains[:1]
    return {
        "inputs": inputs,
        "outputs": [{"name": f"{kind}_{axis}", "unit": rate} for axis in axes],
        "period": task.period,
        "max_correction": task.safety.max_correction,
        **{name: table.tolist() for name, table in tables.items()},
        "controller_gain_factors": law.tuning.tolist(),
    }


@dataclass(frozen=True)
class SavedPolicy:
    """A policy's parameters, as a file or a message holds them."""

    theta: Array
    note: str = ""
    """Where the policy came from, and why that search stopped."""

    def to_data(self) -> dict[str, Any]:
        """The policy as plain data, for a file or a message."""
        return {"theta": self.theta.tolist(), "note": self.note}

    @classmethod
    def from_data(cls, data: dict[str, Any], size: int) -> "SavedPolicy":
        """The policy in plain data; `SettingError` unless `theta` is a list of `size` numbers."""
        theta = data.get("theta")
        if not isinstance(theta, list) or len(theta) != size:
            found = len(theta) if isinstance(theta, list) else schema.brief(theta)
            raise SettingError("theta", f"expected a list of {size} numbers, got {found}")
        numbers = schema.convert("theta", theta, tuple[float, ...], {})
        return cls(np.array(numbers), str(data.get("note", "")))


def check_format(path: Path, data: dict[str, Any]) -> None:
    """Refuse a file of another format than this release reads."""
    if (found := data.get("format")) != FORMAT:
        newer = isinstance(found, int) and found > FORMAT
        advice = "upgrade dps_ros to read it" if newer else "this is not a file that dps_ros wrote"
        raise InputError(f"{path}: format: expected {FORMAT}, got {schema.brief(found)}; {advice}")


def write_policy(path: Path, mission: Mission, policy: SavedPolicy) -> None:
    """Save a policy with its mission, so that the file stands alone."""
    law = {"law": labelled_law(mission, policy.theta)} if mission.is_robot else {}
    write_json(path, {"format": FORMAT, **policy.to_data(), **law, "mission": mission.document})


def read_policy(path: Path, mission: Mission) -> SavedPolicy:
    """Read a policy for use in `mission`, whose task and kind of policy it must share."""
    data = _read(path)
    for difference in _differences(data["mission"], mission, _decides_meaning):
        raise InputError(f"{path}: does not fit: {difference}")
    try:
        return SavedPolicy.from_data(data, mission.policy.size)
    except SettingError as error:
        raise InputError(f"{path}: {error}") from None


def read_theta(path: Path) -> Array:
    """A policy's parameters alone, to compare them with a journal's."""
    try:
        return np.array(schema.convert("theta", _read(path).get("theta"), tuple[float, ...], {}))
    except SettingError as error:
        raise InputError(f"{path}: {error}") from None


def read_policy_to_drive(path: Path, mission: Mission) -> SavedPolicy:
    """Read a policy for a real robot. Refuse one learned for another robot or base controller."""
    policy = read_policy(path, mission)
    if differences := "; ".join(_differences(_read(path)["mission"], mission, _decides_control)):
        cause = f"was learned for another robot or other gains: {differences}"
        raise InputError(f"{path}: {cause}. Learn one for this mission")
    return policy


def warn_of_other_control(path: Path, mission: Mission) -> None:
    """Print a warning if the policy was learned with another controller, vehicle, goal or start."""
    stored = _read(path)["mission"]
    differences = list(_differences(stored, mission, _decides_control))
    differences += _differences(stored, mission, _GOAL_KEYS.__contains__)
    with suppress(TypeError, ValueError):  # Unless both were started `here`.
        then, now = stored["task"].get("here"), mission.document["task"].get("here")
        if np.abs(np.subtract(then, now)).max() > mission.task.safety.start_tolerance:
            differences.append(f"task.here is {schema.brief(then)} there, and {now} here")
    if differences:
        listed = "; ".join(differences)
        print(f"warning: {path} was learned with other settings: {listed}", file=sys.stderr)


def read_policy_mission(path: Path) -> Mission:
    """The mission stored in a policy. Only a robot's, since a policy never imports code."""
    document = _read(path)["mission"]
    try:
        schema.choose("task.name", document["task"].get("name"), ROBOTS.table)
        document = without_own_methods(document)
        for key, value in named_code(document).items():
            cause = "names code, which a policy never imports; give its mission with --mission"
            raise SettingError(key, f"{schema.brief(value)} {cause}")
        return build_mission(document)
    except SettingError as error:
        raise InputError(f"{path}: mission.{error}") from None


def _read(path: Path) -> dict[str, Any]:
    """The data of a policy's file, with its mission migrated."""
    data = read_json(path)
    check_format(path, data)
    mission = data.get("mission")
    if not isinstance(mission, dict) or not all(
        isinstance(mission.get(name), dict) for name in ("task", "policy")
    ):
        raise InputError(f"{path}: mission: is missing, or lacks its task or policy")
    for name in SECTIONS:
        if not isinstance(mission.get(name, {}), dict):
            raise InputError(f"{path}: mission.{name}: expected keys and values")
    return data | {"mission": migrate_mission(mission)}


def _decides_meaning(key: str) -> bool:
    """Whether a setting decides what each parameter does."""
    of_policy = key.startswith("policy.") and key != "policy.bound"
    return of_policy or key in ("task.name", "task.features", "controller.tune")


def _decides_control(key: str) -> bool:
    """Whether a setting belongs to the robot or to its base controller."""
    return key in _ROBOT_KEYS or (key.startswith("controller.") and key != "controller.timeout")


def _differences(
    document: dict[str, Any], mission: Mission, matters: Callable[[str], bool]
) -> Iterator[str]:
    """A phrase for each key that `matters` and differs between `document` and `mission`."""
    stored = stored_values(document, mission.keys)
    for key in mission.keys:
        theirs, ours = _portable(stored[key.dotted]), _portable(key.value)
        if matters(key.dotted) and theirs != ours:
            yield f"{key.dotted} is {schema.brief(theirs)} there, and {schema.brief(ours)} here"


def _portable(value: Any) -> Any:
    """A value without the folders of its paths, since files may be elsewhere on the robot."""
    if isinstance(value, dict):
        return {key: _portable(part) for key, part in value.items()}
    return _FOLDERS.sub("", value) if isinstance(value, str) else value
