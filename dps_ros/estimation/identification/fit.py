"""Bayesian system identification: fit a model's uncertain parameters to recorded driving.

The recorded commands are replayed through the model, and the maximum a posteriori (MAP) estimate
is found by bounded nonlinear least squares:

    minimise over z   loss(W e(z)) + loss(inv(L) z)

Here z holds the parameters, in prior standard deviations from the prior's mean, and L Lᵀ is their
prior correlation. e is the measured states less the model's, W whitens those errors (see
`weighting`), and the loss is the robust soft L1. W depends on the errors, so the problem is solved
several times, as in iteratively reweighted least squares. The covariance is the Laplace
approximation from the Jacobian at the solution.

A set of model parameters is called `conditions`, and one entry of it a `ParameterIndex`.
"""

import dataclasses
import itertools
import math
from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.prediction import prediction_errors, white_noise
from dps_ros.estimation.identification.prior import Prior
from dps_ros.estimation.identification.segment import Segment
from dps_ros.estimation.identification.weighting import Weighting
from dps_ros.maths.arrays import Array
from dps_ros.process import interrupts

MOST_EPISODES = 16
"""The most segments for which a separate scale of the disturbance is fitted to each."""
_PRIOR_VARIABILITY = 0.02
"""The least share by which the disturbance is taken to vary, until episodes show otherwise."""
_REWEIGHTINGS = 2
"""How often the problem is solved again, under the weights that its errors call for."""
_MAX_EVALUATIONS = 12
"""The most evaluations of the residuals in one least-squares solve."""
_SOFT_L1_SCALE = 2.0
"""Beyond this many standard deviations an error counts by its size, and not by its square."""
_DISTURBANCE_GRID = (-5.0, -2.5, 0.0, 2.5, 5.0)
"""The offsets at which each disturbance parameter is tried, in prior standard deviations."""
_FINER_GRID_SCALES = (0.5, 0.25, 0.125)
"""The scales of that grid with which a second starting point is sought."""
_GRID_MARGIN = 0.5
"""The fall in misfit (a sum of log mean squared errors) for which a grid point is taken."""
_RESTART_MARGIN = 3.0
"""The fall in misfit for which a second starting point's solution is preferred."""
_EXTRA_THRESHOLD = 3.0
"""The standard errors by which the data must call for an extra, such as a tether."""


@dataclass(frozen=True)
class Fit:
    """The result of a fit: a Gaussian posterior over the n parameters in `prior.slots`."""

    prior: Prior
    """The prior of the fit, without the extras that the data did not call for."""
    values: Array
    """The MAP estimate, each value in its parameter's own unit: (n,)."""
    covariance: Array
    """The covariance of the estimate's error, including the model's discrepancy: (n, n)."""
    laplace_covariance: Array
    """The Laplace covariance, which spans the values that fit the data as well: (n, n). A sample
    from `covariance` would fit worse, since it lacks the discrepancy that made up for it."""
    scales: Array
    """The disturbance of each segment, as a multiple of the usual."""
    variability: float
    """How much the disturbance differs between episodes, as a share."""
    noise: Array
    """The sensors' white noise on each entry of the state."""

    @property
    def conditions(self) -> Any:
        """The model parameters at the MAP estimate."""
        return self.prior.conditions(self.values)

    @property
    def errors(self) -> Array:
        """The standard error of each value: (n,)."""
        return np.asarray(np.sqrt(np.diag(self.covariance)))

    def as_prior(self, original: Prior, changed: Container[str]) -> Prior:
        """The posterior as the prior of a later fit, widened for what may have changed.

        Args:
            original: The prior before any data. Parameters that were not fitted are taken from it.
            changed: The keys or slot names that may have become anything. Two of `original`'s
                standard deviations are added to each in quadrature, and a tenth of one to the
                others.
        """
        free = np.array([slot.key in changed or slot.name in changed for slot in original.slots])
        rows = [original.slots.index(slot) for slot in self.prior.slots]
        mean, covariance = original.mean.copy(), original.covariance.copy()
        mean[rows], covariance[np.ix_(rows, rows)] = self.values, self.covariance
        covariance += np.diag(np.where(free, 2, 0.1) ** 2 * original.spread**2)
        return dataclasses.replace(original, mean=mean, covariance=covariance)


def fit_conditions(
    task: RobotTask, prior: Prior, segments: Sequence[Segment], start: Any = None
) -> Fit:
    """The MAP estimate of a model's parameters from recorded driving, with its covariance.

    An extra, such as a tether, whose prior mean is 0 stays at 0 unless a score test calls for it.

    Args:
        task: The robot and its control period.
        prior: The parameters to fit, with their prior distribution and bounds.
        segments: The recorded states and commands.
        start: The model parameters to begin from. With None, the fit begins from the prior's mean
            and searches more widely for the disturbance.
    """
    problem, extras = _Problem(task, prior, segments), task.robot.dynamics.extras
    absent = [i for i, slot in enumerate(prior.slots) if slot.key in extras and not prior.mean[i]]
    unknowns = problem.unknowns_at(start)
    unknowns[absent] = 0.0
    if start is None:
        first = problem.grid_search(unknowns, 1.0)
        unknowns = problem.best_of_restart(
            first, problem.solve(first, absent, trusting=True), absent
        )
    unknowns = problem.solve(problem.grid_search(unknowns, 0.5), absent, trusting=True)
    for _ in range(_REWEIGHTINGS):
        unknowns = problem.solve(unknowns, absent)
    problem.reweigh(unknowns)
    # Over a wide step, since a kink such as a saturation would look like certainty.
    jacobian = problem.jacobian(unknowns, 0.1)
    while absent:
        extra = _most_significant(jacobian, problem.residuals(unknowns), absent)
        if extra is None:
            break
        absent.remove(extra)
        unknowns = problem.solve(problem.solve(unknowns, absent), absent)
        problem.reweigh(unknowns)
        jacobian = problem.jacobian(unknowns, 0.1)
    return problem.to_fit(unknowns, jacobian, absent)


def information(task: RobotTask, prior: Prior, segment: Segment) -> Array:
    """The Fisher information (n, n) that a real segment like this simulated one would give.

    The n parameters are in units of the prior's standard deviations.
    """
    problem = _Problem(task, prior, [segment])
    problem.weighting.expect()
    slopes = problem.jacobian(problem.unknowns_at(None), 0.1)[: -len(prior.slots)]
    return slopes.T @ slopes


def _most_significant(jacobian: Array, residuals: Array, absent: list[int]) -> int | None:
    """A score test: the `absent` unknown that would most surely rise if freed, if any would."""
    others = np.delete(jacobian, absent, axis=1)
    orthogonal = (
        jacobian[:, absent] - others @ np.linalg.lstsq(others, jacobian[:, absent], rcond=None)[0]
    )
    scores = -residuals @ orthogonal / np.linalg.norm(orthogonal, axis=0)
    return absent[scores.argmax()] if scores.max() > _EXTRA_THRESHOLD else None


class _Problem:
    """The least-squares problem of one fit.

    The unknowns are the parameters that all segments share, and then any scale of each segment's
    disturbance. All are in prior standard deviations from the prior's mean. Arguments named
    `fixed`, `skipped` and `absent` are indices of unknowns.
    """

    def __init__(self, task: RobotTask, prior: Prior, segments: Sequence[Segment]) -> None:
        self._task, self._prior, self._segments = task, prior, segments
        self._shared, self._spread = len(prior.slots), prior.spread
        self.weighting = Weighting(task, segments)
        believed = task.robot.dynamics.variability(prior.believed)
        self._variability, self._size = 0.0, self._shared
        if believed is not None and 1 < len(segments) <= MOST_EPISODES:
            self._variability = max(believed or 0, _PRIOR_VARIABILITY)
            self._size += len(segments)
        correlation = np.eye(self._size)
        scales = np.outer(self._spread, self._spread)
        correlation[: self._shared, : self._shared] = prior.covariance / scales
        self._prior_whitener = np.linalg.inv(np.linalg.cholesky(correlation))
        free = np.full(self._size - self._shared, np.inf)
        low, high = ((side - prior.mean) / self._spread for side in (prior.low, prior.high))
        self._bounds = np.array([np.append(low, -free), np.append(high, free)])

    def unknowns_at(self, conditions: Any) -> Array:
        """The unknowns for these model parameters, or for the prior's mean if None."""
        unknowns = np.zeros(self._size)
        if conditions is not None:
            values = [slot.value_in(conditions) for slot in self._prior.slots]
            unknowns[: self._shared] = (values - self._prior.mean) / self._spread
        return unknowns

    def grid_search(self, unknowns: Array, scale: float) -> Array:
        """The best unknowns on a coarse grid, whose disturbance steps are scaled by `scale`.

        The local solver alone finds no current that runs the other way, and no inner loop that
        lacks the believed integrator.
        """
        loop = self._task.robot.dynamics.loop_uncertainty(self._prior.believed)
        unknowns = self._search_disturbance(unknowns, scale)
        for row in (i for i, slot in enumerate(self._prior.slots) if slot.key in loop):
            unknowns = self._best_candidate(unknowns, [row], np.array([[-1.5], [0.0], [1.5]]))
        return unknowns

    def best_of_restart(self, first: Array, solved: Array, fixed: list[int]) -> Array:
        """`solved`, unless a start at another disturbance than `first`'s ends clearly better.

        Under a dead band a weak current lies in a well that only a finer grid finds. That grid
        must not lead, since in a hold it takes any other error for a current.
        """
        restart, misfit = first, self._misfit(solved)
        for scale in _FINER_GRID_SCALES:
            restart = self._search_disturbance(restart, scale)
        if (restart == first).all() or self._misfit(restart) > misfit + _RESTART_MARGIN:
            return solved
        restart = self.solve(restart, fixed, trusting=True)
        return restart if self._misfit(restart) < misfit - _RESTART_MARGIN else solved

    def solve(self, unknowns: Array, fixed: list[int], *, trusting: bool = False) -> Array:
        """Adapt the weights to the errors at `unknowns`, and run the solver from there.

        `trusting` is as in `Weighting.adapt`.
        """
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
            f_scale=_SOFT_L1_SCALE,
            max_nfev=_MAX_EVALUATIONS,
            ftol=1e-3,
        )
        return whole(result.x)

    def reweigh(self, unknowns: Array) -> None:
        """Adapt the weights to the errors at `unknowns`."""
        self.weighting.adapt(np.vstack(self._errors(unknowns)))

    def residuals(self, unknowns: Array) -> Array:
        """The whitened prediction errors, followed by the prior's residuals, as one vector."""
        errors = np.vstack(self._errors(unknowns))
        return np.append(self.weighting.whitened(errors), self._prior_whitener @ unknowns)

    def jacobian(self, unknowns: Array, size: float = 0.01, skipped: Sequence[int] = ()) -> Array:
        """The residuals' Jacobian (residuals, unknowns), by forward differences of step `size`.

        A segment depends on no other segment's disturbance, so one pass gives all those columns.
        """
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
        jacobian[base.size :] = self._prior_whitener
        return jacobian

    def to_fit(self, unknowns: Array, jacobian: Array, absent: list[int]) -> Fit:
        """The Laplace approximation at `unknowns`. The prior's rows of `jacobian` are changed.

        An `absent` extra may yet be there, too weak to show, so it still widens the errors.
        """
        # A belief that has turned out far off says less, as it did in the fit.
        jacobian[-self._size :] /= np.hypot(1, self._prior_whitener @ unknowns / _SOFT_L1_SCALE)[
            :, np.newaxis
        ]
        rows = np.delete(np.arange(self._shared), absent)
        covariance = np.linalg.inv(jacobian.T @ jacobian)
        shifts = self.weighting.discrepancy(jacobian[: -self._size]) @ covariance
        covariance = (covariance + shifts.T @ shifts)[np.ix_(rows, rows)]
        present = np.delete(jacobian, absent, axis=1)
        laplace = np.linalg.inv(present.T @ present)[: len(rows), : len(rows)]
        disturbances, count = unknowns[self._shared :], len(self._segments)
        # The prior counts as one more episode.
        spread = (
            self._variability * math.sqrt((1 + count * disturbances.var()) / count)
            if len(disturbances)
            else 0.0
        )
        prior = self._prior.without({self._prior.slots[i].key for i in absent})
        return Fit(
            prior,
            prior.mean + prior.spread * unknowns[rows],
            covariance * np.outer(prior.spread, prior.spread),
            laplace * np.outer(prior.spread, prior.spread),
            1 + self._variability * disturbances if len(disturbances) else np.ones(count),
            spread,
            white_noise(np.vstack([segment.states for segment in self._segments])),
        )

    def _search_disturbance(self, unknowns: Array, scale: float) -> Array:
        """The best unknowns on a grid over the first two disturbance parameters."""
        keys = self._task.robot.dynamics.surroundings
        rows = [i for i, slot in enumerate(self._prior.slots) if slot.key in keys][:2]
        if not rows:
            return unknowns
        grid = scale * np.array([*itertools.product(_DISTURBANCE_GRID, repeat=len(rows))])
        return self._best_candidate(unknowns, rows, unknowns[rows] + grid)

    def _best_candidate(self, unknowns: Array, rows: list[int], values: Array) -> Array:
        """`unknowns` with `rows` set to the best row of `values`, if that is clearly better."""
        options = np.tile(unknowns, (len(values) + 1, 1))
        options[1:, rows] = values
        options = options.clip(*self._bounds)
        misfits = np.array(list(map(self._misfit, options)))
        misfits[0] -= _GRID_MARGIN
        return np.asarray(options[misfits.argmin()])

    def _misfit(self, unknowns: Array) -> float:
        """The sum of the logarithms of each column's mean squared error, with a weak prior."""
        squares = np.square(np.vstack(self._errors(unknowns))).mean(axis=0)
        return float(np.log(squares + self.weighting.floor**2).sum() + 0.01 * unknowns @ unknowns)

    def _errors(self, unknowns: Array) -> list[Array]:
        """The prediction errors of each segment, as `Weighting.blocks` gives them."""
        values = self._prior.mean + self._spread * unknowns[: self._shared]
        disturbed = nominal = self._prior.conditions(values)
        blocks = []
        for index, segment in enumerate(self._segments):
            if self._variability:
                scale = 1 + self._variability * unknowns[self._shared + index]
                disturbed = self._task.robot.dynamics.disturbed(nominal, scale)
            blocks.append(self.weighting.blocks(prediction_errors(self._task, disturbed, segment)))
        return blocks
