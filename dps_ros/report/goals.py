"""The reports of `dps serve` and `dps deploy`: each goal, and whether the correction helped."""

import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from dps_ros.errors import InputError
from dps_ros.estimation.identification.findings import fitted_conditions
from dps_ros.estimation.identification.prior import prior_of
from dps_ros.estimation.identification.segment import FEWEST_STEPS
from dps_ros.execution.orders import Order
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.report.canvas import Pixels, new_figure, pixels
from dps_ros.report.markup import note, page, picture, table
from dps_ros.report.work import DrivenGoal, comparison, verdict
from dps_ros.serving.folder import ServiceFolder
from dps_ros.serving.hindsight import disturbance_over
from dps_ros.store.storage import cannot_write, write_whole
from dps_ros.store.trace_file import load_trace
from dps_ros.tasks.episode import Trace

_MOST_GOALS = 500
"""How many of the latest goals the table lists."""
_MOST_COMPARED = 50
"""How many of the latest goals are compared with the base controller."""
_MOST_STEPS = 20_000
"""No further goal is compared after so many steps, which take a few seconds."""
_MOST_PLOTTED_PARAMETERS = 6
"""How many of the model parameters that have moved most are plotted."""


def goals_page(folder: ServiceFolder, mission: Mission | None) -> str:
    """The HTML page, with the latest goal first. With no `mission`, nothing is simulated."""
    goals = folder.goals.read()
    succeeded = sum(goal.get("state") == "succeeded" for goal in goals)
    rows = [row for goal in goals[::-1][:_MOST_GOALS] for row in _rows(goal)]
    works = [*_works(folder, mission, goals[::-1][:_MOST_COMPARED])] if mission else []
    body = [
        f"<h1>Of {len(goals):,} goals, {succeeded:,} succeeded. {escape(verdict(works))}</h1>",
        table([("goal", "state", "predicted", "measured", "reason"), *rows]),
        note(f"{folder.goals.ended} has all that have ended."),
        *comparison(works),
    ]
    if mission and (fitted := [goal for goal in goals if goal.get("conditions")]):
        body += ["<h2>The model</h2>", picture(_model_picture(mission, fitted), "The model")]
    return page(folder.path.resolve().name, body)


def write_goals_page(folder: ServiceFolder, mission: Mission) -> None:
    """Write the folder's `report.html`, and say so."""
    write_whole(folder.report, goals_page(folder, mission))
    print(f"Report:  {folder.report}", flush=True)


def write_deployment_page(folder: Path, mission: Mission, traces: Mapping[int, Trace]) -> None:
    """Write a report on a deployment's `traces`, by episode number, to a new file in `folder`.

    Nothing is written if no episode was driven for long enough.
    """
    task, believed = mission.robot_task, mission.simulation.conditions
    traces = {
        number: trace
        for number, trace in traces.items()
        if len(trace.get("command", ())) >= FEWEST_STEPS
    }
    works = [
        DrivenGoal(f"episode {number}", task, believed, mission.reference, trace)
        for number, trace in traces.items()
    ]
    if not works:
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(folder, error) from None
    path, sentence = folder / time.strftime("deployment-%Y-%m-%d-%H%M%S.html"), verdict(works)
    body = [f"<h1>{escape(sentence)}</h1>", *comparison(works)]
    seconds, current = disturbance_over(mission, [traces[number] for number in sorted(traces)])
    if current:
        body += ["<h2>The current</h2>", picture(_current_picture(seconds, current), "The current")]
    write_whole(path, page(path.stem, body))
    print(f"{sentence}\nReport:  {path}", flush=True)


def _current_picture(seconds: Array, current: dict[str, Array]) -> Pixels:
    figure, (panel,) = new_figure(1, 1)
    for name, values in current.items():
        panel.plot(seconds / 60, values, label=name)
    panel.set(xlabel="time driven (min)", ylabel="current (m/s)")
    panel.legend(fontsize="small")
    return pixels(figure)


def _works(
    folder: ServiceFolder, mission: Mission, goals: list[dict[str, Any]]
) -> Iterator[DrivenGoal]:
    """A `DrivenGoal` for each goal whose trace is at hand and that still suits the mission."""
    task, prior, steps = mission.robot_task, prior_of(mission), 0
    for goal in goals:
        if steps > _MOST_STEPS:
            return
        with suppress(InputError, LookupError, TypeError, ValueError):
            trace = load_trace(folder.goals.trace_path(goal["trace"]), of_robot=False)
            order = Order(0, tuple(goal["legs"]), tuple(goal["start"]), course=goal["course"])
            values = {name: {"value": value} for name, value in goal["conditions"].items()}
            conditions = fitted_conditions(prior, {"values": values})
            work = DrivenGoal(str(goal["id"]), task, conditions, order.reference(task), trace)
            steps += len(trace["time"])
            if np.isfinite(work.error_ratio):
                yield work


def _model_picture(mission: Mission, goals: list[dict[str, Any]]) -> Pixels:
    """The disturbance at the end of each goal, and the model parameters that have moved most."""
    figure, (around, own) = new_figure(1, 2)
    prior, keys = prior_of(mission), goals[-1].get("surroundings", [])
    minutes = [(goal["time"] - goals[0]["time"]) / 60 for goal in goals]
    moves = {}
    for slot, mean, spread in zip(prior.slots, prior.mean, prior.spread, strict=True):
        values = np.array([goal["conditions"].get(slot.name, mean) for goal in goals])
        if slot.name in keys:
            around.plot(minutes, values, ".-", label=slot.name)
        else:
            moves[slot.name] = (values - mean) / spread
    for name in sorted(moves, key=lambda name: -np.abs(moves[name]).max())[
        :_MOST_PLOTTED_PARAMETERS
    ]:
        own.step(minutes, moves[name], ".-", where="post", label=name)
    around.set(xlabel="time (min)", ylabel="surroundings (m/s)", visible=bool(keys))
    own.set(xlabel="time (min)", ylabel="change (spreads of the prior)")
    for panel in (around, own) if keys else (own,):
        panel.legend(fontsize="small")
    return pixels(figure)


def _scores(goal: dict[str, Any], key: str) -> dict[str, Any]:
    scores = goal.get(key)
    return scores if isinstance(scores, dict) else {}


def _rows(goal: dict[str, Any]) -> Iterator[tuple[object, ...]]:
    """A goal's row in the table, and one for each leg. The whole goal's score has an empty key."""
    predicted, measured = _scores(goal, "predicted"), _scores(goal, "measured")
    yield (
        goal.get("id"),
        goal.get("state"),
        predicted.get("", "-"),
        measured.get("", "-"),
        goal.get("reason"),
    )
    for name in filter(None, predicted):
        yield "", f"leg {name}", predicted[name], measured.get(name, "-"), ""
