"""Fit the model and find a better policy on it. None of this changes what a learner holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np

from dps_ros.estimation.identification.calibration import Calibration, Prediction
from dps_ros.estimation.identification.feedforward import Lap, PathModel
from dps_ros.estimation.identification.findings import Findings
from dps_ros.estimation.identification.prior import Prior
from dps_ros.estimation.identification.segment import Segment
from dps_ros.learning.evidence import promise_of
from dps_ros.maths.arrays import Array
from dps_ros.maths.evidence import Evidence
from dps_ros.mission.feedback import Feedback
from dps_ros.mission.mission import Mission
from dps_ros.planning.policy_search import PolicySearch

WORTHWHILE = 0.003
"""A gain that is worth an episode, as a share of the reward's size."""
_OVERRATED = 0.2
"""A model overrates an error if the plant's is below this share of the model's."""
_ENOUGH_GAIN = 0.1
"""A feed-forward that gains this share of the reward spares the search for a feedback."""


@dataclass(frozen=True)
class Proposal:
    """A policy to try, and what it rests on."""

    theta: Array
    promise: Evidence
    """The gain in reward to expect over the incumbent, with its standard error."""
    share: float
    """The promised gain, as a share of the incumbent's reward."""
    noise: float
    """The predicted standard deviation of an episode's reward."""
    findings: Findings
    conditions: Any
    """The best estimate of the model parameters."""
    size: float
    """The magnitude of the incumbent's reward in the model."""

    def noise_beside(self, errors: Sequence[float]) -> float:
        """The noise of a reward that is minus an error, given the incumbent's on the plant.

        A model that far overrates that error, as at the edge of stability, overrates its noise too.
        """
        share = abs(fmean(errors)) / max(self.size, 1e-9) if errors else 1.0
        return self.noise * (share if share < _OVERRATED else 1.0)


def propose(
    mission: Mission,
    prior: Prior,
    segments: list[Segment],
    start: Any,
    unseen: Prediction | None,
    incumbent: Array,
    tried: list[Array],
    laps: Sequence[Lap],
    rng: np.random.Generator,
) -> Proposal:
    """Fit the model, and search it for a better policy than `incumbent`.

    Args:
        mission: The robot, the goal and the settings.
        prior: The prior of the fit.
        segments: The driving to fit.
        start: The last fit's model parameters, to start from; None if there was no fit.
        unseen: How well the last fit predicted a later episode, if that is known.
        incumbent: The parameters of the policy in use.
        tried: Other policies that the search may start from.
        laps: The latest whole episodes, for refining a feed-forward.
        rng: The source of the model's samples and of the search's seeds.
    """
    findings = Findings(mission, Calibration(mission, prior, segments, start), unseen)
    simulation = PolicySearch(mission, findings.calibration, rng)
    if mission.policy.settings.feedforward:
        path = PathModel(mission, simulation.conditions)
        theta, gains, size = path.refine(incumbent, laps)
        if gains.mean() < _ENOUGH_GAIN * size:
            searched, own, _ = feedback = Feedback.of(mission, theta)
            own = PolicySearch(searched, findings.calibration, rng).best_near(own, [])
            candidate = path.refine(feedback.whole(own), laps).theta
            # Only the draws have the noise that a stiffer feedback would pass on.
            more = simulation.merits(candidate) - simulation.merits(theta)
            if more.mean() > WORTHWHILE * size and promise_of(more, 1.0).is_better():
                theta, gains = candidate, more + gains.mean()
    else:
        theta = simulation.best_near(incumbent, tried)
        now = simulation.merits(incumbent)
        gains, size = simulation.merits(theta) - now, abs(fmean(now))
    promise = promise_of(gains, findings.trust)
    noise = max(simulation.reward_noise(incumbent), simulation.reward_noise(theta))
    share = promise.gain / max(size, 1e-9)
    return Proposal(theta, promise, share, noise, findings, simulation.conditions, size)
