"""Search a calibrated model for a mission's policy, over the uncertainty that the fit leaves."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from dps_ros import search
from dps_ros.control.excerpts import Excerpts
from dps_ros.control.reference import Reference
from dps_ros.control.scenario import Scenario
from dps_ros.estimation.identification.calibration import Calibration
from dps_ros.estimation.identification.prediction import settle
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.planning.ensemble import Ensemble, Sample, normal_offsets
from dps_ros.planning.optimise import merit_of, optimise
from dps_ros.policies import Law
from dps_ros.process import interrupts
from dps_ros.robots.robot import Margins
from dps_ros.search import Trial

_SAMPLES = 48
"""The number of model samples in the ensemble, besides the best estimate."""
_SAMPLES_A_GENERATION = 4
"""The number of samples on which each generation of CMA-ES is scored."""
_RESIDUAL_EPISODES = 4
"""How many of the latest episodes lend their residuals. They are the most like the next."""
_INITIAL_STEP = 0.6
"""The length of the search's first steps, as a share of `policy.bound`."""
_PYTHON_SLOWDOWN = 20
"""The divisor of the episode budget for a base controller that is not compiled."""
_DIFFERENCE_STEP = 0.1
"""The finite-difference step for a parameter's effect, as a share of `policy.bound`."""
_LEAST_SCALE = 0.03
"""The smallest step size of a parameter, relative to the median parameter's."""
_MOST_SCALE = 2.0
"""The largest step size of a parameter, relative to the median parameter's."""


class PolicySearch:
    """Model-based policy search by CMA-ES, on samples of a fitted model's uncertainty.

    Its ensemble has whole episodes of the mission, from their start.
    """

    def __init__(
        self, mission: Mission, calibration: Calibration, rng: np.random.Generator
    ) -> None:
        from scipy.linalg import block_diag

        self._mission, self._calibration, self._rng = mission, calibration, rng
        self._task = task = mission.robot_task.with_margins(Margins.WIDE).with_own_controller()
        self._excerpts = Excerpts(task, mission.reference)
        fit, prior = calibration.fit, calibration.fit.prior
        # A robot that is never reset moves on to other seas, so it hedges against the whole error.
        covariance = fit.covariance if mission.is_continuous else fit.laplace_covariance
        offsets = normal_offsets(block_diag(1.0, covariance), _SAMPLES, rng)
        values = np.clip(fit.values + offsets[:, 1:], prior.low, prior.high)
        scales = 1 + fit.variability * offsets[:, 0]
        first = calibration.segments[-1].first_state
        self.conditions = task.robot.dynamics.starting_like(fit.conditions, first)
        """The best estimate of the model parameters."""
        repeats = [self._sample(fit.conditions, scales[i], i) for i in range(_SAMPLES // 3)]
        samples = [self._sample(prior.conditions(values[i]), scales[i], i) for i in range(_SAMPLES)]
        best = self._sample(fit.conditions, 1.0, 0)
        self._ensemble = Ensemble(task, self._excerpts, [best, *samples])
        self._repeats = Ensemble(task, self._excerpts, repeats)

    def merits(self, theta: Array) -> Array:
        """Return the merit of the policy `theta` on each sample, less its instability penalty."""
        merits = self._ensemble.merits(law := self._law(theta))
        return merits - self._ensemble.instability(law, float(merits.mean()))

    def reward_noise(self, theta: Array) -> float:
        """Predict the standard deviation of a policy's reward between episodes of one plant."""
        return float(self._repeats.merits(self._law(theta)).std())

    def best_near(self, incumbent: Array, tried: Iterable[Array]) -> Array:
        """Return the best policy found within `safety.max_stray` of `incumbent`.

        The search starts from the best of `incumbent` and the policies in `tried`.
        """
        mission = self._mission
        reach = mission.task.safety.max_stray or np.inf
        bounds = (incumbent - reach, incumbent + reach)
        start = self._best([incumbent, *(theta.clip(*bounds) for theta in tried)])
        episodes = mission.online_phase.settings.calibration_episodes
        episodes //= _PYTHON_SLOWDOWN if self._task.controller.kernel_gains is None else 1
        if self._ensemble.episode(self._law(start)).success is False:
            start = self._best([start, self._explored(start, bounds, episodes // 3)])
        scales = self._scales(start)
        method = search.create(
            "cma_es",
            x0=0 * start,
            bounds=((bounds[0] - start) / scales, (bounds[1] - start) / scales),
            step=min(
                _INITIAL_STEP * mission.policy.settings.bound / math.sqrt(len(start)), reach / 2
            ),
            seed=int(self._rng.integers(2**63)),
            budget=episodes // (_SAMPLES_A_GENERATION + 1),
        )
        means = self._recommendations(method, start, scales, _SAMPLES_A_GENERATION)
        # Changing samples make the mean wander, so averages of its last steps are candidates too.
        averages = (np.mean(means[-math.ceil(len(means) / k) :], axis=0) for k in (3, 10))
        best = self._best([start, means[-1], *averages]).clip(*bounds)
        return best if self._holds_throughout(best, incumbent) else incumbent

    def _recommendations(
        self, method: search.Search, origin: Array, scales: Array, at_a_time: int
    ) -> list[Array]:
        """The policy after each generation. A point stands for `origin + scales * point`."""
        found = []
        for point in optimise(
            self._ensemble, lambda point: self._law(origin + scales * point), method, at_a_time
        ):
            interrupts.raise_if_signalled()
            if point is not None:
                found.append(origin + scales * point)
        return found

    def _holds_throughout(self, theta: Array, incumbent: Array) -> bool:
        """Whether `theta` is no worse on the whole route. Excerpts hide errors that build up."""
        if self._excerpts.is_whole:
            return True
        reference = self._mission.reference
        scenario = self._scenario(reference, self._calibration.fit.conditions, 1.0, 0)
        whole = Ensemble(self._task, Excerpts(self._task, reference, abridges=False), [[scenario]])
        return bool(whole.merits(self._law(theta)) >= whole.merits(self._law(incumbent)))

    def _explored(self, start: Array, bounds: tuple[Array, Array], episodes: int) -> Array:
        """Search globally by CRS, since a policy that misses the goal may be on a plateau."""
        bound = self._mission.policy.settings.bound
        box = np.clip([np.minimum(start, -bound), np.maximum(start, bound)], *bounds)
        seed = int(self._rng.integers(2**63))
        method = search.create(
            "crs", x0=start, bounds=tuple(box), mutation=True, seed=seed, budget=episodes
        )
        return self._recommendations(method, 0 * start, np.ones(len(start)), 0)[-1]

    def _scales(self, theta: Array) -> Array:
        """Steps that move the path about equally far, which CMA-ES would be slow to learn."""

        def path(parameters: Array) -> Array:
            states = self._ensemble.episode(self._law(parameters)).trace["state"]
            rows = self._task.robot.space.tool_path(states)
            return np.resize(rows, (sum(part.steps + 1 for part in self._excerpts.references), 3))

        probes = _DIFFERENCE_STEP * self._mission.policy.settings.bound * np.eye(len(theta))
        usual = path(theta)
        shifts = np.array([np.linalg.norm(path(theta + probe) - usual) for probe in probes]) + 1e-12
        typical = np.median(shifts[shifts > 1e-3 * shifts.max()])  # Saturation hides the others.
        return np.asarray((typical / shifts).clip(_LEAST_SCALE, _MOST_SCALE))

    def _best(self, thetas: Iterable[Array]) -> Array:
        return max(thetas, key=lambda theta: merit_of(self._ensemble, self._law(theta)))

    def _law(self, theta: Array) -> Law:
        return self._mission.policy.law(Trial(theta))

    def _sample(self, conditions: Any, scale: float, number: int) -> Sample:
        return [
            self._scenario(part, conditions, scale, number) for part in self._excerpts.references
        ]

    def _scenario(
        self, reference: Reference, conditions: Any, scale: float, number: int
    ) -> Scenario:
        task, calibration = self._task, self._calibration
        last, continuous = calibration.segments[-1], self._mission.is_continuous
        dynamics = task.robot.dynamics
        conditions = dynamics.disturbed(dynamics.starting_like(conditions, last.first_state), scale)
        if not continuous:
            start = reference.draw_start(self._rng)
        else:
            start = reference.at(0).position if task.robot.space.is_axes else last.states[-1]
        record = dynamics.record(conditions)
        body = dynamics.body_at(conditions, reference.entry(start))
        if last.run_in is not None:
            settle(dynamics, record, body, task.robot.handling.idle, task.period)
        noise = calibration.fit.noise * self._rng.standard_normal(
            (reference.steps + 1, len(calibration.fit.noise))
        )
        leftover = -1 - number % min(_RESIDUAL_EPISODES, len(calibration.segments))
        residual = calibration.residual.with_leftover(leftover, reference.steps)
        return Scenario(
            record, body, noise, residual, follows_another=continuous and self._excerpts.is_whole
        )
