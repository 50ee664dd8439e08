"""A run's scores in their own units, for the whole goal and for each leg."""

from contextlib import suppress

from dps_ros.control.screening import predicted
from dps_ros.errors import InputError
from dps_ros.estimation.identification.findings import fitted_conditions
from dps_ros.estimation.identification.prior import prior_of
from dps_ros.goals.legs import scores_of
from dps_ros.mission.named_code import named_code
from dps_ros.report.run_data import RunData
from dps_ros.search import Trial
from dps_ros.store.policy_file import read_policy
from dps_ros.tasks.episode import Trace

_COLUMNS = {"baseline": "uncorrected", "handover": "hand-over", "final": "result"}


def score_rows(run: RunData) -> list[list[str]]:
    """A table of the scores of each stage's median episode; empty if the goal is not at hand."""
    mission = run.mission
    traces = {_COLUMNS[stage]: trace for stage, trace in run.traces.items() if "command" in trace}
    if not (traces and run.has_its_reference) or (
        named_code(run.document) and not run.folder.running
    ):
        return []
    if _COLUMNS["final"] in traces:
        with suppress(InputError):  # The report names a damaged policy elsewhere.
            traces["predicted result"] = _prediction(run)
    reference = mission.reference
    columns = {
        label: scores_of(reference.goal, reference.motion(trace))
        if len(trace["time"]) == reference.steps + 1
        else {"": "cut short"}
        for label, trace in traces.items()
    }
    names = dict.fromkeys(name for column in columns.values() for name in column)
    rows = [
        [
            f"leg {name}" if name else "score",
            *(column.get(name, "-") for column in columns.values()),
        ]
        for name in names
    ]
    return [["", *columns], *rows]


def _prediction(run: RunData) -> Trace:
    """The final policy's trace in the learner's model, never in a simulated plant's true one."""
    mission, conditions = run.mission, run.mission.simulation.conditions
    if fit := run.summary["calibration"]:
        with suppress(LookupError, TypeError, ValueError, AttributeError):  # Another robot's.
            conditions = fitted_conditions(prior_of(mission), fit)
    law = mission.policy.law(Trial(read_policy(run.folder.policy, mission).theta))
    reference = mission.reference
    return predicted(mission.robot_task, law, reference, conditions, reference.start).trace
