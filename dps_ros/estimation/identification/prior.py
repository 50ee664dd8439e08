"""The prior over a model's uncertain parameters: a Gaussian with bounds."""

import dataclasses
from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import numpy as np

from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.mission.ranges import ParameterIndex, with_values

_BOUND_SPREADS = 5
"""How far the bounds are from the mean, in standard deviations."""
_SMALLEST_SHARE = 0.1
"""The lower bound of a value that must be above 0, as a share of its mean."""


@dataclass(frozen=True)
class Prior:
    """A bounded Gaussian over n model parameters.

    Attributes:
        believed: The whole set of model parameters. Those that are not in `slots` stay as here.
        slots: The n uncertain parameters.
        mean: Their mean, each in its own unit: (n,).
        covariance: Their covariance: (n, n).
        low: Their lower bounds: (n,).
        high: Their upper bounds: (n,).
    """

    believed: Any
    slots: list[ParameterIndex]
    mean: Array
    covariance: Array
    low: Array
    high: Array

    @property
    def spread(self) -> Array:
        """Each value's standard deviation."""
        return np.asarray(np.sqrt(np.diag(self.covariance)))

    def conditions(self, values: Array) -> Any:
        """The believed model parameters, with the uncertain ones set to `values` (n,)."""
        return with_values(self.believed, self.slots, values)

    def without(self, keys: Container[str]) -> "Prior":
        """The prior in which the parameters with these keys stay as believed."""
        rows = [row for row, slot in enumerate(self.slots) if slot.key not in keys]
        slots, covariance = [self.slots[row] for row in rows], self.covariance[np.ix_(rows, rows)]
        low, high = self.low[rows], self.high[rows]
        return Prior(self.believed, slots, self.mean[rows], covariance, low, high)


def prior_of(mission: Mission) -> Prior:
    """A mission's prior: the robot's own standard deviations around the believed values.

    For a key in `simulation.ranges`, the range's middle is the mean and its width the standard
    deviation, so a range of no width fixes the parameter.
    """
    ranges = mission.ranges
    middles, widths = (ranges.low + ranges.high) / 2, ranges.high - ranges.low
    rows = dict(zip(ranges.slots, zip(middles, widths, strict=True), strict=True))
    dynamics = mission.robot_task.robot.dynamics
    believed = dynamics.sited(ranges.believed, mission.reference.start)
    extent = np.ptp(mission.reference.places, axis=0)
    for key, spreads in dynamics.uncertainty(believed, extent).items():
        if key in ranges.given:
            continue
        spreads, values = np.broadcast_arrays(spreads, getattr(believed, key))
        if values.ndim:
            believed = dataclasses.replace(believed, **{key: tuple(values.tolist())})
        for i, spread in enumerate(spreads.ravel()):
            if spread > 0:
                rows[ParameterIndex(key, i if values.ndim else None)] = (values.ravel()[i], spread)
    mean, spread = np.array(list(rows.values()), dtype=float).reshape(-1, 2).T
    low, high = mean - _BOUND_SPREADS * spread, mean + _BOUND_SPREADS * spread
    for row, slot in enumerate(rows):
        limits = believed.__dataclass_fields__[slot.key].metadata.get("limits", {})
        floor = _SMALLEST_SHARE * mean[row] if "above" in limits else -np.inf
        if slot.key in dynamics.surroundings + dynamics.breakable:  # Nothing like the belief.
            low[row], high[row] = -np.inf, np.inf
        low[row] = max(low[row], limits.get("at_least", floor))
        high[row] = min(high[row], limits.get("at_most", np.inf))
    prior = Prior(believed, list(rows), mean, np.diag(spread**2), low, high)
    # Our own inner loop runs on the believed values, so those are certain.
    certain = dynamics.loop_uncertainty(believed) if mission.plant.runs_our_loop else ()
    prior = prior.without(certain)
    if not prior.slots:
        raise SettingError("simulation.ranges", "fixes every condition, so nothing is left to fit")
    return prior
