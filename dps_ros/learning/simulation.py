"""Run episodes of a simulated world in this process."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from dps_ros.control.effort import with_effort_cost
from dps_ros.mission.mission import Mission
from dps_ros.mission.world import World
from dps_ros.planning.ensemble import Ensemble
from dps_ros.search import Trial
from dps_ros.simulators.base.simulated import SimulatedRobot
from dps_ros.tasks import Episode


@dataclass(frozen=True)
class Job:
    """Everything that decides an episode, so that it does not matter where it is run."""

    trial: Trial
    conditions: Any
    stream: str
    """The name of the stream of random numbers that, with `index`, seeds the episode."""
    index: int


Simulate = Callable[[Job], Episode]


@contextmanager
def open_simulation(mission: Mission, world: World, *, searching: bool) -> Iterator[Simulate]:
    """A function that simulates jobs in `world`, each from the start.

    While `searching`, a robot pays for effort and for feedback that lacks its margins. The paper's
    own robots keep their rewards.
    """
    pays = searching and mission.is_robot and not mission.robot_task.robot.is_from_paper
    nominal = Ensemble.nominal(mission) if pays else None
    with world.simulator.episodes(mission.task, world.conditions, searching=searching) as run:

        def simulate(job: Job) -> Episode:
            rng = mission.rng(job.stream, job.index)
            episode = run(mission.policy, job.trial, job.conditions, rng).checked()
            if nominal is None or episode.status != "ok":
                return episode
            law = mission.policy.law(Trial(job.trial.theta))
            unstable = nominal.instability(law, episode.reward)
            return with_effort_cost(mission.robot_task, mission.reference, episode, unstable)

        yield simulate


@contextmanager
def open_without_resets(mission: Mission, world: World) -> Iterator[Simulate]:
    """A function that simulates each job from where the last ended, unless that was aborted."""
    next_index = None

    def simulate(job: Job) -> Episode:
        nonlocal next_index
        if job.index != next_index:
            robot.reset(mission.reference, job.conditions, mission.rng(job.stream, job.index))
        episode = robot.run(mission.policy.law(job.trial), mission.reference)
        next_index = job.index + 1 if episode.status == "ok" else None
        return episode

    with world.simulator.open(mission.require_robot(), world.conditions) as physics:
        robot = SimulatedRobot(mission.robot_task, physics)
        yield simulate
