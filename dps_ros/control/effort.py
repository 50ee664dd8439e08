"""The cost of control effort, which a search pays for thrust and for its rate of change."""

from dataclasses import replace

import numpy as np

from dps_ros.control.reference import Reference
from dps_ros.control.task import RobotTask
from dps_ros.maths.arrays import Array
from dps_ros.tasks.episode import Episode

_CHANGE_SECONDS = 1.0
"""A command that changes by some amount in this time costs as much as one that stays at it."""


def activity(task: RobotTask, commands: Array) -> float:
    """The mean absolute rate of change of `commands`, over `safety.max_command` (1/s)."""
    if len(commands) < 2:
        return 0.0
    return float(np.abs(np.diff(commands, axis=0)).mean() / task.period / task.safety.max_command)


def effort(task: RobotTask, commands: Array) -> float:
    """The commands' mean size plus their `activity`; 1 for steady full thrust on every axis."""
    size = np.abs(commands).mean() / task.safety.max_command if len(commands) else 0.0
    return float(size + _CHANGE_SECONDS * activity(task, commands))


def with_effort_cost(
    task: RobotTask, reference: Reference, episode: Episode, more: float = 0.0
) -> Episode:
    """The episode with the cost of its control effort taken off its reward, for a search.

    The cost is `task.effort` times the goal's price times the `effort`, plus any further cost
    `more`. It is capped, so that the episode still ranks above any that was aborted.
    """
    if episode.status != "ok" or "command" not in episode.trace:
        return episode
    goal, trace = reference.goal, episode.trace
    price = task.settings.effort * goal.price_of(episode.reward)
    cost = price * effort(task, trace["command"]) + more
    cost = min(cost, max(episode.reward - goal.worst_score, 0.0) + 0.5)
    if "reward" in trace:
        trace = trace | {"reward": trace["reward"] - cost / len(trace["reward"])}
    return replace(episode, reward=episode.reward - cost, trace=trace)
