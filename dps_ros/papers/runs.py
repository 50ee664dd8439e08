"""Run missions many times, through the same code as `dps learn`."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np

from dps_ros.learning.global_phase import run_global_phase
from dps_ros.learning.learners import online_learner
from dps_ros.learning.online_phase import run_online_phase
from dps_ros.learning.plant import Plant, open_local_plant
from dps_ros.learning.progress import Progress
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.search import Trial
from dps_ros.store.journal import read_journal
from dps_ros.store.policy_file import SavedPolicy, read_policy
from dps_ros.store.run_folder import RunFolder
from dps_ros.tasks import Episode


@dataclass(frozen=True)
class Run:
    """A phase's policy, and the rewards on the way to it."""

    theta: Array
    rewards: Array
    summary: dict[str, Any]


def global_phase(mission: Mission) -> Run:
    """Run a mission's global phase in a scratch folder."""
    with tempfile.TemporaryDirectory() as path, (folder := RunFolder(path)).claim(mission):
        handover = run_global_phase(mission, folder, Progress(quiet=True))
        return Run(handover.theta, _rewards(folder), {})


def online_phase(mission: Mission, start: Array, plant: Plant | None = None) -> Run:
    """Run the online phase from `start`, on the mission's plant unless another is given."""
    with (
        tempfile.TemporaryDirectory() as path,
        (folder := RunFolder(path)).claim(mission),
        nullcontext(plant) if plant else open_local_plant(mission) as opened,
    ):
        summary = run_online_phase(
            mission, folder, opened, SavedPolicy(start), Progress(quiet=True)
        )
        return Run(read_policy(folder.policy, mission).theta, _rewards(folder), summary)


def _rewards(folder: RunFolder) -> Array:
    return np.array([record.reward for record in read_journal(folder.journal)])


def run_each(mission: Mission, trials: Sequence[Trial], rng: np.random.Generator) -> list[Episode]:
    """The trials' episodes on the mission's plant."""
    conditions = mission.plant_world.conditions
    return [mission.task.run(mission.policy, trial, conditions, rng) for trial in trials]


def train(mission: Mission, checkpoints: Iterable[int], x0: Array | None = None) -> Iterator[Array]:
    """The online method's recommendation at each count of episodes, with nothing written down."""
    learner = online_learner(mission, np.zeros(mission.policy.size) if x0 is None else x0)
    rng, episodes = mission.rng("plant"), 0
    for checkpoint in checkpoints:
        while episodes < checkpoint and not learner.stop_reason:
            trials = learner.ask(checkpoint - episodes)
            learner.tell(run_each(mission, trials, rng))
            episodes += len(trials)
        yield learner.recommend()


def mean_reward(mission: Mission, theta: Array, episodes: int) -> float:
    """A policy's mean reward, over fresh episodes of the mission's plant."""
    runs = run_each(mission, [Trial(theta)] * episodes, mission.rng("evaluation"))
    return float(np.mean([episode.reward for episode in runs]))
