"""The findings of a calibration, in words and as the contents of `calibration.json`."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dps_ros.estimation.identification.calibration import Calibration, Prediction
from dps_ros.estimation.identification.horizons import HorizonError
from dps_ros.estimation.identification.prior import Prior, prior_of
from dps_ros.goals.base.goal import length_text
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.mission.ranges import ParameterIndex, with_values

_DETERMINED_SHARE = 0.5
"""A value is determined once its standard error is below this share of the prior's."""
_CONFOUNDED_CORRELATION = 0.8
"""Two values cannot be told apart if their errors correlate by more than this."""
_CHANGED_ERRORS = 2.0
"""A value is reported as changed if it is this many standard errors from the believed one."""
_MOST_NAMED = 8
"""The most changed values that the summary names."""
_POINTS_KEPT = 300
"""The most points of a path that are stored."""


@dataclass(frozen=True)
class Findings:
    """A calibration with its validation, for reporting."""

    mission: Mission
    calibration: Calibration
    unseen: Prediction | None
    """A prediction of an episode, made before any fit had seen that episode."""
    horizons: Sequence[HorizonError] = ()
    """The errors of that earlier fit, by how far ahead it predicts."""

    @property
    def tolerance(self) -> float:
        """The misfit up to which the model explains the plant (m)."""
        settings, goal = self.mission.online_phase.settings, self.mission.reference.goal
        return settings.fit_tolerance * goal.length_scale

    @property
    def explained(self) -> bool:
        """Whether the model has been shown to leave nothing for real rewards to find."""
        return bool(
            self.unseen and max(self.unseen.error, self.calibration.misfit) <= self.tolerance
        )

    @property
    def trust(self) -> float:
        """The weight that the model's predicted gains get, from 0 to 1."""
        return self.calibration.trust(self.unseen)

    @property
    def verdict(self) -> str:
        """A sentence or two for the user on how well the model fits."""
        seconds = sum(segment.seconds for segment in self.calibration.segments)
        misfit = length_text(self.calibration.misfit)
        paths = f"over {seconds:.0f} s of data its paths are off by {misfit}"
        if self.unseen:
            seconds, error = self.unseen.times[-1], self.unseen.error
            paths += f", and over {seconds:.0f} s that it had not seen by {length_text(error)}"
        if self.explained:
            return f"The simulation explains the plant: {paths}."
        if not self.unseen and self.calibration.misfit <= self.tolerance:
            return f"The simulation fits, but is untried on data that it has not seen: {paths}."
        trust = f"A gain that it predicts is discounted to {self.trust:.0%}."
        return f"The simulation explains the plant only in part: {paths}. {trust}"

    def sentences(self) -> Iterator[str]:
        """The verdict, what differs from the beliefs, and what cannot be told apart."""
        yield self.verdict
        values = self.values()
        moved = {
            name: abs(entry["value"] - entry["believed"]) / entry["error"]
            for name, entry in values.items()
        }
        names = [
            name
            for name in sorted(moved, key=lambda name: -moved[name])
            if moved[name] > _CHANGED_ERRORS
        ]
        listed = [
            f"{name} is {plus_minus(values[name])}, not {values[name]['believed']:.3g}"
            for name in names[:_MOST_NAMED]
        ]
        if listed:
            yield f"Unlike what was believed, {'; '.join(listed)}."
        if groups := self.confounded():
            yield f"The data cannot tell apart {'; nor '.join(map(' and '.join, groups))}."

    def values(self) -> dict[str, dict[str, Any]]:
        """The believed value, fitted value and standard error of each parameter, by name."""
        fit, prior = self.calibration.fit, prior_of(self.mission)
        spreads = dict(zip(prior.slots, prior.spread, strict=True))
        return {
            slot.name: {
                "believed": slot.value_in(prior.believed),
                "value": float(fit.values[row]),
                "error": float(fit.errors[row]),
                "determined": bool(fit.errors[row] < _DETERMINED_SHARE * spreads[slot]),
            }
            for row, slot in enumerate(fit.prior.slots)
        }

    def confounded(self) -> list[list[str]]:
        """Groups of values in which a change of one can be made up for by the others."""
        from scipy.sparse.csgraph import connected_components

        fit = self.calibration.fit
        linked = np.abs(fit.covariance / np.outer(fit.errors, fit.errors)) > _CONFOUNDED_CORRELATION
        count, labels = connected_components(linked, directed=False)
        names = np.array([slot.name for slot in fit.prior.slots])
        groups = (names[labels == label].tolist() for label in range(count))
        return [group for group in groups if len(group) > 1]

    def to_data(self) -> dict[str, Any]:
        """The contents of `calibration.json`."""
        fit, axes = self.calibration.fit, self.mission.robot_task.axes.count
        unseen = None
        if self.unseen:
            unseen = {name: _thinned(rows) for name, rows in vars(self.unseen).items()}
            unseen["error"] = self.unseen.error
        return {
            "explained": self.explained,
            "verdict": self.verdict,
            "misfit": self.calibration.misfit,
            "trust": self.trust,
            "episodes": len(self.calibration.segments),
            "variability": fit.variability,
            "sensor_noise": float(fit.noise[:axes].mean()),
            "values": self.values(),
            "confounded": self.confounded(),
            "unseen": unseen,
        }


def plus_minus(entry: dict[str, Any]) -> str:
    """An entry of `Findings.values` as "value ± error", to the error's first digit."""
    digits = max(-math.floor(math.log10(max(entry["error"], 1e-9))), 0)
    return f"{entry['value']:.{digits}f} ± {entry['error']:.{digits}f}"


def fitted_conditions(prior: Prior, data: dict[str, Any]) -> Any:
    """The model parameters that the contents of a `calibration.json` give."""
    slots = []
    for name in data["values"]:
        key, *index = re.findall(r"\w+", name)
        slots.append(ParameterIndex(key, int(index[0]) if index else None))
    values = np.array([entry["value"] for entry in data["values"].values()])
    return with_values(prior.believed, slots, values)


def _thinned(rows: Array) -> Any:
    return rows[:: math.ceil(len(rows) / _POINTS_KEPT)].round(4).tolist()
