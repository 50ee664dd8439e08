"""Samples of a model, on which corrections are compared by their merit."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from statistics import NormalDist

import numpy as np

from dps_ros.control.effort import activity, charged
from dps_ros.control.excerpts import Excerpts
from dps_ros.control.regulation.tuning import TUNING
from dps_ros.control.residual import NO_RESIDUAL
from dps_ros.control.scenario import Scenario, noiseless
from dps_ros.control.task import RobotTask
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.mission.ranges import latin_hypercube
from dps_ros.policies import Law
from dps_ros.robots.task_space import DIMENSIONS
from dps_ros.tasks import Episode

Sample = Sequence[Scenario]
"""One version of the robot and its surroundings, with a scenario for each excerpt."""

_WORST = -1e9
"""The merit of an episode with no finite reward."""
_SETTLED = 0.05
"""With no noise, a stable loop's `activity` at the end is within this of what its goal needs."""
_PRICE_OF_INSTABILITY = 10.0
"""For activity beyond that, as a multiple of the price of effort."""


def normal_offsets(covariance: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` rows from that normal distribution: a Latin hypercube, each with its opposite."""
    factor = np.linalg.cholesky(covariance + np.diag(1e-9 * np.diag(covariance)))
    shares = latin_hypercube(math.ceil(count / 2), len(factor), rng)
    offsets = np.vectorize(NormalDist().inv_cdf, otypes=[float])(shares) @ factor.T
    return np.stack([offsets, -offsets], axis=1).reshape(2 * len(offsets), len(factor))[:count]


class Ensemble:
    """Every law meets the same samples, so that chance drops out of a comparison."""

    def __init__(self, task: RobotTask, excerpts: Excerpts, samples: Sequence[Sample]) -> None:
        """The first of the `samples` is the best estimate."""
        self._task, self._excerpts, self._samples = task, excerpts, samples

    @classmethod
    def nominal(cls, mission: Mission) -> "Ensemble":
        """The mission's own goal in its simulation, with nothing left to chance."""
        task, believed = mission.robot_task, mission.simulation.conditions
        excerpts, dynamics = Excerpts(task, mission.reference), task.robot.dynamics
        sample = [noiseless(dynamics, one, believed, one.start) for one in excerpts.references]
        return cls(task, excerpts, [sample])

    def __len__(self) -> int:
        return len(self._samples)

    def episode(self, law: Law, sample: int = 0) -> Episode:
        """On one sample, with the goal's own reward."""
        return self._excerpts.simulate(self._task, law, self._samples[sample])

    def merits(self, law: Law, samples: Iterable[int] | None = None) -> Array:
        """The reward less the price of its effort, on each of these samples or else on all."""
        reference = self._excerpts.references[0]
        episodes = (self.episode(law, one) for one in samples or range(len(self)))
        merits = [charged(self._task, reference, one).reward for one in episodes]
        return np.nan_to_num(merits, nan=_WORST)

    def instability(self, law: Law, merit: float) -> float:
        """What to take off its `merit` if it lacks the margins of gain and of delay; else 0."""
        if not (law.gains.any() or law.readout.any() or (law.tuning != 1).any()):
            return 0.0
        gains, tuning = law.gains.copy(), np.ones(3 * DIMENSIONS)
        gains[:, :, : 2 * DIMENSIONS] *= TUNING.gain_margin
        tuning[: len(law.tuning)] = law.tuning
        stiffer = law._replace(
            gains=gains,
            readout=TUNING.gain_margin * law.readout,
            tuning=TUNING.gain_margin * tuning,
        )
        commands = self._excerpts.simulate(self._task, stiffer, self._delayed).trace["command"]
        excess = activity(self._task, commands[2 * len(commands) // 3 :]) - self._settled
        price = self._excerpts.references[0].goal.price_of(merit)
        return _PRICE_OF_INSTABILITY * price * max(excess, 0.0)

    @cached_property
    def _delayed(self) -> Sample:
        """The best estimate, with later states and nothing else to disturb it."""
        return [
            one._replace(
                conditions=one.conditions._replace(
                    sensor_delay=one.conditions.sensor_delay + TUNING.delay_margin
                ),
                noise=0 * one.noise,
                residual=NO_RESIDUAL,
            )
            for one in self._samples[0]
        ]

    @cached_property
    def _settled(self) -> float:
        """A reference that turns its corners keeps any loop busy."""
        needed = [activity(self._task, one.tables.velocity) for one in self._excerpts.references]
        return _SETTLED + 3 * max(needed)
