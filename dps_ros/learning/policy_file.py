"""`policy.json` and `handover.json`: parameters, with the mission that gives them meaning."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dps_ros import schema
from dps_ros.arrays import Array
from dps_ros.errors import InputError, SettingError
from dps_ros.learning.mission import Mission, build_mission
from dps_ros.learning.storage import read_json, write_json
from dps_ros.tasks.catalogue import ROBOTS

FORMAT = 1


@dataclass(frozen=True)
class SavedPolicy:
    theta: Array
    note: str = ""
    """Where it came from, and why that search stopped."""

    def to_data(self) -> dict[str, Any]:
        return {"theta": self.theta.tolist(), "note": self.note}

    @classmethod
    def from_data(cls, data: dict[str, Any], size: int) -> "SavedPolicy":
        theta = data.get("theta")
        if not isinstance(theta, list) or len(theta) != size:
            found = len(theta) if isinstance(theta, list) else schema.brief(theta)
            raise SettingError("theta", f"expected a list of {size} numbers, got {found}")
        numbers = schema.convert("theta", theta, tuple[float, ...], {})
        return cls(np.array(numbers), str(data.get("note", "")))


def check_format(path: Path, data: dict[str, Any]) -> None:
    if (found := data.get("format")) != FORMAT:
        newer = isinstance(found, int) and found > FORMAT
        advice = "upgrade dps_ros to read it" if newer else "this is not a file that dps_ros wrote"
        raise InputError(f"{path}: format: expected {FORMAT}, got {schema.brief(found)}; {advice}")


def write_policy(path: Path, mission: Mission, policy: SavedPolicy) -> None:
    write_json(path, {"format": FORMAT, **policy.to_data(), "mission": mission.document})


def read_policy(path: Path, mission: Mission) -> SavedPolicy:
    """Read a policy for use in `mission`, whose task and kind of policy it must share."""
    data = _read(path)
    theirs, ours = (_meaning(document) for document in (data["mission"], mission.document))
    for key, value in ours.items():
        if theirs.get(key) != value:
            found = f"{key} is {schema.brief(theirs.get(key))} there"
            raise InputError(f"{path}: does not fit: {found}, and {schema.brief(value)} here")
    try:
        return SavedPolicy.from_data(data, mission.policy.size)
    except SettingError as error:
        raise InputError(f"{path}: {error}") from None


def read_policy_mission(path: Path) -> Mission:
    """The mission stored in a policy. Only a robot's, since a policy never imports code."""
    document = _read(path)["mission"]
    try:
        schema.choose("task.name", document["task"].get("name"), ROBOTS)
        # Its methods are not needed to run it, and could name a file to import.
        document = {
            key: value for key, value in document.items() if key not in ("global", "online")
        }
        return build_mission(document)
    except SettingError as error:
        raise InputError(f"{path}: mission.{error}") from None


def _read(path: Path) -> dict[str, Any]:
    data = read_json(path)
    check_format(path, data)
    mission = data.get("mission")
    if not isinstance(mission, dict) or not all(
        isinstance(mission.get(name), dict) for name in ("task", "policy")
    ):
        raise InputError(f"{path}: mission: is missing, or lacks its task or policy")
    return data


def _meaning(document: dict[str, Any]) -> dict[str, Any]:
    """The settings that decide what each parameter does."""
    policy = {f"policy.{key}": value for key, value in document["policy"].items() if key != "bound"}
    return {"task.name": str(document["task"].get("name")).rpartition("/")[2], **policy}
