"""Tell a part of the robot that has failed from a change in its surroundings."""

from typing import Any, NamedTuple

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.fit import Fit, fit_conditions
from dps_ros.estimation.identification.prediction import errors_of
from dps_ros.estimation.identification.prior import Prior
from dps_ros.estimation.identification.segment import FEWEST_STEPS, Segment
from dps_ros.estimation.identification.weighting import Weighting
from dps_ros.mission.ranges import Slot, with_values

_LOST, _SURELY = 0.4, 6.0  # A part has failed if it has lost this share, by so many errors.
_WORTH_A_FIT = 0.75  # The share of the errors that a first guess at a failure may leave.
_SUSPECTS, _SHARES = 2, (0.0, 0.25, 0.5)


class Failure(NamedTuple):
    """An entry of the conditions that has fallen."""

    slot: Slot
    before: float
    after: float

    def __str__(self) -> str:
        fall = f"from {self.before:.2f} to about {self.after:.2f}"
        return f"a part has failed: {self.slot.name} has fallen {fall}"


def failure_in(task: RobotTask, prior: Prior, fit: Fit, segment: Segment) -> Failure | None:
    """What has failed since `fit` was made under `prior`, if `segment` leaves no doubt of it.

    Each suspect and the surroundings are fitted anew together, so the data decides.
    """
    dynamics, usual = task.robot.dynamics, fit.conditions
    parts = [one for one in fit.prior.slots if one.key in dynamics.breakable]
    parts = [one for one in parts if one.value_in(usual) > _LOST]
    if not parts or len(segment) < 2 * FEWEST_STEPS:
        return None
    weighting = Weighting(task, [segment])

    def misfit(conditions: Any) -> float:
        squares = np.square(weighting.blocks(errors_of(task, conditions, segment))).mean(axis=0)
        return float(np.exp(np.log(squares + weighting.floor**2).mean()))

    def guess(slot: Slot) -> Any:
        values = np.outer(_SHARES, slot.value_in(usual))
        return min((with_values(usual, [slot], value) for value in values), key=misfit)

    guesses = sorted(((slot, guess(slot)) for slot in parts), key=lambda pair: misfit(pair[1]))
    if misfit(guesses[0][1]) > _WORTH_A_FIT * misfit(usual):
        return None
    fits = [
        (
            slot,
            fit_conditions(
                task, fit.as_prior(prior, [slot.name, *dynamics.surroundings]), [segment], first
            ),
        )
        for slot, first in guesses[:_SUSPECTS]
    ]
    slot, now = min(fits, key=lambda pair: misfit(pair[1].conditions))
    before, after = slot.value_in(usual), slot.value_in(now.conditions)
    least = max(_LOST * before, _SURELY * now.errors[now.prior.slots.index(slot)])
    return Failure(slot, before, after) if before - after > least else None
