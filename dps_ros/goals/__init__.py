"""Goals, which give a robot its reference and its score, and the base class for your own."""

from dps_ros.goals.base.goal import Goal, GoalSettings
from dps_ros.goals.base.motion import Motion

__all__ = ["Goal", "GoalSettings", "Motion"]
