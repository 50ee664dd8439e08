"""Goals that a robot has worked on, each beside its base controller on the same model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dps_ros.control.effort import effort
from dps_ros.control.reference import Reference
from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.replay import under_base_controller
from dps_ros.goals import Motion
from dps_ros.maths.arrays import Array
from dps_ros.report.canvas import Pixels, new_figure, pixels
from dps_ros.report.markup import note, picture, table
from dps_ros.report.trajectories import COLOURS
from dps_ros.tasks.episode import Episode, Trace

_PICTURES = 6
"""How many goals get a picture."""
_ERROR_MARGIN = 0.1
"""Errors that differ by less than this share are within what the model can tell."""


@dataclass(frozen=True)
class DrivenGoal:
    """One goal as it was driven, with the model `conditions` of that time."""

    name: str
    task: RobotTask
    conditions: Any
    reference: Reference
    trace: Trace

    @cached_property
    def driven(self) -> Reference:
        """The reference as it was driven: it may have waited for the robot, or moved."""
        return self.reference.as_driven(self.trace)

    @cached_property
    def base(self) -> Episode:
        """The same goal, in the same disturbance, with no correction."""
        return under_base_controller(self.task, self.conditions, self.driven, self.trace)

    @cached_property
    def motions(self) -> tuple[Motion, Motion]:
        """The robot's measured motion, and the motion of `base`."""
        return self.driven.motion(self.trace), self.driven.motion(self.base.trace)

    @property
    def has_spared_an_abort(self) -> bool:
        """Whether `base` breaks a limit sooner than the robot's own episode ended."""
        return len(self.base.trace["time"]) < len(self.trace["time"])

    @property
    def error_ratio(self) -> float:
        """The robot's RMS distance from the reference, divided by that of `base`."""
        ours, theirs = (float(motion.rms_shares().sum()) for motion in self.motions)
        return ours / max(theirs, 1e-9)

    @property
    def effort_ratio(self) -> float:
        """The robot's control effort, divided by that of `base`."""
        ours, theirs = (effort(self.task, motion.commands) for motion in self.motions)
        return ours / max(theirs, 1e-9)


def verdict(works: Sequence[DrivenGoal]) -> str:
    """One sentence on whether the corrections have helped."""
    if not works:
        return "No goal has been driven for long enough to compare."
    label, count = works[0].task.controller.label, len(works)
    if spared := sum(work.has_spared_an_abort for work in works):
        lost = f"{label} alone would have broken a limit in {spared} of {count}"
        others = [work for work in works if not work.has_spared_an_abort]
        otherwise = f" Otherwise: {verdict(others)}" if others else ""
        return f"The correction helped: {lost}.{otherwise}"
    error = float(np.median([work.error_ratio for work in works]))
    spent = float(np.median([work.effort_ratio for work in works]))
    helped = "made little difference"
    if abs(error - 1) > _ERROR_MARGIN:
        helped = "helped" if error < 1 else "did harm"
    worse = sum(work.error_ratio > 1 + _ERROR_MARGIN for work in works)
    return (
        f"The correction {helped}: in the median the error was {error:.0%} of that of {label} "
        f"alone, for {spent:.0%} of its effort, and it was larger in {worse} of {count}."
    )


def comparison(works: Sequence[DrivenGoal]) -> list[str]:
    """The HTML of a table of `works`, and of pictures of the first few."""
    if not works:
        return []
    label = f"{works[0].task.controller.label} alone"
    rows: list[Sequence[object]] = [("goal", "measured", label, "error", "effort")]
    for work in works:
        ours, theirs = map(work.reference.goal.score_text, work.motions)
        shares = f"{work.error_ratio:.0%}", f"{work.effort_ratio:.0%}"
        rows.append((work.name, ours, work.base.cause or theirs, *shares))
    how = f"{label} is what was measured, less the effect of the correction in the model."
    pictures = [picture(_picture(work, label), work.name) for work in works[:_PICTURES]]
    return [f"<h2>Beside the base controller</h2>{table(rows)}", note(how), *pictures]


def _picture(work: DrivenGoal, label: str) -> Pixels:
    figure, (above, errors, efforts) = new_figure(1, 3)
    above.plot(*work.driven.tool_path[:, :2].T, "k+:", markevery=[-1], label="reference")
    names, colours = ("measured", label), (COLOURS["final"], COLOURS["baseline"])
    for motion, name, colour in zip(work.motions, names, colours, strict=True):
        above.plot(*motion.path[:, :2].T, color=colour, label=name, linewidth=1)
        errors.plot(motion.times, motion.distances, color=colour, linewidth=1)
        efforts.plot(*_effort_over_time(work.task, motion), color=colour, linewidth=1)
    above.set(xlabel="x (m)", ylabel="y (m)")
    above.set_aspect("equal", "datalim")
    above.legend()
    errors.set(xlabel="time (s)", ylabel="error (m)", ylim=(0, None))
    efforts.set(xlabel="time (s)", ylabel="effort", ylim=(0, None))
    figure.suptitle(work.name[:80])
    return pixels(figure)


def _effort_over_time(task: RobotTask, motion: Motion) -> tuple[Array, Array]:
    """The start time (s) and control effort of up to 50 windows, of a second at the least."""
    steps = max(math.ceil(len(motion.commands) / 50), round(1 / task.period))
    firsts = np.arange(0, len(motion.commands), steps)
    efforts = [effort(task, motion.commands[first : first + steps + 1]) for first in firsts]
    return motion.times[firsts], np.array(efforts)
