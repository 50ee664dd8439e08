"""The interface of a learning task and its episodes, and the base class for a task of your own."""

from dps_ros.tasks.episode import Episode
from dps_ros.tasks.task import Task

__all__ = ["Episode", "Task"]
