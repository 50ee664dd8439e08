"""The report's pictures: learning curves, paths, commands and distances."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.report.canvas import Pixels, legend_entry, pixels, stacked_panels
from dps_ros.report.run_data import RunData
from dps_ros.report.trajectories import COLOURS, draw_distances, draw_trajectories
from dps_ros.store.journal import Record
from dps_ros.store.summary import stage_labels

_TITLES = {"global": "Global phase, in simulation", "online": "Online phase, on the plant"}
Pictures = dict[str, Pixels]


def learning(run: RunData) -> Pictures:
    """The learning curve of each phase."""
    return {phase: _picture(draw_learning, run, phase) for phase in _TITLES}


def comparison(runs: Sequence[RunData]) -> Pictures:
    """Several runs' curves, for each phase."""
    return {phase: _picture(draw_comparison, runs, phase) for phase in _TITLES}


def paths(run: RunData) -> Pictures:
    """The paths from the side and from above; none if the run has no traces."""
    return {view: _picture(draw_trajectories, run, view) for view in ("side", "top") if run.traces}


def overview(*rows: Pictures) -> Pixels:
    """Rows of pictures, joined into one."""
    return np.vstack([np.hstack(list(row.values())) for row in rows if row])


def _picture(draw: Callable[..., None], *subject: Any) -> Pixels:
    figure, (panel,) = stacked_panels()
    draw(panel, *subject)
    return pixels(figure)


def records_of(run: RunData, phase: str) -> Sequence[Record]:
    """The run's episodes in `phase`."""
    return run.simulated if phase == "global" else run.online


def _rewards(records: Sequence[Record]) -> Array:
    return np.array([record.reward if record.status == "ok" else np.nan for record in records])


def _label(panel: Any, phase: str, ylabel: str) -> None:
    panel.set(title=_TITLES[phase], xlabel="episode", ylabel=ylabel)
    panel.xaxis.get_major_locator().set_params(integer=True, nbins=6)


def draw_learning(panel: Any, run: RunData, phase: str) -> None:
    """Plot each episode's reward in one phase."""
    records = records_of(run, phase)
    _label(panel, phase, "reward")
    if not records:
        panel.text(0.5, 0.5, "no episodes", ha="center", transform=panel.transAxes)
        return
    rewards, numbers = _rewards(records), np.arange(1, len(records) + 1)
    size = 5 if len(records) <= 300 else 2
    panel.plot(numbers, rewards, ".", markersize=size, color="#8fa9c4", label="episode")
    if phase == "global":
        panel.plot(numbers, np.fmax.accumulate(rewards), color="#1f4e79", label="best so far")
    for stage, label in stage_labels(run.mission).items():
        chosen = np.array([record.role == stage for record in records]) & np.isfinite(rewards)
        if chosen.any():
            style = {"color": COLOURS[stage], "label": legend_entry(label)}
            panel.plot(numbers[chosen], rewards[chosen], "o", **style)
    lost = np.isnan(rewards)
    if lost.any():
        panel.plot(
            numbers[lost],
            np.full(lost.sum(), 0.02),
            "x",
            markersize=size,
            color="#c0392b",
            transform=panel.get_xaxis_transform(),
            label="aborted or void",
        )
    panel.legend(fontsize=8, loc="lower right")


def draw_comparison(panel: Any, runs: Sequence[RunData], phase: str) -> None:
    """Plot each run's best reward so far (global phase) or its moving average (online phase).

    Runs go by their numbers in the page's table.
    """
    _label(panel, phase, "best reward so far" if phase == "global" else "reward, moving average")
    for number, run in enumerate(runs, 1):
        rewards = _rewards(records_of(run, phase))
        (kept,) = np.nonzero(np.isfinite(rewards))
        if phase == "global":
            curve = np.maximum.accumulate(rewards[kept])
        else:
            sums, ends = np.append(0, np.cumsum(rewards[kept])), np.arange(1, len(kept) + 1)
            starts = np.maximum(ends - max(len(kept) // 15, 1), 0)
            curve = (sums[ends] - sums[starts]) / (ends - starts)
        panel.plot(kept + 1, curve, label=f"run {number}")
    panel.legend(fontsize=8, loc="lower right")


def distances(run: RunData) -> Pixels:
    """A picture of the distance from the reference over time, in each stage's episode."""
    return _picture(draw_distances, run)


def commands(run: RunData) -> Pixels:
    """The controller's command and the correction on each axis, in the final episode."""
    space, trace = run.mission.robot_task.robot.space, run.traces["final"]
    figure, panels = stacked_panels(len(space.names), height=1.4)
    times = trace["time"][:-1]
    for axis, (panel, name) in enumerate(zip(panels, space.names, strict=True)):
        panel.plot(
            times,
            trace["pd"][:, axis],
            color=COLOURS["baseline"],
            label=legend_entry(run.mission.robot_task.controller.label),
        )
        panel.plot(times, trace["correction"][:, axis], color=COLOURS["final"], label="correction")
        panel.set_ylabel(f"{name}\n({space.unit}/s)")
    panels[0].legend(fontsize=8, ncol=2, loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    panels[-1].set_xlabel("time (s)")
    return pixels(figure)
