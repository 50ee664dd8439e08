"""Search the calibrated model, over the uncertainty that it leaves."""

import itertools
import math
from collections.abc import Iterable
from statistics import NormalDist
from typing import Any

import numpy as np

from dps_ros import search
from dps_ros.calibration.model import CalibratedModel
from dps_ros.calibration.prediction import settle
from dps_ros.errors import users_code
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.mission.ranges import latin_hypercube
from dps_ros.process import interrupts
from dps_ros.robots.robot import Margins
from dps_ros.search import Trial
from dps_ros.tasks import Episode
from dps_ros.tasks.robot.excerpts import Excerpts
from dps_ros.tasks.robot.reference import Reference
from dps_ros.tasks.robot.scenario import Scenario

Draw = list[Scenario]
"""One for each excerpt of the reference."""

_DRAWS = 48
_DRAWS_A_GENERATION = 4
_LEFTOVERS = 4  # Of the latest episodes, which are the most like the next.
_STEP = 0.6  # The length of the first steps, as a share of `policy.bound`.
_PYTHON_SLOWDOWN = 20
_PROBE = 0.1
_LEAST_SCALE, _MOST_SCALE = 0.03, 2.0


class FittedSimulation:
    """Policies meet the same draws of the conditions, the disturbances and the noise."""

    def __init__(self, mission: Mission, model: CalibratedModel, rng: np.random.Generator) -> None:
        self._mission, self._model, self._rng = mission, model, rng
        self._task = mission.robot_task.with_margins(Margins.WIDE)
        self._excerpts = Excerpts(self._task, mission.reference)
        # The plant may be using the controller, and its memory, meanwhile.
        busy = self._task.controller
        with users_code("controller.name"):
            self._task.controller = type(busy)(busy.settings, busy.period)
        fit, prior = model.fit, model.fit.prior
        shares = latin_hypercube(_DRAWS, len(fit.values) + 1, rng)
        normals = np.vectorize(NormalDist().inv_cdf)(shares)
        # A robot that is never reset moves on to other seas, so it hedges against the whole error.
        doubt = fit.covariance if mission.is_continuous else fit.latitude
        factor = np.linalg.cholesky(doubt + np.diag(1e-9 * np.diag(doubt)))
        values = np.clip(fit.values + normals[:, 1:] @ factor.T, prior.low, prior.high)
        scales = 1 + fit.variability * normals[:, 0]
        first = model.segments[-1].first_state
        self.conditions = self._task.robot.dynamics.starting_like(fit.conditions, first)
        """The best estimate."""
        self._draws = [
            self._draw(prior.conditions(row), scales[i], i) for i, row in enumerate(values)
        ]
        self._repeats = [self._draw(fit.conditions, scales[i], i) for i in range(_DRAWS // 3)]

    def rewards(self, theta: Array) -> Array:
        """The reward of the policy `theta` on each draw."""
        return self._rewards(theta, self._draws)

    def reward_noise(self, theta: Array) -> float:
        """How much the rewards of one policy differ between episodes of the same plant."""
        return float(self._rewards(theta, self._repeats).std())

    def best_near(self, incumbent: Array, tried: Iterable[Array]) -> Array:
        """The best policy found within `safety.max_stray`, from the best of those `tried`."""
        mission = self._mission
        reach = mission.task.safety.max_stray or np.inf
        bounds = (incumbent - reach, incumbent + reach)
        start = self._best([incumbent, *(theta.clip(*bounds) for theta in tried)])
        episodes = mission.online_phase.settings.calibration_episodes
        episodes //= _PYTHON_SLOWDOWN if self._task.controller.kernel_gains is None else 1
        if self._episode(start, self._repeats[0]).success is False:
            start = self._best([start, self._explored(start, bounds, episodes // 3)])
        scales = self._scales(start)
        method = search.create(
            "cma_es",
            x0=0 * start,
            bounds=((bounds[0] - start) / scales, (bounds[1] - start) / scales),
            step=min(_STEP * mission.policy.settings.bound / math.sqrt(len(start)), reach / 2),
            seed=int(self._rng.integers(2**63)),
            budget=episodes // _DRAWS_A_GENERATION,
        )
        draws, means = itertools.cycle(self._draws), []
        while not method.done:  # Other draws for each generation, so that none is fitted to.
            interrupts.raise_if_signalled()
            met = list(itertools.islice(draws, _DRAWS_A_GENERATION))
            method.tell([self._rewards(start + scales * z, met).mean() for z in method.ask()])
            means.append(start + scales * method.recommend())
        # That makes the mean wander, so averages of its last steps are candidates too.
        averages = (np.mean(means[-math.ceil(len(means) / k) :], axis=0) for k in (3, 10))
        best = self._best([start, means[-1], *averages]).clip(*bounds)
        return best if self._holds_throughout(best, incumbent) else incumbent

    def _holds_throughout(self, theta: Array, incumbent: Array) -> bool:
        """Excerpts hide an error that builds up, so the whole route has the last word."""
        if self._excerpts.is_whole:
            return True
        reference, law = self._mission.reference, self._mission.policy.law
        scenario = self._scenario(reference, self._model.fit.conditions, 1.0, 0)
        new, old = (
            self._task.simulate(law(Trial(one)), reference, scenario) for one in (theta, incumbent)
        )
        return new.reward >= old.reward

    def _explored(self, start: Array, bounds: tuple[Array, Array], episodes: int) -> Array:
        """A policy that misses the goal may be on a plateau, which a local search cannot leave."""
        bound = self._mission.policy.settings.bound
        box = np.clip([np.minimum(start, -bound), np.maximum(start, bound)], *bounds)
        seed = int(self._rng.integers(2**63))
        method = search.create(
            "crs", x0=start, bounds=tuple(box), mutation=True, seed=seed, budget=episodes
        )
        while not method.done:
            interrupts.raise_if_signalled()
            method.tell([self._episode(point, self._repeats[0]).reward for point in method.ask()])
        return method.recommend()

    def _episode(self, theta: Array, draw: Draw) -> Episode:
        return self._excerpts.simulate(self._task, self._mission.policy.law(Trial(theta)), draw)

    def _scales(self, theta: Array) -> Array:
        """Steps that move the path about equally far, which CMA-ES would be slow to learn."""

        def path(parameters: Array) -> Array:
            states = self._episode(parameters, self._repeats[0]).trace["state"]
            rows = self._task.robot.space.tool_path(states)
            return np.resize(rows, (sum(one.steps + 1 for one in self._excerpts.references), 3))

        probes = _PROBE * self._mission.policy.settings.bound * np.eye(len(theta))
        usual = path(theta)
        shifts = np.array([np.linalg.norm(path(theta + probe) - usual) for probe in probes]) + 1e-12
        typical = np.median(shifts[shifts > 1e-3 * shifts.max()])  # Saturation hides the others.
        return np.asarray((typical / shifts).clip(_LEAST_SCALE, _MOST_SCALE))

    def _best(self, thetas: Iterable[Array]) -> Array:
        return max(thetas, key=lambda theta: np.nan_to_num(self.rewards(theta).mean(), nan=-np.inf))

    def _rewards(self, theta: Array, draws: Iterable[Draw]) -> Array:
        law = self._mission.policy.law(Trial(theta))
        return np.array([self._excerpts.simulate(self._task, law, one).reward for one in draws])

    def _draw(self, conditions: Any, scale: float, number: int) -> Draw:
        return [self._scenario(one, conditions, scale, number) for one in self._excerpts.references]

    def _scenario(
        self, reference: Reference, conditions: Any, scale: float, number: int
    ) -> Scenario:
        task, model = self._task, self._model
        last, continuous = model.segments[-1], self._mission.is_continuous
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
        noise = model.fit.noise * self._rng.standard_normal(
            (reference.steps + 1, len(model.fit.noise))
        )
        leftover = -1 - number % min(_LEFTOVERS, len(model.segments))
        residual = model.residual.with_leftover(leftover, reference.steps)
        return Scenario(
            record, body, noise, residual, follows_another=continuous and self._excerpts.is_whole
        )
