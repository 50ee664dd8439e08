"""Müller, Schraudolph and Koumoutsakos: Tables 1, 2, 6, 7 and 8."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dps_ros.papers.intervals import Summary, all_of, difference, ratio_of_means, share
from dps_ros.papers.outcome import Outcome, Row
from dps_ros.papers.pool import for_each
from dps_ros.papers.tasks.functions import CONVERGED, rosenbrock, sphere
from dps_ros.report.canvas import new_figure
from dps_ros.search.box import Box
from dps_ros.search.one_plus_one import OnePlusOne
from dps_ros.search.rl_es import RlEs, RlEsOptions


class Problem(NamedTuple):
    """A test function in so many dimensions."""

    function: str
    dimensions: int
    limit: int
    """The most evaluations in a run: the paper's N_t."""
    runs: int
    """How many runs the full setting has."""

    def __str__(self) -> str:
        return f"{self.function} {self.dimensions}"


_PROBLEMS = (
    Problem("sphere", 1, 10**4, 1000),
    Problem("sphere", 5, 10**4, 1000),
    Problem("sphere", 20, 10**4, 300),
    Problem("sphere", 80, 10**5, 100),
    Problem("Rosenbrock", 2, 10**6, 30),
    Problem("Rosenbrock", 5, 10**7, 10),
)
# By problem: the mean evaluations, their standard deviation, and the percentage converged.
_TABLES = {
    (1, None): ((97, 470, 1928, 8234, 16205, 140227), (17, 35, 70, 80, 973, 1487), (100,) * 6),
    (2, "success_rate"): (
        (709, 1642, 4534, 24610, 129231, 2872258),
        (1391, 1513, 1764, 16277, 178327, 2440214),
        (72, 64, 50, 57, 63, 77),
    ),
    (2, "difference"): (
        (349, 1350, 4510, 20481, 46843, 377565),
        (613, 987, 1857, 10440, 71354, 285542),
        (100, 98, 92, 100, 99, 100),
    ),
    (6, "progress"): (
        (382, 1468, 4690, 20147, 19562, 314785),
        (721, 1169, 1862, 11491, 28363, 255380),
        (100, 98, 90, 98, 100, 100),
    ),
    (7, "sign"): (
        (522, 938, 4123, 18221, 172568, 930055),
        (968, 1440, 1687, 10265, 215376, 1649505),
        (96, 94, 90, 99, 80, 77),
    ),
    (7, "step_length"): (
        (337, 1346, 4313, 19382, 31365, 311704),
        (639, 1092, 1795, 9729, 65135, 319148),
        (100, 99, 94, 100, 100, 100),
    ),
}
_TABLE_8 = {
    1.0: (2847, 3066),
    0.5: (1242, 327),
    0.1: (709, 349),
    0.05: (652, 457),
    0.01: (688, 677),
    0.001: (1017, 901),
}
"""Table 8's mean evaluations by epsilon, for the rewards `success_rate` and `difference`."""
_RULE_RATIOS = (0.9, 1.1)
"""The range of our mean over the paper's that counts as reproduced, for the 1/5 rule."""
_LEARNED_RATIOS = (0.8, 1.25)
"""The range of that ratio that counts as reproduced for RL-ES."""
_SHARE_TOLERANCE = 0.1
"""How far our share of converged runs may be from the paper's."""
_LEVELS_IN_ONE_DIMENSION = 11
"""The number of states that RL-ES has in one dimension, which is also tried in more."""


class Case(NamedTuple):
    """A problem with a rule for the step."""

    problem: Problem
    reward: Any = None
    """The name of the reward by which RL-ES learns its step size; None for the 1/5 rule."""
    epsilon: float = 0.1
    levels: int | None = None


class _Claim(NamedTuple):
    subject: str
    case: Case
    mean: int
    deviation: int | None = None
    percent: int | None = None


def evaluations_to_converge(case: Case, seed: int) -> int | None:
    """The number of evaluations that one run needs; None if it reaches the problem's limit."""
    name, n, limit, _ = case.problem
    cost, step = (sphere, 1.0) if name == "sphere" else (rosenbrock, 0.1)
    options = RlEsOptions(step, tolerance=0, optimum=(1.0,) * n, success_levels=case.levels)
    options = replace(options, epsilon=case.epsilon, reward=case.reward or options.reward)
    method = RlEs if case.reward else OnePlusOne
    # Without ask and tell, whose bookkeeping would take most of the time.
    loop = method(np.zeros(n), Box.of(None, n), np.random.default_rng(seed), options).run()
    points = next(loop)
    for count in range(limit):
        if (value := cost(points[0])) < CONVERGED:
            return count
        points = loop.send((points, np.array([-value])))
    return None


def _converged(case: Case, first_seed: int) -> list[int]:
    seeds = range(first_seed, first_seed + case.problem.runs)
    return [count for seed in seeds if (count := evaluations_to_converge(case, seed))]


def _claims(problems: list[Problem]) -> Iterator[_Claim]:
    for (table, reward), columns in _TABLES.items():
        for problem, *figures in zip(problems, *columns, strict=False):
            subject = ", ".join(filter(None, (f"Table {table}", reward, str(problem))))
            yield _Claim(subject, Case(problem, reward), *figures)
    for epsilon, means in _TABLE_8.items():
        for reward, mean in zip(("success_rate", "difference"), means, strict=True):
            subject = f"Table 8, {reward}, epsilon {epsilon:g}"
            yield _Claim(subject, Case(problems[0], reward, epsilon), mean)


def _with_fewer_states(claims: list[_Claim]) -> Iterator[_Claim]:
    for claim in claims:
        case = claim.case
        if case.reward and case.problem.dimensions > 1:
            yield claim._replace(
                subject=f"{_LEVELS_IN_ONE_DIMENSION} states, {case.reward}, {case.problem}",
                case=case._replace(levels=_LEVELS_IN_ONE_DIMENSION),
            )


def _row(claim: _Claim, counts: list[int]) -> Row:
    case, runs = claim.case, claim.case.problem.runs
    mean = float(np.mean(counts)) if counts else np.nan
    deviation = float(np.std(counts, ddof=1)) if len(counts) > 1 else np.nan
    paper_runs = 1000 if case.reward and case.problem.function == "sphere" else 30
    # Table 8 has only means, so there the paper's runs are taken to scatter and fail as ours do.
    paper_hits = paper_runs * (claim.percent / 100 if claim.percent else len(counts) / runs)
    ratio = ratio_of_means(
        Summary(mean, deviation, len(counts)),
        Summary(claim.mean, claim.deviation or deviation / mean * claim.mean, paper_hits),
    )
    verdict = ratio.within(*(_LEARNED_RATIOS if case.reward else _RULE_RATIOS))
    paper = f"{claim.mean:,}"
    interval = f"ratio {ratio.text('.2f')}" if len(counts) > 1 else "no ratio"
    if not case.reward:
        verdict = all_of(verdict, len(counts) == runs)
    elif claim.percent:
        gap = difference(share(len(counts), runs), share(paper_hits, paper_runs))
        verdict = all_of(verdict, gap.within(-_SHARE_TOLERANCE, _SHARE_TOLERANCE))
        paper += f" ({claim.percent} %)"
        interval += f"; converged {gap.span('+.1%').replace('%', '')}"
    ours = f"{mean:,.0f}" if counts else "none converged"
    return Row(claim.subject, paper, f"{ours} ({len(counts)} of {runs})", verdict, interval)


def run(*, full: bool) -> Outcome:
    """The tables as the text describes them, and then RL-ES with only 11 states."""
    problems = list(_PROBLEMS) if full else [p._replace(runs=p.runs // 10) for p in _PROBLEMS[:4]]
    claims = list(_claims(problems))
    claims += list(_with_fewer_states(claims))
    results = for_each(_converged, [claim.case for claim in claims], [0])
    figure, (panel,) = new_figure(height=4.2)
    groups: dict[str, list[tuple[float, float]]] = {}
    for claim in claims:
        if counts := results[claim.case][0]:
            name = "RL-ES, 11 states" if claim.case.levels else "RL-ES as described"
            point = (claim.mean, float(np.mean(counts)))
            groups.setdefault(name if claim.case.reward else "1/5 rule", []).append(point)
    for (name, points), marker in zip(groups.items(), ("ks", "o", "x"), strict=False):
        panel.loglog(*np.transpose(points), marker, label=name)
    panel.axline((100, 100), (1000, 1000), color="grey", linewidth=0.5)
    panel.set(title="Evaluations to converge", xlabel="the paper", ylabel="ours")
    panel.legend(fontsize=8)
    method = (
        "Mean evaluations of the runs that converged, and how many did. The intervals are for our "
        "mean over the paper's, and for our percentage of converged runs less the paper's."
    )
    return Outcome(method, [_row(claim, results[claim.case][0]) for claim in claims], figure)
