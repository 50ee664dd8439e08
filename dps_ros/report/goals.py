"""The report of `dps serve`: each goal, as predicted and as measured."""

from collections.abc import Iterator
from typing import Any

from dps_ros.report.markup import note, page, table
from dps_ros.runs.storage import write_whole
from dps_ros.serving.folder import ServiceFolder

_MOST_GOALS = 500


def goals_page(folder: ServiceFolder) -> str:
    """The HTML page, with the latest goal first."""
    goals = folder.goals.read()
    succeeded = sum(goal.get("state") == "succeeded" for goal in goals)
    rows = [row for goal in goals[::-1][:_MOST_GOALS] for row in _rows(goal)]
    body = [
        f"<h1>Of {len(goals):,} goals, {succeeded:,} succeeded.</h1>",
        table([("goal", "state", "predicted", "measured", "reason"), *rows]),
        note(f"{folder.goals.ended} has all that have ended."),
    ]
    return page(folder.path.resolve().name, body)


def write_goals_page(folder: ServiceFolder) -> None:
    """If any goal has ended."""
    if folder.goals.ended.exists():
        write_whole(folder.report, goals_page(folder))
        print(f"Report:  {folder.report}", flush=True)


def _rows(goal: dict[str, Any]) -> Iterator[tuple[object, ...]]:
    predicted, measured = (
        scores if isinstance(scores := goal.get(key), dict) else {}
        for key in ("predicted", "measured")
    )
    yield (
        goal.get("id"),
        goal.get("state"),
        predicted.get("", "-"),
        measured.get("", "-"),
        goal.get("reason"),
    )
    for name in filter(None, predicted):
        yield "", f"leg {name}", predicted[name], measured.get(name, "-"), ""
