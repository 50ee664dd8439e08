"""Fit the uncertain conditions to measured segments, under a prior."""

import dataclasses
import itertools
import math
from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.prediction import errors_of, white_noise
from dps_ros.estimation.identification.prior import Prior
from dps_ros.estimation.identification.segment import Segment
from dps_ros.estimation.identification.weighting import Weighting
from dps_ros.maths.arrays import Array
from dps_ros.process import interrupts

MOST_EPISODES = 16
"""Up to this many segments each get a disturbance of their own."""
# Until episodes show otherwise, the disturbance is taken to vary by at least this much.
_PRIOR_VARIABILITY = 0.02
_REWEIGHINGS = 2
"""How often it is solved again, under the weights that its errors call for."""
_EVALUATIONS = 12
_OUTLIER = 2.0  # Beyond this many spreads an error counts by its size, and not by its square.
_GRID = (-5.0, -2.5, 0.0, 2.5, 5.0)  # Spreads.
_FINER = (0.5, 0.25, 0.125)  # Of that grid.
_WORTH_A_LEAP, _WORTH_A_RESTART = 0.5, 3.0  # In the sum of the logarithms of the squared errors.
_EVIDENCE = 3.0  # The standard errors by which the data must call for an extra.


@dataclass(frozen=True)
class Fit:
    """The posterior, as a normal distribution."""

    prior: Prior
    values: Array
    covariance: Array
    latitude: Array
    """The covariance of the values that fit the data as well. A draw from `covariance` would not,
    since it lacks the discrepancy that made up for it."""
    scales: Array
    """The disturbance of each segment, as a multiple of the usual."""
    variability: float
    """How much the disturbance differs between episodes, as a share."""
    noise: Array
    """The sensors' white noise on each entry of the state."""

    @property
    def conditions(self) -> Any:
        """The best estimate."""
        return self.prior.conditions(self.values)

    @property
    def errors(self) -> Array:
        """Each value's standard error."""
        return np.asarray(np.sqrt(np.diag(self.covariance)))

    def as_prior(self, original: Prior, changed: Container[str]) -> Prior:
        """What is still known once the slots or keys `changed` may have become anything."""
        free = np.array([slot.key in changed or slot.name in changed for slot in original.slots])
        rows = [original.slots.index(slot) for slot in self.prior.slots]
        mean, covariance = original.mean.copy(), original.covariance.copy()
        mean[rows], covariance[np.ix_(rows, rows)] = self.values, self.covariance
        covariance += np.diag(np.where(free, 2, 0.1) ** 2 * original.spread**2)
        return dataclasses.replace(original, mean=mean, covariance=covariance)


def fit_conditions(
    task: RobotTask, prior: Prior, segments: Sequence[Segment], start: Any = None
) -> Fit:
    """Begin from the conditions `start`. An extra, such as a tether, is fitted only on evidence."""
    problem, extras = _Problem(task, prior, segments), task.robot.dynamics.extras
    absent = [i for i, slot in enumerate(prior.slots) if slot.key in extras and not prior.mean[i]]
    unknowns = problem.unknowns_at(start)
    unknowns[absent] = 0.0
    if start is None:
        first = problem.coarsely(unknowns, 1.0)
        unknowns = problem.restarted(first, problem.solve(first, absent, trusting=True), absent)
    unknowns = problem.solve(problem.coarsely(unknowns, 0.5), absent, trusting=True)
    for _ in range(_REWEIGHINGS):
        unknowns = problem.solve(unknowns, absent)
    problem.reweigh(unknowns)
    # Over a wide step, since a kink such as a saturation would look like certainty.
    jacobian = problem.jacobian(unknowns, 0.1)
    while absent and (called := _called_for(jacobian, problem.residuals(unknowns), absent)):
        absent.remove(*called)
        unknowns = problem.solve(problem.solve(unknowns, absent), absent)
        problem.reweigh(unknowns)
        jacobian = problem.jacobian(unknowns, 0.1)
    return problem.conclude(unknowns, jacobian, absent)


def information(task: RobotTask, prior: Prior, segment: Segment) -> Array:
    """What a real segment like this simulated one would tell, in units of the prior's spreads."""
    problem = _Problem(task, prior, [segment])
    problem.weighting.expect()
    slopes = problem.jacobian(problem.unknowns_at(None), 0.1)[: -len(prior.slots)]
    return slopes.T @ slopes


def _called_for(jacobian: Array, residuals: Array, absent: list[int]) -> list[int]:
    """The absent unknown that would rise the most surely if it were free, if it is sure."""
    others = np.delete(jacobian, absent, axis=1)
    own = jacobian[:, absent] - others @ np.linalg.lstsq(others, jacobian[:, absent], rcond=None)[0]
    scores = -residuals @ own / np.linalg.norm(own, axis=0)
    return [absent[scores.argmax()]] * int(scores.max() > _EVIDENCE)


class _Problem:
    """The unknowns are the conditions and each episode's disturbance, in spreads from the prior."""

    def __init__(self, task: RobotTask, prior: Prior, segments: Sequence[Segment]) -> None:
        self._task, self._prior, self._segments = task, prior, segments
        self._shared, self._spread = len(prior.slots), prior.spread
        self.weighting = Weighting(task, segments)
        believed = task.robot.dynamics.variability(prior.believed)
        own = believed is not None and 1 < len(segments) <= MOST_EPISODES
        self._variability = max(believed or 0, _PRIOR_VARIABILITY) if own else 0.0
        self._size = self._shared + own * len(segments)
        correlation = np.eye(self._size)
        correlation[: self._shared, : self._shared] = prior.covariance / np.outer(
            *[self._spread] * 2
        )
        self._whiten = np.linalg.inv(np.linalg.cholesky(correlation))
        free = np.full(self._size - self._shared, np.inf)
        low, high = ((side - prior.mean) / self._spread for side in (prior.low, prior.high))
        self._bounds = np.array([np.append(low, -free), np.append(high, free)])

    def unknowns_at(self, conditions: Any) -> Array:
        unknowns = np.zeros(self._size)
        if conditions is not None:
            values = [slot.value_in(conditions) for slot in self._prior.slots]
            unknowns[: self._shared] = (values - self._prior.mean) / self._spread
        return unknowns

    def coarsely(self, unknowns: Array, scale: float) -> Array:
        """Better unknowns from steps that the solver would not take, `scale` times the widest.

        It finds no current that runs the other way, and no loop without the believed integrator.
        """
        loop = self._task.robot.dynamics.loop_uncertainty(self._prior.believed)
        unknowns = self._best_around(unknowns, scale)
        for row in (i for i, slot in enumerate(self._prior.slots) if slot.key in loop):
            unknowns = self._best(unknowns, [row], np.array([[-1.5], [0.0], [1.5]]))
        return unknowns

    def restarted(self, first: Array, solved: Array, fixed: list[int]) -> Array:
        """`solved`, unless a start in other surroundings than `first` ends clearly better.

        Under a dead band a weak current lies in a well that only a finer grid finds. That grid
        must not lead, since in a hold it takes any other error for a current.
        """
        other, misfit = first, self._misfit(solved)
        for scale in _FINER:
            other = self._best_around(other, scale)
        if (other == first).all() or self._misfit(other) > misfit + _WORTH_A_RESTART:
            return solved
        other = self.solve(other, fixed, trusting=True)
        return other if self._misfit(other) < misfit - _WORTH_A_RESTART else solved

    def solve(self, unknowns: Array, fixed: list[int], *, trusting: bool = False) -> Array:
        """Better unknowns, under the weights that these call for."""
        from scipy.optimize import least_squares  # Slow to import, and only this needs it.

        free = np.delete(np.arange(self._size), fixed)
        low, high = self._bounds[:, free]

        def whole(part: Array) -> Array:
            values = unknowns.copy()
            values[free] = part
            return values

        first = unknowns[free].clip(low + 0.05, high - 0.05)  # From a bound, steps would be tiny.
        errors = np.vstack(self._errors(whole(first)))
        self.weighting.adapt(errors, trusting=trusting, whitens=not trusting)
        result = least_squares(
            lambda part: self.residuals(whole(part)),
            first,
            lambda part: self.jacobian(whole(part), skipped=fixed)[:, free],
            bounds=(low, high),
            loss="soft_l1",
            f_scale=_OUTLIER,
            max_nfev=_EVALUATIONS,
            ftol=1e-3,
        )
        return whole(result.x)

    def reweigh(self, unknowns: Array) -> None:
        self.weighting.adapt(np.vstack(self._errors(unknowns)))

    def residuals(self, unknowns: Array) -> Array:
        errors = np.vstack(self._errors(unknowns))
        return np.append(self.weighting.whitened(errors), self._whiten @ unknowns)

    def jacobian(self, unknowns: Array, size: float = 0.01, skipped: Sequence[int] = ()) -> Array:
        """By forward differences. A segment has only its own disturbance, so one pass gives all."""
        blocks = self._errors(unknowns)
        base, whitened = np.vstack(blocks), self.weighting.whitened

        def slopes(columns: slice, step: float) -> Array:
            interrupts.raise_if_signalled()
            shifted = unknowns.copy()
            shifted[columns] += step
            return np.asarray((np.vstack(self._errors(shifted)) - base) / step)

        jacobian = np.zeros((base.size + self._size, self._size))
        for i in range(self._shared):
            if i not in skipped:
                step = size if unknowns[i] + size < self._bounds[1, i] else -size
                jacobian[: base.size, i] = whitened(slopes(slice(i, i + 1), step))
        if self._variability:
            owners = np.repeat(np.arange(len(blocks)), list(map(len, blocks)))[:, np.newaxis]
            own = slopes(slice(self._shared, None), size)
            for i in range(len(blocks)):
                jacobian[: base.size, self._shared + i] = whitened(own * (owners == i))
        jacobian[base.size :] = self._whiten
        return jacobian

    def conclude(self, unknowns: Array, jacobian: Array, absent: list[int]) -> Fit:
        """What is `absent` may yet be there, too weak to show, so it still widens the errors."""
        # A belief that has turned out far off says less, as it did in the fit.
        jacobian[-self._size :] /= np.hypot(1, self._whiten @ unknowns / _OUTLIER)[:, np.newaxis]
        rows = np.delete(np.arange(self._shared), absent)
        covariance = np.linalg.inv(jacobian.T @ jacobian)
        shifts = self.weighting.discrepancy(jacobian[: -self._size]) @ covariance
        covariance = (covariance + shifts.T @ shifts)[np.ix_(rows, rows)]
        present = np.delete(jacobian, absent, axis=1)
        latitude = np.linalg.inv(present.T @ present)[: len(rows), : len(rows)]
        own, count = unknowns[self._shared :], len(self._segments)
        # The prior counts as one more episode.
        spread = self._variability * math.sqrt((1 + count * own.var()) / count) if len(own) else 0.0
        prior = self._prior.without({self._prior.slots[i].key for i in absent})
        return Fit(
            prior,
            prior.mean + prior.spread * unknowns[rows],
            covariance * np.outer(prior.spread, prior.spread),
            latitude * np.outer(prior.spread, prior.spread),
            1 + self._variability * own if len(own) else np.ones(count),
            spread,
            white_noise(np.vstack([segment.states for segment in self._segments])),
        )

    def _best_around(self, unknowns: Array, scale: float) -> Array:
        """On a grid of surroundings."""
        keys = self._task.robot.dynamics.surroundings
        if not (rows := [i for i, slot in enumerate(self._prior.slots) if slot.key in keys][:2]):
            return unknowns
        grid = scale * np.array([*itertools.product(_GRID, repeat=len(rows))])
        return self._best(unknowns, rows, unknowns[rows] + grid)

    def _best(self, unknowns: Array, rows: list[int], values: Array) -> Array:
        options = np.tile(unknowns, (len(values) + 1, 1))
        options[1:, rows] = values
        options = options.clip(*self._bounds)
        misfits = np.array(list(map(self._misfit, options)))
        misfits[0] -= _WORTH_A_LEAP
        return np.asarray(options[misfits.argmin()])

    def _misfit(self, unknowns: Array) -> float:
        squares = np.square(np.vstack(self._errors(unknowns))).mean(axis=0)
        return float(np.log(squares + self.weighting.floor**2).sum() + 0.01 * unknowns @ unknowns)

    def _errors(self, unknowns: Array) -> list[Array]:
        values = self._prior.mean + self._spread * unknowns[: self._shared]
        met = usual = self._prior.conditions(values)
        blocks = []
        for index, segment in enumerate(self._segments):
            if self._variability:
                scale = 1 + self._variability * unknowns[self._shared + index]
                met = self._task.robot.dynamics.disturbed(usual, scale)
            blocks.append(self.weighting.blocks(errors_of(self._task, met, segment)))
        return blocks
