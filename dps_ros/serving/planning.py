"""Search the model for a feed-forward, for as long as there is time."""

import math
from collections.abc import Generator, Iterable, Iterator
from typing import Any

import numpy as np

from dps_ros import search
from dps_ros.control.reference import Reference
from dps_ros.control.task import RobotTask
from dps_ros.execution.orders import Correction
from dps_ros.maths.arrays import Array
from dps_ros.planning.optimise import choose, merit_of, optimise
from dps_ros.policies import Law
from dps_ros.robots.task_space import DIMENSIONS
from dps_ros.serving.detours import detours
from dps_ros.serving.state_ensemble import StateEnsemble

# In the controller's response times: how far ahead it plans, and the time between two knots.
_TRACKING, _REACHING = (5.0, 0.75), (20.0, 1.0)
# The first steps, as shares of the command's limit.
_EXPLORING, _REFINING, _FOLLOWING = 0.5, 0.3, 0.06
_POPULATION = 32


def response_time(task: RobotTask) -> float:
    """About how long the base controller takes to remove an error (s)."""
    gains = task.controller.kernel_gains
    if gains is None or not gains[0].any():
        return 2.0 if task.axes.spatial else 0.5
    return float(np.clip(1 / gains[0].mean(), 0.3, 3.0))


class Search:
    """For the steps of `reference` from `first` on, which is where `outlook` has the robot."""

    def __init__(
        self, task: RobotTask, outlook: StateEnsemble, reference: Reference, first: int, seed: int
    ) -> None:
        self._task, self._seed, self.reference = task, seed, reference
        self._tracks, unit = reference.is_tracked, response_time(task)
        ahead, spacing = (unit * one for one in (_TRACKING if self._tracks else _REACHING))
        last = min(first + round(ahead / task.period), reference.steps)
        self.window = reference.between(first, last)
        """The part of the reference that it plans for."""
        self.ensemble = outlook.ensemble(self.window)
        ends = reference.times[[first, last]] / spacing
        self._knots = spacing * np.arange(math.floor(ends[0]), math.ceil(ends[1]) + 1)
        if self._tracks and not reference.moves:
            self._knots = self._knots[:1]
        self._scale = max(min(task.safety.max_command, task.safety.max_correction), 1e-9)
        self._found: list[Array] = []

    def steps(self, known: Iterable[Correction], *, afresh: bool) -> Iterator[None]:
        """It yields after each small piece of work, and may be left at any of them."""
        self._found = [self._point(one) for one in known if one.heights.any()]
        starts = [np.zeros(DIMENSIONS * len(self._knots)), *self._found]
        if afresh and not self._tracks:
            starts += map(self._point, detours(self._task, self.window, self._knots))
        best = -math.inf
        self._found.append(starts[0])
        for point in starts:
            if (merit := merit_of(self.ensemble, self._law(point), [0])) > best:
                best, self._found[-1] = merit, point
            yield
        self._found.append(self._found[-1])
        for recommended in optimise(self.ensemble, self._law, *self._method(afresh=afresh)):
            if recommended is None:
                yield
            else:
                self._found[-1] = recommended

    def best(self, plain: Correction) -> Correction:
        """`plain`, unless something that it has found is better on the evidence."""
        options = [plain, *map(self._correction, self._found)]
        return options[choose(self.ensemble, [one.law(self.window) for one in options])]

    def keeps_limits(self, correction: Correction) -> Generator[None, None, bool]:
        """Whether it does so on every sample. It yields before each."""
        law = correction.law(self.window)
        for sample in range(len(self.ensemble)):
            yield
            if self.ensemble.episode(law, sample).status != "ok":
                return False
        return True

    def _method(self, *, afresh: bool) -> tuple[search.Search, int]:
        """The search, and how many samples each of its generations meets."""
        x0, seed = self._found[-1], self._seed
        if afresh or self._tracks:
            step = _FOLLOWING if self._tracks else _EXPLORING
            return search.create("cma_es", x0=x0, step=step, seed=seed), 2
        # As MPPI does. The next round mends what this one misses.
        options: dict[str, Any] = {"step": _REFINING, "population": _POPULATION, "decay": 1}
        return search.create("pi_bb", x0=x0, seed=seed, **options), 0

    def _point(self, correction: Correction) -> Array:
        return np.ravel(correction.at(self._knots) / self._scale)

    def _correction(self, point: Array) -> Correction:
        most = 2 * self._task.safety.max_correction
        heights = (point * self._scale).clip(-most, most).reshape(-1, DIMENSIONS)
        return Correction(self._knots, heights)

    def _law(self, point: Array) -> Law:
        return self._correction(point).law(self.window)
