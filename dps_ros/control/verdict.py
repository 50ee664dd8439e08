"""The test of whether a vehicle kept the heading that its goal asked for, which no score has."""

import math
from collections.abc import Iterator

import numpy as np

from dps_ros.goals import Goal, Motion
from dps_ros.goals.legs import Legs
from dps_ros.maths.arrays import Array
from dps_ros.maths.numerics import shortest_turn

_HEADING = 3
"""The index of the heading in a vehicle's state."""
_TURNING_SECONDS = 8.0
"""A vehicle may still be turning through the headings that were asked for this recently (s)."""


def heading_shortfall(goal: Goal, motion: Motion, wanted: Array, tolerance: float) -> str | None:
    """A description of a missed heading at the end of the goal or of a leg; else None.

    `wanted` has one heading, or one for each step (rad); NaN asks for none.
    """
    if np.isnan(wanted).all():
        return None
    if len(wanted) == 1:
        wanted = np.full(len(motion.times), wanted[0])
    for label, first, last in _stretches(goal, motion):
        first = max(
            first, int(np.searchsorted(motion.times, motion.times[last] - _TURNING_SECONDS))
        )
        asked = wanted[first : max(last, first + 1)]
        if math.isnan(asked[-1]):
            continue
        asked = np.unwrap(asked[~np.isnan(asked)])
        middle, span = (asked.min() + asked.max()) / 2, np.ptp(asked) / 2
        error = abs(shortest_turn(motion.states[last, _HEADING] - middle)) - span
        if error > tolerance:
            beyond = f"beyond safety.heading_tolerance ({tolerance:g} rad)"
            return f"{label}its heading ended {error:.2f} rad off, {beyond}"
    return None


def _stretches(goal: Goal, motion: Motion) -> Iterator[tuple[str, int, int]]:
    """The label, first row and last row of each judged leg. A track runs on from leg to leg."""
    if not isinstance(goal, Legs) or len(goal.legs) == 1:
        yield "", 0, len(motion.times) - 1
        return
    for leg, first, part in goal.parts(motion):
        if leg.is_judged:
            tracks = getattr(leg.goal.settings, "heading", None) == "track"
            yield f"in leg {leg.name} ", 0 if tracks else first, first + len(part.times) - 1
