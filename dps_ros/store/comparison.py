"""Whether the plant's episodes show the final policy to differ from the one handed over."""

import math
from collections.abc import Sequence
from enum import Enum
from statistics import fmean

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.maths.evidence import Evidence
from dps_ros.store.journal import Record

_CONFIDENCE = 0.9
"""The confidence level of the one-sided t-test."""


class Comparison(Enum):
    """The verdict on the final policy against the one handed over. Each value is its message."""

    UNCHANGED = (
        "No change was shown to be better, so the policy is the one handed over, "
        "and both rows measure it."
    )
    BETTER = "The new policy is better than the one handed over, beyond the noise."
    WORSE = "The new policy is worse than the one handed over, beyond the noise."
    UNDECIDED = "These episodes cannot tell the new policy from the one handed over."


def compare(online: Sequence[Record], finals: Sequence[Record], handover: Array) -> Comparison:
    """Compare the final policy's rewards with the hand-over's, by a one-sided t-test.

    The variance is pooled over every policy that was run more than once.

    Args:
        online: All the records of the online phase.
        finals: The records that measure the final policy.
        handover: The parameters that the online phase started from.
    """
    if finals and np.array_equal(finals[0].theta, handover):
        return Comparison.UNCHANGED
    groups: dict[bytes, list[float]] = {}
    for record in online:
        measured = math.isfinite(record.reward) and not record.withheld
        if measured and (record.role != "baseline" or not handover.any()):
            groups.setdefault(record.theta.tobytes(), []).append(record.reward)
    before = groups.get(handover.tobytes())
    after = [record.reward for record in finals if math.isfinite(record.reward)]
    if len(after) > 1:  # Apart from the episodes that chose the policy, which flatter it.
        groups[finals[0].theta.tobytes()] = after
    degrees_of_freedom = sum(len(group) - 1 for group in groups.values())
    if not (before and after and degrees_of_freedom):
        return Comparison.UNDECIDED
    from scipy.special import stdtrit

    spread = math.hypot(
        *(math.dist(group, [fmean(group)] * len(group)) for group in groups.values())
    )
    evidence = Evidence.of_runs(after, before, spread / math.sqrt(degrees_of_freedom))
    critical_t = stdtrit(degrees_of_freedom, _CONFIDENCE)
    if evidence.is_better(critical_t):
        return Comparison.BETTER
    return Comparison.WORSE if evidence.is_worse(critical_t) else Comparison.UNDECIDED


def loses_to_baseline(online: Sequence[Record], theta: Array) -> bool:
    """Whether the policy's episodes were worse on average than sound ones with no correction."""
    driven = [record for record in online if record.seconds and math.isfinite(record.reward)]
    base = [record for record in driven if record.role == "baseline"]
    ours = [record.reward for record in driven if np.array_equal(record.theta, theta)]
    if not (ours and base) or any(record.status != "ok" for record in base):
        return False
    return Evidence.of_runs(ours, [record.reward for record in base], 0.0).is_worse()


def holds_up(online: Sequence[Record], theta: Array, handover: Array) -> bool:
    """Whether the final episodes leave standing the evidence that `theta` is the better policy."""
    scored = [record for record in online if record.status != "void"]
    ours = [record for record in scored if np.array_equal(record.theta, theta)]
    theirs = [
        record
        for record in scored
        if record.role != "final" and np.array_equal(record.theta, handover)
    ]
    finals = [record for record in ours if record.role == "final"]
    if not (finals and theirs) or np.array_equal(theta, handover):
        return True
    if any(record.status != "ok" for record in theirs):  # Nothing is gained by going back to it.
        return True
    return (
        all(record.status == "ok" for record in finals)
        and fmean(record.reward for record in ours) > fmean(record.reward for record in theirs)
        and compare(online, finals, handover) is not Comparison.WORSE
    )
