"""Heidrich-Meisner and Igel: UH-CMA-ES against CMA-ES at fixed sample sizes, and against NAC."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dps_ros import search
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission, build_mission
from dps_ros.papers.intervals import all_of, bootstrap, share
from dps_ros.papers.outcome import Outcome, Row
from dps_ros.papers.pool import for_each
from dps_ros.papers.runs import mean_reward, train
from dps_ros.report.canvas import new_figure
from dps_ros.search.cma_es import CmaEs

_ALL_STEPS = (0.1, 1, 5, 10, 15, 25, 50, 100)
"""The initial step sizes from which the double pole is to be solved."""
_CHECKPOINTS = 12
"""The number of points on a learning curve."""
_TEST_EPISODES = 20
"""The fresh episodes that measure each of those points."""
_DOUBLE_POLE_BUDGET = 100_000
"""The most episodes that a run may take to balance the double pole."""
_KEPT_FOR_PILOTS = range(1000, 1040)
_PILOT_SEEDS = _KEPT_FOR_PILOTS[:4]
_STEPS = (1, 10, 50)
"""The initial step sizes among which the pilot runs choose, in the full setting."""


class Task(NamedTuple):
    """A benchmark, with the episodes of a run and the runs of the full setting."""

    name: str
    budget: int
    runs: int
    links: int = 0

    def __str__(self) -> str:
        return self.name.replace("_", " ") + (f", {self.links} links" if self.links else "")


_TASKS = (
    Task("mountain_car", 600, 2000),
    Task("single_pole", 8000, 150),
    Task("double_pole", 3000, 60),
    Task("swimmer", 6000, 40, 3),
    Task("swimmer", 3000, 40, 4),
)


class Case(NamedTuple):
    """A method's setting on a task."""

    task: Task
    method: str
    step: float
    rollouts: int = 1
    learning_rate: float = 0.0

    @property
    def family(self) -> str:
        """The method's name in the paper."""
        return {"uh_cma_es": "UH-CMA-ES", "cma_es": "CMA-ES", "enac": "NAC"}[self.method]

    def __str__(self) -> str:
        size = f" x{self.rollouts}" if self.method == "cma_es" else ""
        return f"{self.family}{size}, step {self.step:g}"

    def mission(self, seed: int) -> Mission:
        """The mission of one run."""
        online: dict[str, Any] = {
            "method": self.method,
            "step": self.step,
            "rollouts": self.rollouts,
        }
        if self.method == "enac":
            online |= {"learning_rate": self.learning_rate, "decay": 1, "adapt_step": True}
        else:
            online |= {"rates": "paper", "rank_tolerance": 0.5 if self.task.links else 0.2}
        task: dict[str, Any] = {"name": self.task.name}
        if self.task.links:
            task["links"] = self.task.links
        if self.task.name == "double_pole":
            task["normalised"] = True
        return build_mission({"seed": seed, "task": task, "online": online})


def _checkpoints(budget: int) -> list[int]:
    return [budget * (i + 1) // _CHECKPOINTS for i in range(_CHECKPOINTS)]


def _curve(case: Case, seed: int) -> list[float]:
    mission = case.mission(seed)
    thetas = train(mission, _checkpoints(case.task.budget))
    return [mean_reward(mission, theta, _TEST_EPISODES) for theta in thetas]


def _balances(step: float, seed: int) -> bool:
    """Whether a run reaches a policy that balances from 50 fresh starts out of 50."""
    mission = Case(_TASKS[2], "uh_cma_es", step).mission(seed)
    thetas = train(mission, range(500, _DOUBLE_POLE_BUDGET + 1, 500))
    return any(mean_reward(mission, theta, 50) == 1000 for theta in thetas)


def _sample_sizes(_: None, seed: int) -> Array:
    """The episodes for each evaluation, at each checkpoint on the single pole."""
    mission = Case(_TASKS[1], "uh_cma_es", 10).mission(seed)
    method = search.create("uh_cma_es", x0=np.zeros(4), seed=seed, step=10, rates="paper")
    assert isinstance(method.method, CmaEs)
    rng, sizes = mission.rng("plant"), []
    for checkpoint in _checkpoints(_TASKS[1].budget):
        while method.evaluations < checkpoint and not method.done:
            trials = map(search.Trial, method.ask())
            method.tell(
                [mission.task.run(mission.policy, trial, None, rng).reward for trial in trials]
            )
        sizes.append(method.method.ranker.rollouts)
    return np.array([1, *sizes])


def _candidates(task: Task, *, full: bool) -> list[list[Case]]:
    """The settings of UH-CMA-ES, of CMA-ES with one episode and with several, and of NAC."""
    steps, rates = (_STEPS, (0.1, 0.01, 0.001)) if full else ((10,), (0.01,))
    sizes = (10, 20, 30) if full else (10,)
    return [
        [Case(task, "uh_cma_es", step) for step in steps],
        [Case(task, "cma_es", step) for step in steps],
        [Case(task, "cma_es", step, size) for size, step in itertools.product(sizes, steps)],
        [Case(task, "enac", step, 1, rate) for rate, step in itertools.product(rates, steps)],
    ]


def _score(curves: Array) -> float:
    """The mean height of the median learning curve."""
    return float(np.median(curves, axis=0).mean())


def _best(cases: list[Case]) -> Case:
    """The winner of the pilot runs, which are shortened where they are costly."""
    if len(cases) == 1:
        return cases[0]
    task = cases[0].task
    short = task._replace(budget=task.budget // 5) if task.links else task
    pilots = for_each(_curve, [case._replace(task=short) for case in cases], _PILOT_SEEDS)
    return cases[int(np.argmax([_score(np.array(curves)) for curves in pilots.values()]))]


def _measured_seeds(count: int) -> list[int]:
    """The first `count` seeds that are not kept for the pilots, so that no luck carries over."""
    others = (seed for seed in itertools.count() if seed not in _KEPT_FOR_PILOTS)
    return list(itertools.islice(others, count))


def _lead(ours: Array, *rivals: Array) -> float:
    return _score(ours) - max(map(_score, rivals))


def _compare(task: Task, panel: Any, *, full: bool) -> Iterator[Row]:
    """UH-CMA-ES against each other method, all at their best settings."""
    cases = [_best(group) for group in _candidates(task, full=full)]
    found = for_each(_curve, cases, _measured_seeds(task.runs))
    curves = {case: np.array(runs) for case, runs in found.items()}
    for case, runs in curves.items():
        median = np.median(runs, axis=0)
        width = 2 if case == cases[0] else 1
        panel.plot(_checkpoints(task.budget), median, label=str(case), linewidth=width)
    panel.set(title=str(task), xlabel="episodes", ylabel="median reward")
    panel.legend(fontsize=6)
    ours = curves[cases[0]]
    for family in ("CMA-ES", "NAC"):
        rivals = {case: runs for case, runs in curves.items() if case.family == family}
        rival = max(rivals, key=lambda case: _score(curves[case]))
        lead = bootstrap(_lead, ours, *rivals.values())
        behind = family == "NAC" and task.name == "mountain_car"
        size = f" (x{rival.rollouts})" if family == "CMA-ES" else ""
        yield Row(
            f"{str(task).capitalize()}, against {family}",
            "slower" if behind else "faster",
            f"{_score(ours):.1f} against {_score(curves[rival]):.1f}{size}",
            lead.below(0) if behind else lead.above(0),
            f"lead {lead.text('.2f' if task.links else '.1f')}; "
            f"{len(ours)} and {len(curves[rival])} runs",
        )


def _robustness(runs: int) -> Row:
    counts = [sum(hits) for hits in for_each(_balances, _ALL_STEPS, range(runs)).values()]
    overall = share(sum(counts), runs * len(counts))
    return Row(
        "Double pole, successes by step size",
        "all runs, at all 8",
        f"{', '.join(map(str, counts))} of {runs}",
        all_of(min(counts) == runs, overall.within(least=0.95)),
        overall.span(".1%").replace("%", " %"),
    )


def _growth(runs: int, panel: Any) -> Row:
    sizes = np.array(for_each(_sample_sizes, [None], range(runs))[None])
    panel.semilogy([0, *_checkpoints(_TASKS[1].budget)], sizes[:3].T)
    panel.set(
        title="single pole: the sample size", xlabel="episodes", ylabel="episodes an evaluation"
    )
    early, late = np.median(sizes, axis=0)[[1, -1]]
    rise = bootstrap(np.median, sizes[:, -1] - sizes[:, 1])
    return Row(
        "Single pole, sample size",
        "grows, up to 100",
        f"{early:.0f} early, {late:.0f} at the end, {runs} runs",
        rise.above(0),
        f"rise {rise.text('.0f')}",
    )


def _quick(task: Task) -> Task:
    return task._replace(budget=500, runs=5) if task.links else task._replace(runs=6)


def run(*, full: bool) -> Outcome:
    """The five comparisons, the double pole from each step size, and the sample size."""
    figure, panels = new_figure(2, 3)
    rows: list[Row] = []
    for task, panel in zip(_TASKS if full else map(_quick, _TASKS), panels, strict=False):
        rows += _compare(task, panel, full=full)
    rows += [_robustness(30 if full else 3), _growth(30 if full else 6, panels[5])]
    method = (
        "Each row is about UH-CMA-ES. A method's score is the mean height of its median learning "
        "curve, and x10 means 10 episodes for each evaluation."
    )
    return Outcome(method, rows, figure)
