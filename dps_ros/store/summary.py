"""The figures that a run ends with, all measured on the plant."""

import math
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.store.comparison import Comparison, compare
from dps_ros.store.journal import DECLINED, Record
from dps_ros.store.policy_file import FORMAT, read_theta
from dps_ros.store.run_folder import RunFolder

STAGES = ("baseline", "handover", "final")


def stage_labels(mission: Mission) -> dict[str, str]:
    """What tables and pictures call the three policies."""
    baseline = f"{mission.robot_task.controller.label} alone" if mission.is_robot else "no policy"
    return {"baseline": baseline, "handover": "as handed over", "final": "after learning"}


def stage_records(
    mission: Mission, folder: RunFolder, records: Sequence[Record], theta: Array | None
) -> dict[str, list[Record]]:
    """The plant's episodes that measure each stage, with `theta` for the final policy."""
    online = [record for record in records if record.phase == "online" and record.status != "void"]
    stages = {stage: [record for record in online if record.role == stage] for stage in STAGES}
    if (
        stages["baseline"]
        and not (stages["handover"] or read_theta(folder.handover).any())
        and mission.policy.does_nothing(np.zeros(mission.policy.size))
    ):
        stages["handover"] = stages["baseline"]
    candidates = [
        *stages["handover"],
        *(record for record in online if record.role in ("search", "final")),
    ]
    same = [
        record for record in candidates if theta is not None and np.array_equal(record.theta, theta)
    ]
    if mission.is_robot and theta is not None and not theta.any():
        same = same or stages["baseline"]  # The policy was dropped for none.
    stages["final"] = [record for record in same if record.role == "final"] or same
    return stages


def measure(
    stage: str, rewards: Sequence[float], successes: Sequence[bool | None]
) -> dict[str, Any]:
    """A stage's entries in the summary: its mean reward, the standard error, and the counts.

    The mean leaves out episodes without a finite reward, which are counted as failures.
    """
    finite = [reward for reward in rewards if math.isfinite(reward)]
    count, error = len(finite), None
    if count > 1:  # `dist` does not overflow where squares would.
        deviation_norm = math.dist(finite, [statistics.mean(finite)] * count)
        error = deviation_norm / math.sqrt(count * (count - 1))
    return {
        f"{stage}_reward": statistics.mean(finite) if finite else None,
        f"{stage}_standard_error": error,
        f"{stage}_episodes": len(rewards),
        f"{stage}_failures": len(rewards) - len(finite),
        f"{stage}_successes": None if None in successes else sum(map(bool, successes)),
    }


def summarise(
    mission: Mission,
    folder: RunFolder,
    records: Sequence[Record],
    theta: Array | None,
    stop_reason: str | None,
) -> dict[str, Any]:
    """The contents of `summary.json`."""
    stages = stage_records(mission, folder, records, theta)
    online = [record for record in records if record.phase == "online"]
    statuses = Counter(record.status for record in online)
    summary: dict[str, Any] = {"format": FORMAT}
    for stage, measured in stages.items():
        summary |= measure(stage, [r.reward for r in measured], [r.success for r in measured])
    comparison = None
    sent = all(
        any(not record.withheld for record in stages[stage]) for stage in ("handover", "final")
    )
    if sent and not mission.online_phase.settings.adapt:
        handover = read_theta(folder.handover)
        comparison = compare(online, stages["final"], handover).name.lower()
    if unsent := sum(record.withheld for record in online):
        simulated = [stage for stage in STAGES if any(record.withheld for record in stages[stage])]
        summary |= {"withheld_trials": unsent, "simulated_stages": simulated}
    if declined := sum(record.cause.endswith(DECLINED) for record in online):
        summary["declined_trials"] = declined
    return summary | {
        "comparison": comparison,
        "final_is_fresh": any(record.role == "final" for record in stages["final"]),
        "global_episodes": len(records) - len(online),
        "online_episodes": sum(record.seconds > 0 for record in online),
        "aborted_episodes": statuses["aborted"] - unsent,
        "void_episodes": statuses["void"],
        "plant_minutes": sum(record.seconds for record in online) / 60,
        "stop_reason": stop_reason,
        "calibration": folder.read_fit(),
    }


def reward_digits(reward: float) -> int:
    """How many decimals to show. An error in metres needs its millimetres, or tenths of one."""
    if 0 < -reward < 0.01:
        return 4
    return 3 if 0 < -reward < 1 else 2


def reward_text(summary: dict[str, Any], stage: str) -> str:
    """A stage's mean reward, with its standard error where that shows."""
    reward, error = summary[f"{stage}_reward"], summary[f"{stage}_standard_error"]
    if reward is None:
        return "not measured"
    digits = reward_digits(reward)
    shown = error and error >= 0.5 * 10**-digits
    return f"{reward:.{digits}f}" + (f" ± {error:.{digits}f}" if shown else "")


def table_rows(mission: Mission, summary: dict[str, Any]) -> list[tuple[str, str, str, str]]:
    """The closing table's header, and a row for each stage."""
    rows = [("policy", "reward", "episodes", "succeeded")]
    for stage, label in stage_labels(mission).items():
        count, successes = summary[f"{stage}_episodes"], summary[f"{stage}_successes"]
        succeeded = str(successes) if count and successes is not None else "-"
        failures = summary[f"{stage}_failures"]
        failed = f" ({failures} failed)" if failures else ""
        episodes = (
            "not sent" if stage in summary.get("simulated_stages", ()) else f"{count}{failed}"
        )
        rows.append((label, reward_text(summary, stage), episodes, succeeded))
    return rows


def table(mission: Mission, summary: dict[str, Any]) -> str:
    """The closing table as text, with its remarks."""
    lines = [f"{a:<16}{b:>14} {c:>9} {d:>10}" for a, b, c, d in table_rows(mission, summary)]
    return "\n".join([*lines, *remarks(mission, summary)])


def remarks(mission: Mission, summary: dict[str, Any]) -> Iterator[str]:
    """Sentences on how far the closing table's last row can be relied on."""
    if summary["final_episodes"] and not summary.get("final_is_fresh", True):
        yield "The last row is from episodes that chose the policy, so it may flatter."
    declined = summary.get("declined_trials", 0)
    note = ""
    if summary.get("simulated_stages"):
        note = " A row that was not sent has the simulation's reward."
    for count, why in (
        (summary.get("withheld_trials", 0) - declined, "collided in the simulation"),
        (declined, "had no approval"),
    ):
        if count:
            trials = "trials" if count > 1 else "trial"
            yield f"{count} {trials} {why} and never reached the robot.{note}"
    final, baseline = summary["final_reward"], summary["baseline_reward"]
    if "comparison" in summary and None not in (final, baseline) and final < baseline:
        yield f"The policy scored less than {stage_labels(mission)['baseline']} did."
    if mission.online_phase.settings.adapt and "comparison" in summary:
        yield "The hand-over was measured as the run began, perhaps in another sea."
    if comparison := summary.get("comparison"):
        yield Comparison[comparison.upper()].value
