"""What is learned: the robots, the papers' benchmarks, and the base for a task of your own."""

from dps_ros.tasks.episode import Episode
from dps_ros.tasks.task import Task

__all__ = ["Episode", "Task"]
