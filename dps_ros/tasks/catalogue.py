"""The tasks by name."""

from typing import Any

from dps_ros.registry import look_up
from dps_ros.schema import choose
from dps_ros.tasks.task import Task

TASKS = {
    "auv": "auv.task:Auv",
    "arm": "arm.task:Arm",
}


def canonical_task(name: object) -> str:
    return choose("name", name, TASKS)


def task_class(name: str) -> type[Task[Any, Any]]:
    found: type[Task[Any, Any]] = look_up(__package__, TASKS, "name", name)
    return found
