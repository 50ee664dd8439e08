"""The learning loop's view of a method: it asks for trials and is told whole episodes."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from dps_ros import schema, search
from dps_ros.arrays import Array
from dps_ros.errors import SettingError
from dps_ros.learning.mission import Mission
from dps_ros.search import Search, Trial
from dps_ros.search.catalogue import method_class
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


def global_learner(mission: Mission, x0: Array) -> Learner:
    bound = mission.policy.settings.bound
    return _learner(mission, "global", x0, bounds=(-bound, bound))


def online_learner(mission: Mission, x0: Array) -> Learner:
    """Bounded only by `safety.max_stray`, unless the method draws from a box."""
    bounds = None
    if method_class(mission.online_phase.settings.method).needs_bounds:
        reach = min(mission.task.safety.max_stray or np.inf, mission.policy.settings.bound)
        bounds = (x0 - reach, x0 + reach)
    return _learner(mission, "online", x0, bounds=bounds, max_stray=mission.task.safety.max_stray)


def _learner(mission: Mission, name: str, x0: Array, **limits: Any) -> Learner:
    phase = mission.global_phase if name == "global" else mission.online_phase
    settings = phase.settings
    seed = int(mission.rng(name).integers(2**63))
    with schema.section(name):
        return RewardLearner(
            search.create(
                settings.method,
                x0=x0,
                seed=seed,
                rollouts=settings.rollouts,
                **limits,
                **phase.options,
            )
        )


def check_methods(mission: Mission) -> None:
    """Refuse, before anything starts, a method that cannot work on this task and policy."""
    for make in (global_learner, online_learner):
        make(mission, np.zeros(mission.policy.size))
    if mission.online_phase.settings.calibrate and not isinstance(mission.task, Robot):
        raise SettingError("online.calibrate", "needs a robot's model to fit: auv or arm")
    for key, wanted in (
        ("global.robust", mission.global_phase.settings.robust),
        ("online.calibrate", mission.online_phase.settings.calibrate),
    ):
        if wanted and not len(mission.ranges):
            raise SettingError(key, "needs at least one range in simulation.ranges")
