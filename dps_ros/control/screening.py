"""Try a policy in the simulation first, so that one that collides there never reaches the robot."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from dps_ros.control.reference import Reference
from dps_ros.control.scenario import noiseless
from dps_ros.control.task import RobotTask
from dps_ros.maths.arrays import Array
from dps_ros.policies import Law
from dps_ros.tasks.episode import Episode


def withheld(
    task: RobotTask, law: Law, reference: Reference, conditions: Any, starts: Iterable[Array]
) -> Episode | None:
    """The first simulated episode from `starts` that is aborted, marked as unsent; else None."""
    for start in starts:
        episode = predicted(task, law, reference, conditions, start)
        if episode.status == "aborted":
            return unsent(episode, f"in the simulation {episode.cause}")
    return None


def predicted(
    task: RobotTask, law: Law, reference: Reference, conditions: Any, start: Array
) -> Episode:
    """The noiseless simulated episode from `start`."""
    return task.simulate(
        law, reference, noiseless(task.robot.dynamics, reference, conditions, start)
    )


def unsent(episode: Episode, why: str) -> Episode:
    """A simulated episode, marked to stand for a trial that was not sent to the robot."""
    trace = dict(episode.trace)
    trace["unsent"] = trace.pop("command")  # So that nothing takes it for a measurement.
    cause = f"not sent to the robot, since {why}"
    return replace(episode, success=False, trace=trace, status="aborted", cause=cause)
