"""Stulp and Sigaud (2012): PI² with three kinds of exploration, against PI-BB, on five tasks."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.papers.intervals import bootstrap
from dps_ros.papers.outcome import Outcome, Row
from dps_ros.papers.pool import for_each
from dps_ros.papers.stulp_runs import (
    CONVERGED,
    DECAYS,
    EQUAL_VARIANCES,
    UPDATES,
    VARIANCE,
    Case,
    costs,
    equal_variance,
    explored_paths,
    mean_share,
)
from dps_ros.report.canvas import new_figure

_TASK_2_UPDATES = {"per_step": 14.7, "per_basis": 13.7, "constant": 13.0}
"""The paper's mean number of updates on task 2, for each kind of exploration in PI²."""
_VARIANTS = (*_TASK_2_UPDATES, "pi_bb")
_CLOSE_TASKS = (2, 4, 5)
"""The tasks where the methods are within a few per cent, which takes ten times the runs to tell."""


def _target(curves: Array) -> float:
    """The cost at which a run has converged: 5 % of the first cost.

    For task 1, whose optimum is above that, it is 5 % of the way from the best cost to the first.
    """
    first, best = curves[0, 0], curves.min()
    floor = best if best > CONVERGED * first else 0
    return float(floor + CONVERGED * (first - floor))


def _slowest_over_fastest(*counts: Array) -> float:
    means = [updates.mean() for updates in counts]
    return float(max(means) / min(means))


def _speed_rows(counts: dict[tuple[int, str], Array]) -> Iterator[Row]:
    for name, paper in _TASK_2_UPDATES.items():
        mean = bootstrap(np.mean, counts[2, name])
        subject, verdict = f"Task 2, updates for PI² {name}", mean.within(12.5, 15.5)
        yield Row(subject, f"{paper}", f"{mean.value:.1f}", verdict, mean.span(".1f"))
    alike = bootstrap(_slowest_over_fastest, *(counts[2, name] for name in _TASK_2_UPDATES))
    yield Row(
        "Task 2, slowest over fastest PI²",
        "1.13",
        f"{alike.value:.2f}",
        alike.within(most=1.25),
        alike.span(".2f"),
    )
    pairs = (counts[task, name] for task in DECAYS for name in ("pi_bb", "per_basis"))
    share = bootstrap(lambda *all_counts: 100 * mean_share(*all_counts), *pairs)
    yield Row(
        "PI-BB's updates, as a share of PI² per_basis",
        "53 %",
        f"{share.value:.0f} %",
        share.within(40, 66),
        f"{share.span('.0f')} %",
    )
    for rival, task in itertools.product(("per_basis", "constant"), DECAYS):
        ours, theirs = counts[task, "pi_bb"], counts[task, rival]
        ratio, halved = bootstrap(mean_share, ours, theirs), (task, rival) == (2, "constant")
        yield Row(
            f"Task {task}, updates, PI-BB against PI² {rival}",
            "almost half" if halved else "fewer",
            f"{ours.mean():.1f} against {theirs.mean():.1f}",
            ratio.within(0.4, 0.66) if halved else ratio.below(1),
            f"ratio {ratio.text('.2f')}",
        )


def _cost_row(task: int, curves: dict[tuple[int, str], Array]) -> Row:
    ours, theirs = (
        runs[:, -(runs.shape[1] // 10) :].mean(axis=1)
        for runs in (curves[task, "pi_bb"], curves[task, "constant"])
    )
    excess = bootstrap(np.mean, ours - theirs)  # A seed gives both the same perturbations.
    return Row(
        f"Task {task}, final cost, PI-BB against PI² constant",
        "no higher",
        f"{ours.mean():.3g} against {theirs.mean():.3g}",
        excess.within(most=1e-9 * curves[task, "pi_bb"][0, 0]),
        f"excess {excess.text('.2g')}",
    )


def run(*, full: bool) -> Outcome:
    """The four methods on the five tasks.

    A few long runs give the final costs, and many that stop at the target give the speeds.
    """
    long_runs, short_runs, updates = (16, 100, UPDATES) if full else (6, 20, 200)
    paths = {name: explored_paths(name, 10_000 if full else 1000) for name in _TASK_2_UPDATES}
    rows, variances = [], {"per_basis": VARIANCE}
    for name, paper in EQUAL_VARIANCES.items():
        found = bootstrap(equal_variance, paths["per_basis"], paths[name])
        variances[name], verdict = found.value, found.within(0.8 * paper, 1.25 * paper)
        subject = f"Variance of equal effect, {name}"
        rows.append(Row(subject, f"{paper:.3f}", f"{found.value:.3f}", verdict, found.span(".3f")))
    variances["pi_bb"] = variances["constant"]

    def step(task: int, name: str) -> float:
        return math.sqrt(variances[name] * (0.01 / VARIANCE if task == 1 else 1))

    cases = [
        Case(task, name, step(task, name), updates)
        for task in DECAYS
        for name in ("constant", "pi_bb")
    ]
    curves = {
        case[:2]: np.array(runs) for case, runs in for_each(costs, cases, range(long_runs)).items()
    }
    cases = [
        Case(task, name, step(task, name), UPDATES, _target(curves[task, "pi_bb"]))
        for task in DECAYS
        for name in _VARIANTS
        if task == 2 or name != "per_step"
    ]
    close, close_runs = [case for case in cases if case.task in _CLOSE_TASKS], 1000 if full else 20
    stopped = for_each(costs, close, range(close_runs))
    stopped |= for_each(costs, [case for case in cases if case not in close], range(short_runs))
    counts = {
        case[:2]: np.array([len(curve) - 1 for curve in runs]) for case, runs in stopped.items()
    }
    rows += [*_speed_rows(counts), *(_cost_row(task, curves) for task in DECAYS)]
    figure, panels = new_figure(2, 3)
    for task, panel in zip(DECAYS, panels, strict=False):
        for name, label in (("constant", "PI² constant"), ("pi_bb", "PI-BB")):
            panel.semilogy(curves[task, name].mean(axis=0)[:200], label=label)
        panel.set(title=f"Task {task}", xlabel="update", ylabel="cost")
    panels[0].legend(fontsize=8)
    panels[5].set_visible(False)
    unfinished = sum(curve[-1] > case.target for case, runs in stopped.items() for curve in runs)
    method = (
        f"Updates are means over {short_runs} runs, or {close_runs} on tasks 2, 4 and 5. A run "
        f"that misses the target counts as {UPDATES}, and {unfinished or 'none'} did. Final costs "
        f"are means over {long_runs} runs of {updates} updates."
    )
    return Outcome(method, rows, figure)
