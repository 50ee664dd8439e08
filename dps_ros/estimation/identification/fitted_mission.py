"""A mission with a fit's values under `simulation`, and all else as it was."""

import copy
import math
from dataclasses import replace

import numpy as np

from dps_ros.config import schema
from dps_ros.estimation.identification.fit import Fit
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission, build_mission
from dps_ros.mission.ranges import with_values

_MIN_RANGE_SHARE = 0.25
"""The least share of its width that a range keeps, since the sea is not the same on another day."""


def fitted_mission(mission: Mission, fit: Fit) -> Mission:
    """A copy of `mission` with the fitted values, and `simulation.ranges` narrowed around them."""
    prior, ranges, document = fit.prior, mission.ranges, copy.deepcopy(mission.document)
    values = _rounded(fit.values, fit.errors).clip(prior.low, prior.high)
    fitted = prior.conditions(values)
    keys = {slot.key for slot in prior.slots}
    if keys.isdisjoint(mission.robot_task.robot.dynamics.extras):  # Nothing is sited for them.
        fitted = replace(ranges.believed, **{key: getattr(fitted, key) for key in keys})
    # Ranges are drawn from one at a time, with the other values held.
    scaled = fit.covariance / np.outer(fit.errors, fit.errors)
    alone = fit.errors / np.sqrt(np.diag(np.linalg.inv(scaled)))
    sides = np.array([ranges.low, ranges.high])
    for column, slot in enumerate(ranges.slots):
        if slot in prior.slots:
            row, widest = prior.slots.index(slot), np.ptp(sides[:, column]) / 2
            half = np.clip(2 * alone[row], _MIN_RANGE_SHARE * widest, widest)
            both = _rounded(values[row] + np.array([-half, half]), np.full(2, half))
            sides[:, column] = both.clip(prior.low[row], prior.high[row])
    low, high = (schema.dump(with_values(fitted, ranges.slots, side)) for side in sides)
    document["simulation"] |= schema.dump(fitted)
    document["simulation"]["ranges"] = {key: [low[key], high[key]] for key in ranges.given}
    return build_mission(document)


def _rounded(values: Array, errors: Array) -> Array:
    """Round each value to its error's third digit. A positive one stays so, as a drag must."""
    digits = [2 - math.floor(math.log10(max(error, 1e-12))) for error in errors.tolist()]
    least = np.where(values > 0, [10.0**-count for count in digits], -np.inf)
    return np.asarray(np.maximum(list(map(round, values.tolist(), digits)), least))
