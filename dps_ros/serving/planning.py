"""Search the model for a correction, for as long as there is time."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from dps_ros import search
from dps_ros.execution.orders import Correction
from dps_ros.maths.arrays import Array
from dps_ros.robots.task_space import DIMENSIONS
from dps_ros.serving.detours import detours
from dps_ros.serving.outlook import Outlook
from dps_ros.tasks import Episode
from dps_ros.tasks.robot.reference import Reference
from dps_ros.tasks.robot.task import RobotTask

# In the controller's response times: how far ahead it plans, and the time between two knots.
_TRACKING, _REACHING = (5.0, 0.75), (20.0, 1.0)
# The first steps, as shares of the command's limit.
_EXPLORING, _REFINING, _FOLLOWING = 0.5, 0.3, 0.06
_SIZE_COST = 0.01  # For a correction as large as the command's limit, as a share of the reward.
_TRADE = 0.2  # By how much of the whole error that in one direction may grow.
_SAMPLES = 32
_GAINS = 2 * DIMENSIONS


def response_time(task: RobotTask) -> float:
    """About how long the base controller takes to remove an error (s)."""
    gains = task.controller.kernel_gains
    if gains is None or not gains[0].any():
        return 2.0 if task.axes.spatial else 0.5
    return float(np.clip(1 / gains[0].mean(), 0.3, 3.0))


class Search:
    """For the steps of `reference` from `first` on, which is where `outlook` has the robot."""

    def __init__(
        self, task: RobotTask, outlook: Outlook, reference: Reference, first: int, seed: int
    ) -> None:
        self._task, self._outlook, self._seed = task, outlook, seed
        self._tracks, unit = reference.goal.averages, response_time(task)
        ahead, spacing = (unit * one for one in (_TRACKING if self._tracks else _REACHING))
        last = min(first + round(ahead / task.period), reference.steps)
        self.window = reference.between(first, last)
        """The part of the reference that it plans for."""
        ends = reference.times[[first, last]] / spacing
        self._knots = spacing * np.arange(math.floor(ends[0]), math.ceil(ends[1]) + 1)
        if self._tracks and not reference.moves:
            self._knots = self._knots[:1]
        limit = min(task.safety.max_command, task.safety.max_correction)
        gains = np.repeat([2 / unit, 1.0], DIMENSIONS) * (4.0 if self._tracks else 0.5)
        self._scales = np.append(gains, np.full(DIMENSIONS * len(self._knots), max(limit, 1e-9)))
        self._found: list[Array] = []
        self._weight = 0.0

    def steps(self, known: Iterable[Correction], *, afresh: bool) -> Iterator[None]:
        """It yields after each small piece of work, and may be left at any of them."""
        self._found = list(map(self._point, known))
        starts = [np.zeros(len(self._scales)), *self._found]
        if afresh and not self._tracks:
            starts += map(self._point, detours(self._task, self.window, self._knots))
        self._weight = _SIZE_COST * abs(np.nan_to_num(self._merit(starts[0], [0])))
        best = -math.inf
        self._found.append(starts[0])
        for point in starts:
            if (merit := self._merit(point, [0])) > best:
                best, self._found[-1] = merit, point
            yield
        method, draws_in_turn = self._method(afresh=afresh)
        self._found.append(self._found[-1])
        while not method.done:
            draws, merits = next(draws_in_turn), []
            for point in method.ask():
                merits.append(self._merit(point, draws))
                yield
            method.tell(merits)
            self._found[-1] = method.recommend()

    def best(self) -> Correction:
        """No correction, unless one beats that by more than its standard error over the draws."""
        draws, none = range(len(self._outlook)), np.zeros(len(self._scales))
        found = self._without_trades(none) if self._tracks else self._found
        base, *others = (self._rewards(point, draws) for point in [none, *found])
        gains = [rewards - base for rewards in others]
        merits = [
            gain.mean() - self._weight * np.square(point).mean()
            for gain, point in zip(gains, found, strict=True)
        ]
        if not merits or not max(merits) > gains[np.argmax(merits)].std() / math.sqrt(len(draws)):
            return Correction()
        return self._correction(found[np.argmax(merits)])

    def _without_trades(self, none: Array) -> list[Array]:
        """Those that give up no direction for another.

        Such a trade pays only where the model has the robot at the end of its strength. The loss
        is then certain, and the gain is the least certain thing that a model says.
        """

        def errors(episode: Episode) -> Array:
            offsets = self.window.motion(episode.trace).offsets
            return np.asarray(np.sqrt(np.square(offsets).mean(axis=0)))

        base, *others = (
            self._outlook.episode(self._correction(point), self.window)
            for point in [none, *self._found]
        )
        if base.status != "ok":
            return self._found
        most = errors(base) + _TRADE * np.linalg.norm(errors(base))
        pairs = zip(self._found, others, strict=True)
        return [point for point, episode in pairs if (errors(episode) <= most).all()]

    def _method(self, *, afresh: bool) -> tuple[search.Search, Iterator[list[int]]]:
        """The search, and the draws for each of its generations."""
        start: dict[str, Any] = {"x0": self._found[-1], "seed": self._seed}
        if not (afresh or self._tracks):  # As MPPI does. The next round mends what this one misses.
            method = search.create("pi_bb", step=_REFINING, population=_SAMPLES, decay=1, **start)
            return method, itertools.repeat([0])
        method = search.create("cma_es", step=_FOLLOWING if self._tracks else _EXPLORING, **start)
        return method, itertools.cycle(np.arange(1, len(self._outlook)).reshape(-1, 2).tolist())

    def _point(self, correction: Correction) -> Array:
        return np.asarray(np.append(correction.gains, correction.at(self._knots)) / self._scales)

    def _correction(self, point: Array) -> Correction:
        values = point * self._scales
        most = 2 * self._task.safety.max_correction
        return Correction(
            values[:_GAINS], self._knots, values[_GAINS:].clip(-most, most).reshape(-1, DIMENSIONS)
        )

    def _rewards(self, point: Array, draws: Iterable[int]) -> Array:
        rewards = self._outlook.rewards(self._correction(point), self.window, draws)
        return np.array([one if math.isfinite(one) else -1e9 for one in rewards])

    def _merit(self, point: Array, draws: list[int]) -> float:
        return float(
            self._rewards(point, draws).sum() / len(draws)
            - self._weight * (point @ point) / len(point)
        )
