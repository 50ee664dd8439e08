"""The learning loop's view of a method: it asks for trials and is told whole episodes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dps_ros.learning.directions import influential_directions
from dps_ros.maths.arrays import Array
from dps_ros.mission.feedback import Feedback
from dps_ros.mission.methods import create_search
from dps_ros.mission.mission import Mission, Phase
from dps_ros.policies import Policy
from dps_ros.search import Rollout, Search, StepSearch, Trial
from dps_ros.store.replay import Learner
from dps_ros.tasks import Episode


class RewardLearner(Learner):
    """A `Learner` around a search method that needs only each episode's reward."""

    needs_traces = False

    def __init__(self, search: Search) -> None:
        self._search = search

    @property
    def stop_reason(self) -> str | None:
        return self._search.stop_reason

    def prime(self, trial: Trial, episode: Episode) -> None:
        wanted = not self._search.done and np.array_equal(self._search.ask(1)[0], trial.theta)
        if wanted and trial.corrected:
            self.tell([episode])

    def ask(self, at_most: int) -> list[Trial]:
        return [Trial(theta) for theta in self._search.ask(at_most)]

    def tell(self, episodes: Sequence[Episode]) -> None:
        self._search.tell([episode.reward for episode in episodes])

    def recommend(self) -> Array:
        return self._search.recommend()


class StepLearner(Learner):
    """A `Learner` around a search method that needs each step's reward."""

    needs_traces = True

    def __init__(self, search: StepSearch, policy: Policy[Any]) -> None:
        self._search, self._policy = search, policy

    @property
    def stop_reason(self) -> str | None:
        return self._search.stop_reason

    def prime(self, trial: Trial, episode: Episode) -> None:
        """Ignore the episode: one without exploration tells these methods nothing."""

    def ask(self, at_most: int) -> list[Trial]:
        return self._search.ask(at_most)

    def tell(self, episodes: Sequence[Episode]) -> None:
        self._search.tell([rollout_of(episode, self._policy) for episode in episodes])

    def recommend(self) -> Array:
        return self._search.recommend()


class FeedbackLearner(Learner):
    """A learner of the feedback alone, whose trials carry the feed-forward along."""

    def __init__(self, inner: Learner, feedback: Feedback) -> None:
        self._inner, self._feedback = inner, feedback

    @property
    def needs_traces(self) -> bool:
        return self._inner.needs_traces

    @property
    def stop_reason(self) -> str | None:
        return self._inner.stop_reason

    def prime(self, trial: Trial, episode: Episode) -> None:
        own, heights = np.split(trial.theta, [len(self._feedback.theta)])
        if np.array_equal(heights, self._feedback.heights):
            self._inner.prime(replace(trial, theta=own), episode)

    def ask(self, at_most: int) -> list[Trial]:
        return list(map(self._whole, self._inner.ask(at_most)))

    def tell(self, episodes: Sequence[Episode]) -> None:
        self._inner.tell(episodes)

    def recommend(self) -> Array:
        return self._feedback.whole(self._inner.recommend())

    def _whole(self, trial: Trial) -> Trial:
        if (noise := trial.parameter_noise) is not None:
            noise = np.pad(noise, ((0, 0), (0, len(self._feedback.heights))))
        return replace(trial, theta=self._feedback.whole(trial.theta), parameter_noise=noise)


def rollout_of(episode: Episode, policy: Policy[Any]) -> Rollout:
    """An episode as the stepwise methods take it."""
    if episode.status == "failed":
        return Rollout(np.zeros(0), np.zeros(0))
    return Rollout(episode.trace["reward"], policy.features(episode.trace["observation"]))


def global_learner(mission: Mission, x0: Array) -> Learner:
    """Create the global phase's learner, which starts at `x0` and keeps within `policy.bound`."""
    bound = mission.policy.settings.bound
    feedback = Feedback.of(mission, x0)
    return _learner(feedback, mission.global_phase, bool(x0.any()), bounds=(-bound, bound))


def online_learner(mission: Mission, x0: Array, believed: Any = None) -> Learner:
    """Create the online phase's model-free learner, which starts at `x0`.

    It is bounded only by `safety.max_stray`, unless its method draws from a box. `believed`
    replaces the simulation's model parameters as the source of guided directions.
    """
    phase, extras = mission.online_phase, {"max_stray": mission.task.safety.max_stray}
    mission, x0, _ = feedback = Feedback.of(mission, x0)
    if phase.method.needs_bounds:
        reach = min(mission.task.safety.max_stray or np.inf, mission.policy.settings.bound)
        extras["bounds"] = (x0 - reach, x0 + reach)
    if count := phase.settings.guided_directions:
        conditions = believed or mission.simulation.conditions
        extras["directions"] = influential_directions(mission, x0, conditions, count)
    return _learner(feedback, phase, True, **extras)


def _learner(feedback: Feedback, phase: Phase[Any], known: bool, **extras: Any) -> Learner:
    if known and phase.method.can_include_start:  # Never do worse than what is known.
        extras["include_start"] = True
    mission, x0, heights = feedback
    search = create_search(mission, phase, x0, **extras)
    learner = (
        RewardLearner(search) if isinstance(search, Search) else StepLearner(search, mission.policy)
    )
    return FeedbackLearner(learner, feedback) if len(heights) else learner
