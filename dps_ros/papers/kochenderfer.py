"""Kochenderfer, Wheeler and Wray (2022), chapter 10: the regulator, and mirrored sampling."""

from typing import Any

import numpy as np

from dps_ros.mission.mission import build_mission
from dps_ros.papers.intervals import bootstrap
from dps_ros.papers.outcome import Outcome, Row
from dps_ros.papers.pool import for_each
from dps_ros.papers.runs import mean_reward, train
from dps_ros.report.canvas import new_figure

# The book's forms of the methods, with its settings where it gives them.
_SEARCHES: dict[str, dict[str, Any]] = {
    "hooke_jeeves": {"step": 0.75, "contraction": 0.75, "tolerance": 0.01},
    "genetic": {"step": 0.25, "decay": 1},
    "cem": {"step": 2**0.5, "smoothing": False, "population": 25, "elites": 5},
    "es": {"step": 0.5, "natural": False, "learning_rate": 0.05},
    "isotropic_es": {"step": 0.5, "decay": 1},
}
_REGULATOR_CHECKPOINTS = range(0, 15_001, 500)
"""The counts of episodes at which the regulator's gain is read."""
_ITERATIONS = 30
"""The iterations of the evolution strategy on the cart-pole."""
_POPULATION = 10
"""The candidates in each of those iterations."""
_ROLLOUTS = 6
"""The episodes averaged for each candidate."""


def _gains(method: str, seed: int) -> list[float]:
    online = {"method": method, "rollouts": 30, **_SEARCHES[method]}
    mission = build_mission({"seed": seed, "task": {"name": "regulator"}, "online": online})
    return [float(theta[0]) for theta in train(mission, _REGULATOR_CHECKPOINTS)]


def _balancing(mirrored: bool, seed: int) -> list[float]:
    online = {
        "method": "isotropic_es",
        "step": 0.25,
        "decay": 1,
        "population": _POPULATION,
        "rollouts": _ROLLOUTS,
        "mirrored": mirrored,
    }
    mission = build_mission(
        {"seed": seed, "task": {"name": "cart_pole"}, "policy": {"name": "mlp"}, "online": online}
    )
    checkpoints = [_POPULATION * _ROLLOUTS * count for count in range(_ITERATIONS + 1)]
    return [mean_reward(mission, theta, 10) for theta in train(mission, checkpoints)]


def run(*, full: bool) -> Outcome:
    """Five searches on the regulator, and the cart-pole with and without mirroring."""
    figure, (left, right) = new_figure(1, 2)
    rows, seeds, pole_seeds = [], range(200 if full else 5), range(200 if full else 40)
    for method, gains in for_each(_gains, _SEARCHES, seeds).items():
        median = np.median(gains, axis=0)
        left.plot(_REGULATOR_CHECKPOINTS, median, label=method)
        last = bootstrap(np.median, np.array(gains)[:, -1])
        rows.append(
            Row(
                f"Regulator's gain, {method}",
                "-1",
                f"{last.value:.2f}",
                last.within(-1.15, -0.85),
                last.span(".2f"),
            )
        )
    left.set(title="The simple regulator", xlabel="episodes", ylabel="gain, median")
    areas = {}
    for mirrored, curves in for_each(_balancing, (True, False), pole_seeds).items():
        right.plot(np.mean(curves, axis=0), label="mirrored" if mirrored else "not mirrored")
        areas[mirrored] = np.mean(curves, axis=1)
    right.set(title="Figure 10.8: the cart-pole", xlabel="iteration", ylabel="reward, mean")
    gain = bootstrap(np.mean, areas[True] - areas[False])
    rows.append(
        Row(
            "Cart-pole, mean reward along the curve",
            "mirroring helps",
            f"{areas[True].mean():.1f} against {areas[False].mean():.1f}",
            gain.above(0),
            f"gain {gain.text('.1f')}",
        )
    )
    for panel in (left, right):
        panel.legend(fontsize=8)
    method = f"Regulator: medians of {len(seeds)} seeds. Cart-pole: means of {len(pole_seeds)}."
    return Outcome(method, rows, figure)
