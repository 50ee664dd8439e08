"""What a search pays for thrust and for its change."""

from dataclasses import replace

import numpy as np

from dps_ros.control.reference import Reference
from dps_ros.control.task import RobotTask
from dps_ros.maths.arrays import Array
from dps_ros.tasks.episode import Episode

_CHANGE_SECONDS = 1.0
"""A command that changes by some amount in this time costs as much as one that stays at it."""


def activity(task: RobotTask, commands: Array) -> float:
    """How far the mean entry of `commands` moves in a second, in units of `safety.max_command`."""
    if len(commands) < 2:
        return 0.0
    return float(np.abs(np.diff(commands, axis=0)).mean() / task.period / task.safety.max_command)


def effort(task: RobotTask, commands: Array) -> float:
    """The commands' mean size, and their `activity`. It is 1 for full thrust on every axis."""
    size = np.abs(commands).mean() / task.safety.max_command if len(commands) else 0.0
    return float(size + _CHANGE_SECONDS * activity(task, commands))


def charged(task: RobotTask, reference: Reference, episode: Episode, more: float = 0.0) -> Episode:
    """The episode as a search meets it, with `task.effort` times the price of its effort taken off.

    So is any further cost `more`. It stays above any episode that was aborted.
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
