"""A stored mission with placeholders for the code that it names: enough to show its run."""

from typing import Any

from dps_ros.config import schema
from dps_ros.control.settings import RobotTaskSettings
from dps_ros.goals import Goal, Motion
from dps_ros.maths.arrays import Array
from dps_ros.mission.migrations import migrate_mission
from dps_ros.mission.mission import Mission, build_mission
from dps_ros.mission.named_code import named_code, without_own_methods
from dps_ros.robots.catalogue import ROBOTS


class UnknownGoal(Goal):
    """A stand-in for a user's goal class that is not imported. Its reference stays at the start."""

    worst_score = 0.0

    def reference(self, times: Array) -> Array:
        return self.start

    def score(self, motion: Motion) -> float:
        return 0.0


def with_placeholders(document: dict[str, Any]) -> Mission:
    """The mission, built with none of the code that it names. It must never be run."""
    code, document = named_code(document), without_own_methods(document)
    if code.keys() & {"task.name", "task.id"}:
        return without_task(document)
    if "controller.name" in code:
        document["controller"] = {"name": "external"}
    document = migrate_mission(document)
    if "task.goal" in code:
        with schema.section("task"):
            robot = ROBOTS.load(document["task"].get("name"))
        classes = [RobotTaskSettings, robot.Settings]
        kept = {"name", "radius", "features", *(key for cls in classes for key in schema.keys(cls))}
        task = {key: value for key, value in document["task"].items() if key in kept}
        document["task"] = task | {"goal": f"{__name__}:{UnknownGoal.__name__}"}
    return build_mission(document)


def without_task(document: dict[str, Any]) -> Mission:
    """A mission that serves for a run's rewards alone, whatever its task was."""
    adapt = document.get("online", {}).get("adapt") is True
    return build_mission({"task": {"name": "sphere"}, "online": {"adapt": adapt}})
