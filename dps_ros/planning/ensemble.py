"""Monte Carlo samples of a model, on which control laws are compared.

The *merit* of a law is its reward less the price of its control effort.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from statistics import NormalDist

import numpy as np

from dps_ros.control.effort import activity, with_effort_cost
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
"""One sample of the model parameters and the disturbance, as a scenario for each excerpt."""

_WORST_MERIT = -1e9
"""The merit of an episode with no finite reward."""
_SETTLED_ACTIVITY = 0.05
"""How far a stable, noiseless loop's final `activity` may exceed what its goal needs."""
_PRICE_OF_INSTABILITY = 10.0
"""The price of activity beyond that, as a multiple of the price of effort."""


def normal_offsets(covariance: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw samples of a zero-mean normal distribution, shape (count, len(covariance)).

    The samples are a Latin hypercube, in antithetic pairs: each row is followed by its negative.
    """
    factor = np.linalg.cholesky(covariance + np.diag(1e-9 * np.diag(covariance)))
    shares = latin_hypercube(math.ceil(count / 2), len(factor), rng)
    offsets = np.vectorize(NormalDist().inv_cdf, otypes=[float])(shares) @ factor.T
    return np.stack([offsets, -offsets], axis=1).reshape(2 * len(offsets), len(factor))[:count]


class Ensemble:
    """A fixed set of model samples on which control laws are simulated.

    Every law meets the same samples (common random numbers), so chance drops out of a comparison.
    """

    def __init__(self, task: RobotTask, excerpts: Excerpts, samples: Sequence[Sample]) -> None:
        """The first of the `samples` is the best estimate."""
        self._task, self._excerpts, self._samples = task, excerpts, samples

    @classmethod
    def nominal(cls, mission: Mission) -> "Ensemble":
        """Build a one-sample ensemble: the mission's goal in its simulation, without noise."""
        task, believed = mission.robot_task, mission.simulation.conditions
        excerpts, dynamics = Excerpts(task, mission.reference), task.robot.dynamics
        sample = [noiseless(dynamics, part, believed, part.start) for part in excerpts.references]
        return cls(task, excerpts, [sample])

    def __len__(self) -> int:
        return len(self._samples)

    def episode(self, law: Law, sample: int = 0) -> Episode:
        """Simulate `law` on one sample. The reward is the goal's, with no price for effort."""
        return self._excerpts.simulate(self._task, law, self._samples[sample])

    def merits(self, law: Law, samples: Iterable[int] | None = None) -> Array:
        """Return the reward less the price of effort on each of `samples`, by default on all."""
        reference = self._excerpts.references[0]
        episodes = (self.episode(law, sample) for sample in samples or range(len(self)))
        merits = [with_effort_cost(self._task, reference, episode).reward for episode in episodes]
        return np.nan_to_num(merits, nan=_WORST_MERIT)

    def instability(self, law: Law, merit: float) -> float:
        """Return the penalty on `merit` for a law that lacks its gain and delay margins, or 0.

        The best estimate is simulated with the feedback raised by the gain margin and the states
        delayed by the delay margin. The penalty grows with the command activity that is left in the
        last third of that episode.
        """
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
        """The best estimate with the delay margin added, and with no noise or residual."""
        return [
            scenario._replace(
                conditions=scenario.conditions._replace(
                    sensor_delay=scenario.conditions.sensor_delay + TUNING.delay_margin
                ),
                noise=0 * scenario.noise,
                residual=NO_RESIDUAL,
            )
            for scenario in self._samples[0]
        ]

    @cached_property
    def _settled(self) -> float:
        """The activity that a stable loop may show. Corners in a reference keep any loop busy."""
        needed = [activity(self._task, part.tables.velocity) for part in self._excerpts.references]
        return _SETTLED_ACTIVITY + 3 * max(needed)
