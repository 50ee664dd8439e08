"""The report: one HTML file that opens offline. Every text from a run passes through `escape`."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import Any

from dps_ros.config.yaml_text import to_yaml
from dps_ros.estimation.identification.findings import plus_minus
from dps_ros.mission.document import flatten
from dps_ros.report import figures
from dps_ros.report.calibration import prediction_picture
from dps_ros.report.figures import Pictures
from dps_ros.report.markup import note, page, picture, table
from dps_ros.report.run_data import RunData
from dps_ros.report.scores import score_rows
from dps_ros.store.summary import STAGES, remarks, reward_text, stage_labels, table_rows

_MOST_INCIDENTS = 100
"""How many void and aborted episodes the page lists."""


def render(runs: Sequence[RunData]) -> str:
    """The HTML page for one run, or the one that compares several."""
    if len(runs) > 1:
        return _page(runs, _comparison(runs))
    return render_run(runs[0], figures.learning(runs[0]), figures.paths(runs[0]))


def render_run(run: RunData, curves: Pictures, paths: Pictures) -> str:
    """The page for one run, with pictures that are drawn already."""
    return _page([run], _one_run(run, curves, paths))


def _page(runs: Sequence[RunData], body: Iterable[str]) -> str:
    title = ", ".join(run.folder.path.resolve().name for run in runs)
    faults = (note(f"Warning: {fault}.") for run in runs for fault in run.faults)
    return page(title, [*body, *faults])


def outcome(run: RunData) -> str:
    """How the run stands, in a sentence."""
    summary, labels = run.summary, stage_labels(run.mission)
    if not run.online:
        return f"{summary['global_episodes']:,} episodes were simulated, and none run on the plant."
    spent = f"{summary['online_episodes']:,} episodes on the plant"
    if summary["final_reward"] is None:
        return f"After {spent}, the current policy has not been measured."
    sentence = f"After {spent}, the reward is {reward_text(summary, 'final')}"
    if summary["baseline_reward"] is not None:  # A robot at work never runs without its policy.
        sentence += f", against {reward_text(summary, 'baseline')} with {labels['baseline']}"
    if (successes := summary["final_successes"]) is not None:
        sentence += f"; the policy succeeded in {successes} of {summary['final_episodes']} trials"
    return sentence + "."


def _one_run(run: RunData, curves: Pictures, paths: Pictures) -> Iterator[str]:
    summary = run.summary
    ending = "The run is still going on, or was interrupted"
    if summary["stop_reason"]:
        ending = f"The run stopped, since {summary['stop_reason']}"
    yield f"<h1>{escape(outcome(run))}</h1>"
    yield note(f"{run.folder.path}. {ending}. Plant time: {summary['plant_minutes']:.1f} minutes.")
    yield table(table_rows(run.mission, summary))
    yield from map(note, remarks(run.mission, summary))
    if scores := score_rows(run):
        yield f"<h2>Scores</h2>{table(scores)}"
    yield "<h2>Learning</h2>"
    yield _panels(curves, "Rewards of the {} phase")
    if paths:
        yield "<h2>Trajectories</h2>"
        yield _panels(paths, "Trajectories, {} view")
    if "final" in run.traces:
        yield "<h2>The controller and the correction, after learning</h2>"
        commands = "The controller's command and the correction over time"
        pictures = [picture(figures.commands(run), commands)]
        if run.has_its_reference:
            distances = "The distance from the reference over time"
            pictures.append(picture(figures.distances(run), distances))
        yield _grid(pictures)
    yield from _calibration(summary["calibration"])
    yield from _incidents(run)
    yield f"<h2>Mission</h2><pre>{escape(to_yaml(run.document))}</pre>"


def _calibration(fit: dict[str, Any] | None) -> Iterator[str]:
    if fit is None:
        return
    yield f"<h2>Calibration</h2><p>{escape(str(fit['verdict']))}</p>"
    if unseen := fit["unseen"]:
        alt = "The measured and the predicted path of an episode that the fit had not seen"
        yield f"<div>{picture(prediction_picture(unseen), alt)}</div>"
    for group in fit["confounded"]:
        yield f"<p>The data cannot tell apart {escape(' and '.join(group))}.</p>"
    rows = [
        (
            name,
            f"{entry['believed']:.3g}",
            plus_minus(entry),
            "" if entry["determined"] else "not determined",
        )
        for name, entry in fit["values"].items()
    ]
    yield table([("condition", "believed", "fitted", ""), *rows])


def _incidents(run: RunData) -> Iterator[str]:
    yield "<h2>Void and aborted episodes</h2>"
    incidents = [record for record in run.online if record.status != "ok"]
    rows = [(record.index + 1, record.status, record.cause) for record in incidents]
    if not rows:
        yield "<p>None on the plant.</p>"
        return
    yield table([("episode", "status", "cause"), *rows[:_MOST_INCIDENTS]])
    if len(rows) > _MOST_INCIDENTS:
        yield note(f"{len(rows) - _MOST_INCIDENTS:,} more are in episodes.jsonl.")


def _comparison(runs: Sequence[RunData]) -> Iterator[str]:
    scores = {
        number: run.summary["final_reward"]
        for number, run in enumerate(runs, 1)
        if run.summary["final_reward"] is not None
    }
    lead = "none has a measured result yet"
    if scores:
        best = max(scores, key=lambda number: scores[number])
        lead = f"run {best} ended highest, at {reward_text(runs[best - 1].summary, 'final')}"
    yield f"<h1>Of {len(runs)} runs, {lead}.</h1>"
    labels = stage_labels(runs[0].mission).values()
    overview: list[Sequence[object]] = [("run", "folder", *labels, "episodes", "aborted", "void")]
    for number, run in enumerate(runs, 1):
        rewards = (reward_text(run.summary, stage) for stage in STAGES)
        counts = (run.summary[f"{kind}_episodes"] for kind in ("online", "aborted", "void"))
        overview.append((number, run.folder.path, *rewards, *counts))
    yield table(overview)
    yield "<h2>Learning</h2>"
    yield _panels(figures.comparison(runs), "The runs' {} phases")
    missions = [flatten(run.document) for run in runs]
    keys = [key for mission in missions for key in mission]
    values = {key: [mission.get(key, "") for mission in missions] for key in keys}
    rows = [(key, *row) for key, row in values.items() if any(value != row[0] for value in row)]
    yield "<h2>Where the missions differ</h2>"
    header = ("key", *(f"run {number}" for number in range(1, len(runs) + 1)))
    yield table([header, *rows]) if rows else "<p>Nowhere.</p>"
    for number, run in enumerate(runs, 1):
        if run.traces:
            yield f"<h2>Trajectories of run {number}</h2>"
            yield _panels(figures.paths(run), "Trajectories, {} view")


def _panels(pictures: Pictures, alt: str) -> str:
    """An image for each, so that they can stack on a narrow screen."""
    return _grid(picture(pixels, alt.format(part)) for part, pixels in pictures.items())


def _grid(images: Iterable[str]) -> str:
    return f'<div class="figures">{"".join(images)}</div>'
