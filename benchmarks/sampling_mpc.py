"""MPPI (Williams et al., 2017) in place of the planner's search, as an engineer might try it.

It has the same model, the same estimate of the current and the same computing. It samples smooth
sequences of velocities to add to the PD controller's, and plans again five times a second.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from unittest import mock

import numpy as np

from dps_ros.control.reference import Reference
from dps_ros.control.task import RobotTask
from dps_ros.execution.orders import Correction
from dps_ros.serving.state_ensemble import StateEnsemble

_SAMPLES, _SPREAD, _TEMPERATURE = 32, 0.15, 0.3  # The last is a share of the rewards' spread.
_KNOT_SECONDS, _ROUND = 2.0, 0.2


class Mppi:
    """It stands where `dps_ros.serving.planning.Search` does, and looks to the goal's end."""

    def __init__(
        self, task: RobotTask, outlook: StateEnsemble, reference: Reference, first: int, seed: int
    ) -> None:
        self.window = reference.between(first, min(first + 240, reference.steps))
        ends = (self.window.began + self.window.times[[0, -1]]) / _KNOT_SECONDS
        self._knots = _KNOT_SECONDS * np.arange(math.floor(ends[0]), math.ceil(ends[1]) + 1)
        self.reference, self.ensemble = reference, outlook.ensemble(self.window)
        self._rng = np.random.default_rng(seed)
        self._mean = np.zeros((len(self._knots), 3))

    def steps(self, known: Iterable[Correction], *, afresh: bool) -> Iterator[None]:
        self._mean = next(iter(known), Correction()).at(self._knots)
        while True:
            samples = self._rng.normal(
                self._mean, _SPREAD * (1 + afresh), (_SAMPLES, *self._mean.shape)
            )
            samples[0], rewards = self._mean, []
            for heights in samples.clip(-1, 1, out=samples):
                correction = Correction(knots=self._knots, heights=heights)
                rewards.append(self.ensemble.episode(correction.law(self.window)).reward)
                yield
            weights = np.exp((rewards - np.max(rewards)) / (_TEMPERATURE * np.std(rewards) + 1e-9))
            self._mean = np.average(samples, axis=0, weights=weights)

    def best(self, plain: Correction) -> Correction:
        return Correction(knots=self._knots, heights=self._mean)


@contextmanager
def sampling_mpc() -> Iterator[None]:
    """Meanwhile any server in this process plans by MPPI."""
    with (
        mock.patch("dps_ros.serving.planner.Search", Mppi),
        mock.patch("dps_ros.serving.planner.Planner._meets", return_value=False),
        mock.patch("dps_ros.serving.server._ROUND", _ROUND),
        mock.patch("dps_ros.serving.planner._LEAST_SEARCH", 0),
    ):
        yield
