"""An anytime search of the model for a feed-forward, over one receding horizon."""

import math
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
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


@dataclass(frozen=True)
class _Tuning:
    """The search's tuning. Times are in `response_time`s, and steps in shares of the limit."""

    tracking_horizon: float = 5.0
    """How far ahead a tracked reference is planned."""
    tracking_spacing: float = 0.75
    """The time between two knots on a tracked reference."""
    reaching_horizon: float = 20.0
    """How far ahead the way to a place is planned."""
    reaching_spacing: float = 1.0
    """The time between two knots on the way to a place."""
    tracking_step: float = 0.06
    """The first step of CMA-ES on a tracked reference."""
    exploring_step: float = 0.5
    """The first step of CMA-ES in a fresh search for the way to a place."""
    refining_step: float = 0.3
    """The step of PI-BB, which refines the last round's way to a place."""
    population: int = 32
    """The number of points in a generation of PI-BB."""


_TUNING = _Tuning()


def response_time(task: RobotTask) -> float:
    """About how long the base controller takes to remove an error (s)."""
    gains = task.controller.kernel_gains
    if gains is None or not gains[0].any():
        return 2.0 if task.axes.spatial else 0.5
    return float(np.clip(1 / gains[0].mean(), 0.3, 3.0))


class Search:
    """One round's search for a piecewise-linear feed-forward, by CMA-ES or PI-BB.

    Args:
        task: The robot, with its base controller and limits.
        states: The model samples, with the robot as it will be at the step `first`.
        reference: The goal's whole reference.
        first: The step of `reference` at which the horizon begins.
        seed: The seed of the search method.
    """

    def __init__(
        self, task: RobotTask, states: StateEnsemble, reference: Reference, first: int, seed: int
    ) -> None:
        self._task, self._seed, self.reference = task, seed, reference
        self._tracks, unit = reference.is_tracked, response_time(task)
        if self._tracks:
            ahead, spacing = unit * _TUNING.tracking_horizon, unit * _TUNING.tracking_spacing
        else:
            ahead, spacing = unit * _TUNING.reaching_horizon, unit * _TUNING.reaching_spacing
        last = min(first + round(ahead / task.period), reference.steps)
        self.window = reference.between(first, last)
        """The part of the reference that lies within the horizon."""
        self.ensemble = states.ensemble(self.window)
        ends = reference.times[[first, last]] / spacing
        self._knots = spacing * np.arange(math.floor(ends[0]), math.ceil(ends[1]) + 1)
        if self._tracks and not reference.moves:
            self._knots = self._knots[:1]
        self._scale = max(min(task.safety.max_command, task.safety.max_correction), 1e-9)
        self._found: list[Array] = []

    def steps(self, known: Iterable[Correction], *, afresh: bool) -> Iterator[None]:
        """Search, and yield after each small piece of work. The caller may stop at any yield.

        The search starts from the best of no correction and the `known` ones. A search `afresh` for
        the way to a place also tries detours, and explores more widely.
        """
        self._found = [self._point(guess) for guess in known if guess.heights.any()]
        starts = [np.zeros(DIMENSIONS * len(self._knots)), *self._found]
        if afresh and not self._tracks:
            starts += map(self._point, detours(self._task, self.window, self._knots))
        best = -math.inf
        self._found.append(starts[0])
        for point in starts:
            merit = merit_of(self.ensemble, self._law(point), [0])
            if merit > best:
                best, self._found[-1] = merit, point
            yield
        self._found.append(self._found[-1])
        for recommended in optimise(self.ensemble, self._law, *self._method(afresh=afresh)):
            if recommended is None:
                yield
            else:
                self._found[-1] = recommended

    def best(self, plain: Correction) -> Correction:
        """Return the best correction found, or `plain` unless that is beaten on the evidence."""
        options = [plain, *map(self._correction, self._found)]
        return options[choose(self.ensemble, [option.law(self.window) for option in options])]

    def keeps_limits(self, correction: Correction) -> Generator[None, None, bool]:
        """Return whether `correction` keeps the limits on every sample. Yield before each."""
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
            step = _TUNING.tracking_step if self._tracks else _TUNING.exploring_step
            return search.create("cma_es", x0=x0, step=step, seed=seed), 2
        # As MPPI does. The next round mends what this one misses.
        options: dict[str, Any] = {
            "step": _TUNING.refining_step,
            "population": _TUNING.population,
            "decay": 1,
        }
        return search.create("pi_bb", x0=x0, seed=seed, **options), 0

    def _point(self, correction: Correction) -> Array:
        return np.ravel(correction.at(self._knots) / self._scale)

    def _correction(self, point: Array) -> Correction:
        most = 2 * self._task.safety.max_correction
        heights = (point * self._scale).clip(-most, most).reshape(-1, DIMENSIONS)
        return Correction(self._knots, heights)

    def _law(self, point: Array) -> Law:
        return self._correction(point).law(self.window)
