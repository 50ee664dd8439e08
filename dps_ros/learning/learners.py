"""The learning loop's view of a method: it asks for trials and is told whole episodes."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from dps_ros import schema, search
from dps_ros.arrays import Array
from dps_ros.errors import SettingError
from dps_ros.learning.directions import influential_directions
from dps_ros.learning.mission import Mission
from dps_ros.policies import Policy
from dps_ros.search import Layout, Rollout, Search, StepSearch, Trial
from dps_ros.search.catalogue import ALL_METHODS
from dps_ros.tasks import Episode
from dps_ros.tasks.robot.robot import Robot


class Learner(Protocol):
    @property
    def needs_traces(self) -> bool:
        """Whether it reads more of an episode than the reward."""

    @property
    def stop_reason(self) -> str | None: ...

    def prime(self, trial: Trial, episode: Episode) -> None:
        """Offer an episode that was run before the search began."""

    def ask(self, at_most: int) -> list[Trial]: ...

    def tell(self, episodes: Sequence[Episode]) -> None: ...

    def recommend(self) -> Array: ...


class RewardLearner:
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


class StepLearner:
    needs_traces = True

    def __init__(self, search: StepSearch, policy: Policy[Any]) -> None:
        self._search, self._policy = search, policy

    @property
    def stop_reason(self) -> str | None:
        return self._search.stop_reason

    def prime(self, trial: Trial, episode: Episode) -> None:
        """An episode without exploration tells these methods nothing."""

    def ask(self, at_most: int) -> list[Trial]:
        return self._search.ask(at_most)

    def tell(self, episodes: Sequence[Episode]) -> None:
        self._search.tell([rollout_of(episode, self._policy) for episode in episodes])

    def recommend(self) -> Array:
        return self._search.recommend()


def rollout_of(episode: Episode, policy: Policy[Any]) -> Rollout:
    if episode.status == "failed":
        return Rollout(np.zeros(0), np.zeros(0))
    return Rollout(episode.trace["reward"], policy.features(episode.trace["observation"]))


def layout_of(policy: Policy[Any]) -> Layout:
    return Layout(policy.shape.steps, policy.shape.outputs, policy.basis)


def global_learner(mission: Mission, x0: Array) -> Learner:
    bound = mission.policy.settings.bound
    return _learner(mission, "global", x0, bounds=(-bound, bound))


def online_learner(mission: Mission, x0: Array, believed: Any = None) -> Learner:
    """Bounded only by `safety.max_stray`, unless the method draws from a box.

    `believed` replaces the simulation's conditions as the source of guided directions.
    """
    settings, extras = mission.online_phase.settings, {"max_stray": mission.task.safety.max_stray}
    if (
        settings.method not in search.STEPWISE_METHODS
        and ALL_METHODS.load(settings.method).needs_bounds
    ):
        reach = min(mission.task.safety.max_stray or np.inf, mission.policy.settings.bound)
        extras["bounds"] = (x0 - reach, x0 + reach)
    if count := settings.guided_directions:
        conditions = believed or mission.simulation.conditions
        extras["directions"] = influential_directions(mission, x0, conditions, count)
    return _learner(mission, "online", x0, **extras)


def _learner(mission: Mission, name: str, x0: Array, **extras: Any) -> Learner:
    phase = mission.global_phase if name == "global" else mission.online_phase
    method, seed = phase.settings.method, int(mission.rng(name).integers(2**63))
    options: dict[str, Any] = phase.options | {"rollouts": phase.settings.rollouts} | extras
    if method == "crs" and (name == "online" or x0.any()):  # Never do worse than what is known.
        options["include_start"] = True
    with schema.section(name):
        if method not in search.STEPWISE_METHODS:
            return RewardLearner(search.create(method, x0=x0, seed=seed, **options))
        if not mission.task.reports_steps:
            raise SettingError(
                "method", f"{method} needs each step's reward, which this task lacks"
            )
        if not mission.policy.linear_in_parameters:
            cause = "needs a policy that is linear in its parameters: linear, rbf or dmp"
            raise SettingError("method", f"{method} {cause}")
        layout = layout_of(mission.policy)
        stepwise = search.create_stepwise(method, x0=x0, layout=layout, seed=seed, **options)
        return StepLearner(stepwise, mission.policy)


def check_methods(mission: Mission) -> None:
    """Refuse, before anything starts, a method that cannot work on this task and policy."""
    online, is_robot = mission.online_phase.settings, isinstance(mission.task, Robot)
    if online.calibrate and not (is_robot and len(mission.ranges)):
        raise SettingError("online.calibrate", "needs a robot, and simulation.ranges to fit")
    if online.guided_directions and not (is_robot and online.method == "line_search"):
        raise SettingError("online.guided_directions", "needs a robot, and method: line_search")
    if mission.global_phase.settings.robust and not len(mission.ranges):
        raise SettingError("global.robust", "needs simulation.ranges to draw from")
    for name in ("global", "online"):
        _learner(mission, name, np.zeros(mission.policy.size), bounds=(-1, 1))
