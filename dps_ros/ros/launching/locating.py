"""Find an external robot whose mission says `start: here`."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from dps_ros.errors import InputError, RunError, SettingError
from dps_ros.mission.mission import Mission
from dps_ros.mission.mission_file import changed_mission
from dps_ros.mission.mission_text import mission_text
from dps_ros.mission.named_places import HERE
from dps_ros.process.host import end_with_parent, require_rclpy
from dps_ros.ros.launching.bridging import bridged
from dps_ros.store.storage import read_json

_START_UP_TIME = 120.0
"""The time that the locator node gets beyond `plant.connect_timeout` (s)."""


class OutOfPlaceError(InputError):
    """The mission cannot begin where the robot is."""


def is_unplaced(mission: Mission) -> bool:
    """Whether the mission's start is yet to be read from the robot."""
    task = mission.document["task"]
    return mission.plant.is_real and task.get("start") == HERE and not task.get("here")


def located(mission: Mission, ros_arguments: list[str]) -> Mission:
    """The mission with `task.here` read from the robot, if it needs that.

    A node of its own reads the position, and moves nothing.
    """
    if not is_unplaced(mission):
        return mission
    require_rclpy()
    with tempfile.TemporaryDirectory(prefix="dps-here-") as scratch:
        file = Path(scratch) / "mission.yaml"
        file.write_text(mission_text(mission), "utf-8")
        command = [sys.executable, "-m", "dps_ros.cli.nodes", "locator", *ros_arguments]
        command += ["-p", f"mission:={json.dumps(str(file))}", "-p", f"out:={json.dumps(scratch)}"]
        try:
            timeout = mission.plant.connect_timeout + _START_UP_TIME
            with bridged(mission, ros_arguments):
                subprocess.run(command, check=True, timeout=timeout, preexec_fn=end_with_parent)
        except subprocess.SubprocessError:
            raise RunError(
                "the robot's position could not be read, so the mission has no start"
            ) from None
        here = read_json(Path(scratch) / "here.json")["here"]
    print(f"The robot is at {here}, which is now its start.", flush=True)
    return placed_at(mission, here)


def placed_at(mission: Mission, here: object) -> Mission:
    """The mission with `task.here` set to `here`; `OutOfPlaceError` if it cannot begin there."""
    try:
        return changed_mission(mission.document, [f"task.here={json.dumps(here)}"])
    except SettingError as error:
        raise OutOfPlaceError(f"with the robot at {here}: {error}") from None
