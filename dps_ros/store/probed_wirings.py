"""A per-user cache of the robot wirings that have passed the motion probe."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from dps_ros.config import schema
from dps_ros.mission.mission import Mission
from dps_ros.process.host import cache_folder
from dps_ros.robots.wiring import RobotWiring

_ROBOT_KEYS = ("name", "model", "urdf", "joints", "tool")


class ProbedWiring:
    """The cache entry of one robot's wiring. If it is lost, the robot is only probed once more."""

    def __init__(self, mission: Mission, peers: object) -> None:
        """`peers` is plain data that tells this robot's topics and frames from another's."""
        plant, task = mission.document["plant"], mission.document["task"]
        wiring = [plant[key] for key in schema.keys(RobotWiring)]
        text = json.dumps([wiring, [task.get(key) for key in _ROBOT_KEYS], peers], sort_keys=True)
        self._mark: Path = cache_folder() / "probed" / hashlib.sha256(text.encode()).hexdigest()

    @property
    def has_passed(self) -> bool:
        """Whether the latest probe of this wiring checked every axis and found no fault."""
        with suppress(OSError):
            return self._mark.exists()
        return False

    def note(self, *, passed: bool) -> None:
        """Record the result of a probe. A cache that cannot be written is ignored."""
        with suppress(OSError):
            self._mark.unlink(missing_ok=True)
            if passed:
                self._mark.parent.mkdir(parents=True, exist_ok=True)
                self._mark.touch()
