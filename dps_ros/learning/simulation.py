"""Run episodes of a simulated world in this process."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any

from dps_ros.learning.mission import Mission, World
from dps_ros.search import Trial
from dps_ros.tasks import Episode
from dps_ros.tasks.robot.robot import AnyRobot
from dps_ros.tasks.robot.simulated import Physics, SimulatedRobot

OpenGazebo = Callable[[AnyRobot, Any], AbstractContextManager[Physics]]
"""Starts Gazebo for a robot and its conditions. Passed in, since Gazebo is a layer above."""


@dataclass(frozen=True)
class Job:
    """Everything that decides an episode, so that it does not matter where it is run."""

    trial: Trial
    conditions: Any
    stream: str
    index: int


Simulate = Callable[[Job], Episode]


@contextmanager
def open_simulation(
    mission: Mission, world: World, open_gazebo: OpenGazebo | None
) -> Iterator[Simulate]:
    if world.kind == "builtin":
        yield lambda job: run_builtin(mission, job)
        return
    if open_gazebo is None:
        raise ValueError("a Gazebo world needs open_gazebo")
    with open_gazebo(mission.robot, world.conditions) as physics:
        robot = SimulatedRobot(mission.robot, physics)
        yield lambda job: robot.run(
            mission.policy.law(job.trial), job.conditions, mission.rng(job.stream, job.index)
        )


def run_builtin(mission: Mission, job: Job) -> Episode:
    rng = mission.rng(job.stream, job.index)
    episode = mission.task.run(mission.policy, job.trial, job.conditions, rng)
    if math.isfinite(episode.reward):
        return episode
    cause = f"the reward was {episode.reward}"
    return dataclasses.replace(
        episode, reward=math.nan, success=False, status="failed", cause=cause
    )
