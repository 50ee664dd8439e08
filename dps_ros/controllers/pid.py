"""A PID controller on each axis, with the reference's velocity fed forward."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from dps_ros.config.schema import Triple, setting
from dps_ros.controllers.base import Controller, Kinematics
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import entry_point, kernel
from dps_ros.maths.numerics import clip

Gain = float | Triple
"""One gain for all axes, or one for each."""
_AXES = 3


@dataclass(frozen=True)
class PdGains:
    """The keys that every built-in controller has."""

    kp: Gain = setting(0.5, "The gain on the error: one, or one an axis (1/s).", at_least=0)
    kd: Gain = setting(0.3, "The gain on the error in velocity.", at_least=0)
    limit: Gain = setting(
        0.5, "The limit on each axis, before the correction is added (m/s or rad/s).", above=0
    )


@dataclass(frozen=True)
class PdSettings(PdGains):
    """The keys of `pd`."""

    tune: bool = setting(False, "Let the search tune each axis's gains along with the correction.")


@dataclass(frozen=True)
class PidSettings(PdSettings):
    """The keys of `pid`."""

    ki: Gain = setting(0.1, "The gain on the error's integral (1/s²).", at_least=0)


@kernel
def pid_step(
    gains: Array, integral: Array, axis: int, error: float, excess: float, ahead: float, dt: float
) -> float:
    """One axis's saturated PID command, with anti-windup by conditional integration.

    Args:
        gains: The rows kp, kd, ki and the limit, (4, axes).
        integral: The integral terms (m/s or rad/s), of which this axis's is updated in place.
        axis: The column of `gains` and the entry of `integral`.
        error: p_ref - p (m or rad).
        excess: v - v_ref (m/s or rad/s).
        ahead: v_ref, which is fed forward (m/s or rad/s).
        dt: The control period (s).
    """
    demand = gains[0, axis] * error - gains[1, axis] * excess + ahead + integral[axis]
    command = clip(demand, gains[3, axis])
    if command == demand or demand * error < 0:  # No wind-up against the limit.
        integral[axis] += gains[2, axis] * error * dt
    return command


@kernel
def on_each_axis(
    gains: Array, integral: Array, error: Triple, excess: Triple, ahead: Triple, dt: float
) -> Triple:
    """A `Control` with three independent PID loops."""
    return (
        pid_step(gains, integral, 0, error[0], excess[0], ahead[0], dt),
        pid_step(gains, integral, 1, error[1], excess[1], ahead[1], dt),
        pid_step(gains, integral, 2, error[2], excess[2], ahead[2], dt),
    )


class Pid(Controller):
    """A PID controller: limit(v_ref + kp e + kd (v_ref - v) + ki ∫e dt), where e = p_ref - p."""

    Settings: ClassVar[type[Any]] = PidSettings
    label: ClassVar[str] = "PID"
    terms: ClassVar[tuple[str, ...]] = ("kp", "kd", "ki")
    kernel = staticmethod(on_each_axis)
    kernel_gains: Array

    def __init__(self, settings: Any, period: float) -> None:
        super().__init__(settings, period)
        self.kernel_gains = np.zeros((4, _AXES))
        for row, term in enumerate(self.terms):
            self.kernel_gains[row] = getattr(settings, term)
        self.kernel_gains[3] = settings.limit
        self.tuned_gains = len(self.terms) * _AXES if getattr(settings, "tune", False) else 0
        self._in_use = self.kernel_gains
        self.reset()

    def reset(self) -> None:
        self.kernel_integral = np.zeros(_AXES)

    def retune(self, factors: Array) -> None:
        self._in_use = tuned(self.kernel_gains, factors)

    def command(self, reference: Kinematics, state: Kinematics) -> Array:
        rows = reference[0] - state[0], state[1] - reference[1], reference[1]
        triples = map(tuple, np.array(rows, dtype=float).tolist())
        law = entry_point(self.kernel)
        return np.array(law(self._in_use, self.kernel_integral, *triples, self.period))


def tuned(gains: Array, factors: Array) -> Array:
    """The `gains` with their first entries, counted row by row, multiplied by `factors`."""
    if len(factors):
        gains = gains.copy()
        gains.ravel()[: len(factors)] *= factors
    return gains
