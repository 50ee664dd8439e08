"""Fault isolation: tell a failed part, such as a thruster, from a change in the disturbance."""

from typing import Any, NamedTuple

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.estimation.identification.fit import Fit, fit_conditions
from dps_ros.estimation.identification.prediction import prediction_errors
from dps_ros.estimation.identification.prior import Prior
from dps_ros.estimation.identification.segment import FEWEST_STEPS, Segment
from dps_ros.estimation.identification.weighting import Weighting
from dps_ros.mission.ranges import ParameterIndex, with_values

_MIN_LOSS = 0.4
"""The share of its parameter's value that a part must lose to count as failed. A part whose value
is already no more than this is not suspected."""
_MIN_STANDARD_ERRORS = 6.0
"""The standard errors that this loss must also exceed."""
_MAX_GUESS_MISFIT = 0.75
"""The share of the misfit that a first guess at a failure may leave, to be worth a full fit."""
_MAX_SUSPECTS = 2
"""How many of the best guesses get a full fit."""
_GUESSED_SHARES = (0.0, 0.25, 0.5)
"""The shares of its former value at which each part is first tried."""


class Failure(NamedTuple):
    """A failed part: the model parameter that has fallen, with its values before and after."""

    slot: ParameterIndex
    before: float
    after: float

    def __str__(self) -> str:
        fall = f"from {self.before:.2f} to about {self.after:.2f}"
        return f"a part has failed: {self.slot.name} has fallen {fall}"


def failure_in(task: RobotTask, prior: Prior, fit: Fit, segment: Segment) -> Failure | None:
    """The part that has failed since `fit` was made under `prior`, if `segment` leaves no doubt.

    Each suspect and the surroundings are fitted anew together, so the data decides.
    """
    dynamics, usual = task.robot.dynamics, fit.conditions
    parts = [part for part in fit.prior.slots if part.key in dynamics.breakable]
    parts = [part for part in parts if part.value_in(usual) > _MIN_LOSS]
    if not parts or len(segment) < 2 * FEWEST_STEPS:
        return None
    weighting = Weighting(task, [segment])

    def misfit(conditions: Any) -> float:
        squares = np.square(weighting.blocks(prediction_errors(task, conditions, segment))).mean(
            axis=0
        )
        return float(np.exp(np.log(squares + weighting.floor**2).mean()))

    def guess(slot: ParameterIndex) -> Any:
        values = np.outer(_GUESSED_SHARES, slot.value_in(usual))
        return min((with_values(usual, [slot], value) for value in values), key=misfit)

    guesses = sorted(((slot, guess(slot)) for slot in parts), key=lambda pair: misfit(pair[1]))
    if misfit(guesses[0][1]) > _MAX_GUESS_MISFIT * misfit(usual):
        return None
    fits = []
    for slot, start in guesses[:_MAX_SUSPECTS]:
        widened = fit.as_prior(prior, [slot.name, *dynamics.surroundings])
        fits.append((slot, fit_conditions(task, widened, [segment], start)))
    slot, refit = min(fits, key=lambda pair: misfit(pair[1].conditions))
    before, after = slot.value_in(usual), slot.value_in(refit.conditions)
    least = max(
        _MIN_LOSS * before, _MIN_STANDARD_ERRORS * refit.errors[refit.prior.slots.index(slot)]
    )
    return Failure(slot, before, after) if before - after > least else None
