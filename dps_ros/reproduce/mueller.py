"""Müller, Schraudolph and Koumoutsakos: Tables 1, 2, 6, 7 and 8."""

from typing import Any, NamedTuple

import numpy as np

from dps_ros import search
from dps_ros.report.figures import new_figure
from dps_ros.reproduce.outcome import Outcome, Row
from dps_ros.reproduce.runs import for_each
from dps_ros.tasks.classic.functions import CONVERGED, rosenbrock, sphere


class Problem(NamedTuple):
    function: str
    dimensions: int
    limit: int
    """The paper's N_t, but a fifth of it for the last."""
    runs: int
    """In the full setting."""

    def __str__(self) -> str:
        return f"{self.function} {self.dimensions}"


_PROBLEMS = (
    Problem("sphere", 1, 10**4, 200),
    Problem("sphere", 5, 10**4, 100),
    Problem("sphere", 20, 10**4, 50),
    Problem("sphere", 80, 10**5, 10),
    Problem("Rosenbrock", 2, 10**6, 6),
    Problem("Rosenbrock", 5, 2 * 10**6, 4),
)
_TABLE_1 = (97, 470, 1928, 8234, 16205, 140227)
# For each reward: its table, then the mean evaluations and the percentage converged by problem.
_RL_TABLES = {
    "success_rate": (2, (709, 1642, 4534, 24610, 129231, 2872258), (72, 64, 50, 57, 63, 77)),
    "difference": (2, (349, 1350, 4510, 20481, 46843, 377565), (100, 98, 92, 100, 99, 100)),
    "progress": (6, (382, 1468, 4690, 20147, 19562, 314785), (100, 98, 90, 98, 100, 100)),
    "sign": (7, (522, 938, 4123, 18221, 172568, 930055), (96, 94, 90, 99, 80, 77)),
    "step_length": (7, (337, 1346, 4313, 19382, 31365, 311704), (100, 99, 94, 100, 100, 100)),
}
_TABLE_8 = {
    1.0: (2847, 3066),
    0.5: (1242, 327),
    0.1: (709, 349),
    0.05: (652, 457),
    0.01: (688, 677),
    0.001: (1017, 901),
}


class Case(NamedTuple):
    problem: Problem
    reward: str | None = None
    """None for the 1/5 rule."""
    epsilon: float = 0.1


def evaluations_to_converge(case: Case, seed: int) -> int | None:
    problem, size = case.problem, case.problem.dimensions
    cost, step = (sphere, 1.0) if problem.function == "sphere" else (rosenbrock, 0.1)
    options: dict[str, Any] = {"method": "one_plus_one"}
    if case.reward:
        options = {
            "method": "rl_es",
            "reward": case.reward,
            "epsilon": case.epsilon,
            "optimum": np.ones(size),
        }
    # Tens of millions of evaluations: the method's own loop, without ask and tell around it.
    loop = search.create(
        x0=np.zeros(size), seed=seed, step=step, tolerance=0, **options
    ).method.run()
    points, rewards = next(loop), np.zeros(1)
    for count in range(problem.limit):
        rewards[0] = -(value := cost(points[0]))
        if value < CONVERGED:
            return count
        points = loop.send((points, rewards))
    return None


def _mean(counts: list[int | None]) -> float:
    converged = [count for count in counts if count is not None]
    return float(np.mean(converged)) if converged else np.nan


def _text(counts: list[int | None]) -> str:
    share = f"{len(counts) - counts.count(None)} of {len(counts)}"
    return (
        f"none converged ({share})"
        if np.isnan(_mean(counts))
        else f"{_mean(counts):,.0f} ({share})"
    )


def run(*, full: bool) -> Outcome:
    problems = _PROBLEMS if full else _PROBLEMS[:3]
    results = for_each(
        evaluations_to_converge, map(Case, _PROBLEMS[: 6 if full else 5]), range(30 if full else 10)
    )
    rows = [
        Row(
            f"Table 1, {case.problem}",
            f"{paper:,}",
            _text(counts),
            abs(_mean(counts) / paper - 1) <= 0.1,
        )
        for (case, counts), paper in zip(results.items(), _TABLE_1, strict=False)
    ]
    table_8 = [
        (Case(_PROBLEMS[0], reward, epsilon), paper)
        for epsilon, papers in _TABLE_8.items()
        for reward, paper in zip(("success_rate", "difference"), papers, strict=True)
    ]
    for problem in problems:
        cases = [Case(problem, reward) for reward in _RL_TABLES]
        cases += [case for case, _ in table_8 if case.problem == problem]
        results |= for_each(
            evaluations_to_converge, cases, range(problem.runs // (1 if full else 5))
        )
    figure, (panel,) = new_figure(height=4.2)
    panel.loglog(
        _TABLE_1[: len(problems)],
        [_mean(results[Case(p)]) for p in problems],
        "ks",
        label="1/5 rule",
    )
    for reward, (table, means, shares) in _RL_TABLES.items():
        ours = [results[Case(problem, reward)] for problem in problems]
        rows += [
            Row(f"Table {table}, {reward}, {problem}", f"{mean:,} ({share} %)", _text(counts))
            for problem, mean, share, counts in zip(problems, means, shares, ours, strict=False)
        ]
        panel.loglog(means[: len(ours)], list(map(_mean, ours)), "o", label=reward)
    rows += [
        Row(f"Table 8, {case.reward}, epsilon {case.epsilon:g}", f"{paper:,}", _text(results[case]))
        for case, paper in table_8
    ]
    panel.axline((100, 100), (1000, 1000), color="grey", linewidth=0.5)
    panel.set(title="Evaluations to converge", xlabel="the paper", ylabel="ours")
    panel.legend(fontsize=8)
    return Outcome("Mean evaluations of the runs that converged, and how many did.", rows, figure)
