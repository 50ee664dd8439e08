"""The learning loop's view of a method: it asks for trials and is told whole episodes."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from dps_ros import schema, search
from dps_ros.arrays import Array
from dps_ros.errors import SettingError
from dps_ros.learning.directions import influential_directions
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


def online_learner(mission: Mission, x0: Array, believed: Any = None) -> Learner:
    """Bounded only by `safety.max_stray`, unless the method draws from a box.

    `believed` replaces the simulation's conditions as the source of guided directions.
    """
    settings, extras = mission.online_phase.settings, {"max_stray": mission.task.safety.max_stray}
    if method_class(settings.method).needs_bounds:
        reach = min(mission.task.safety.max_stray or np.inf, mission.policy.settings.bound)
        extras["bounds"] = (x0 - reach, x0 + reach)
    if count := settings.guided_directions:
        conditions = believed or mission.simulation.conditions
        extras["directions"] = influential_directions(mission, x0, conditions, count)
    return _learner(mission, "online", x0, **extras)


def _learner(mission: Mission, name: str, x0: Array, **extras: Any) -> Learner:
    phase = mission.global_phase if name == "global" else mission.online_phase
    method, seed = phase.settings.method, int(mission.rng(name).integers(2**63))
    options = phase.options | {"rollouts": phase.settings.rollouts} | extras
    with schema.section(name):
        return RewardLearner(search.create(method, x0=x0, seed=seed, **options))


def check_methods(mission: Mission) -> None:
    """Refuse, before anything starts, a method that cannot work on this task and policy."""
    online, is_robot = mission.online_phase.settings, isinstance(mission.task, Robot)
    for key, wanted, possible, need in (
        ("online.calibrate", online.calibrate, is_robot, "a robot: auv or arm"),
        ("online.guided_directions", online.guided_directions, is_robot, "a robot: auv or arm"),
        (
            "online.guided_directions",
            online.guided_directions,
            online.method == "line_search",
            "method: line_search",
        ),
        ("online.calibrate", online.calibrate, len(mission.ranges), "simulation.ranges"),
        (
            "global.robust",
            mission.global_phase.settings.robust,
            len(mission.ranges),
            "simulation.ranges",
        ),
    ):
        if wanted and not possible:
            raise SettingError(key, f"needs {need}")
    for name in ("global", "online"):
        _learner(mission, name, np.zeros(mission.policy.size), bounds=(-1, 1))
