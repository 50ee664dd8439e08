"""Leonetti, Kormushev and Sagratella (2012): the five claims, and Figures 4 and 6."""

from collections.abc import Iterable

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.mission.mission_file import load_mission
from dps_ros.papers.intervals import Estimate, bootstrap
from dps_ros.papers.outcome import Outcome, Row
from dps_ros.papers.pool import for_each
from dps_ros.papers.runs import Run, global_phase, online_phase
from dps_ros.report.canvas import new_figure

_WITHIN_A_METRE = -1
"""The reward above which the vehicle has come within 1 m of its target."""


def _three_searches(_: None, seed: int) -> tuple[Run, Run, Run]:
    mission = load_mission("auv", seed=seed)
    searched = global_phase(mission)
    return (
        searched,
        online_phase(mission, searched.theta),
        online_phase(mission, 0 * searched.theta),
    )


def _rewards(runs: Iterable[Run], key: str) -> Array:
    return np.array([run.summary[f"{key}_reward"] for run in runs])


def _first_success(runs: Iterable[Run]) -> Estimate:
    """The median number of the first episode within 1 m; a run with none counts as infinite."""
    hits = [np.flatnonzero(run.rewards > _WITHIN_A_METRE) for run in runs]
    return bootstrap(np.median, [hit[0] + 1 if len(hit) else np.inf for hit in hits])


def run(*, full: bool) -> Outcome:
    """The global search, then the line search from its result and from zero."""
    seeds = range(20 if full else 5)
    searched, refined, from_zero = zip(*for_each(_three_searches, [None], seeds)[None], strict=True)
    nearest = bootstrap(np.median, -_rewards(refined, "baseline"))
    handed = bootstrap(np.median, _rewards(refined, "handover"))
    in_simulation, on_plant = _first_success(searched), _first_success(from_zero)
    final, unaided = _rewards(refined, "final"), _rewards(from_zero, "final")
    gain = bootstrap(np.median, final - unaided)
    rows = [
        Row(
            "PD alone",
            "never within 1 m",
            f"nearest {nearest.value:.2f} m",
            nearest.within(least=-_WITHIN_A_METRE),
            nearest.span(".2f"),
        ),
        Row(
            "CRS is within 1 m",
            "after a few hundred trials",
            f"at episode {in_simulation.value:g}",
            in_simulation.within(most=500),
            in_simulation.span("g"),
        ),
        Row(
            "Handed over, on the plant",
            "within 1 m",
            f"reward {handed.value:.2f}",
            handed.above(_WITHIN_A_METRE),
            handed.span(".2f"),
        ),
        Row(
            "Line search from zero is within 1 m",
            "in 150 episodes",
            f"at episode {on_plant.value:g}",
            on_plant.within(most=150),
            on_plant.span("g"),
        ),
        Row(
            "Line search from the hand-over",
            "ends higher than from zero",
            f"{np.median(final):.2f} against {np.median(unaided):.2f}",
            gain.above(0),
            f"gain {gain.text('.2f')}",
        ),
    ]
    figure, (left, right) = new_figure(1, 2)
    left.plot(searched[0].rewards, ".", markersize=2, label="each trial, seed 0")
    left.set(title="Figure 4: the global search", xlabel="episode", ylabel="reward")
    right.set(title="Figure 6: the line search", xlabel="episode", ylabel="best reward, median")
    for panel, runs, label in (
        (left, searched, "best so far, median"),
        (right, refined, "from the hand-over"),
        (right, from_zero, "from zero"),
    ):
        length = min(len(run.rewards) for run in runs)
        best = [np.maximum.accumulate(run.rewards[:length]) for run in runs]
        panel.plot(np.median(best, axis=0), label=label)
        panel.axhline(_WITHIN_A_METRE, color="grey", linestyle=":")
        panel.legend(fontsize=8)
    return Outcome(f"Medians over {len(seeds)} seeds of `config/auv.yaml`.", rows, figure)
