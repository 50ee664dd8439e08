"""Simulated manoeuvring trials: a torpedo's top speed and tightest turn in still water.

`p` is the record of the model parameters throughout.
"""

import math
from typing import Any

import numpy as np

from dps_ros.robots.marine.rigid_body import accelerated
from dps_ros.robots.marine.torpedo.dynamics import FINS, PROPELLER, loads
from dps_ros.robots.marine.torpedo.layout import BEYOND_PLANS, TO_PORT, FinLayout

_ZERO = (0.0, 0.0, 0.0)
_TRIAL_LENGTHS = 40
"""The distance in which a turn settles, in hull lengths."""
_TRIAL_STEPS = 800
"""The number of integration steps over that distance."""
_MOST_OVERSHOOT = math.radians(25)
"""The IMO's limit on a ship's first overshoot in a zig-zag test with 20° of rudder."""
_WIDENING = 1.1
"""The factor by which the radius grows at each try in the search for the tightest turn."""


def rate_for(p: Any, speed: float) -> float:
    """The propeller's rate (1/s) whose thrust meets the drag at `speed` (m/s)."""
    drag = (p.linear_drag[0] + p.quadratic_drag[0] * speed) * speed
    half = p.thrust_slope * speed / (2 * p.propeller_diameter * p.thrust_coefficient)
    per_square = p.thrust_coefficient * p.water_density * p.propeller_diameter**4
    return float(half + math.sqrt(half**2 + drag / per_square))


def top_speed(p: Any) -> float:
    """The speed at which drag meets the thrust at the propeller's highest rate (m/s)."""
    rate, scale = p.propeller_rpm / 60, p.water_density * p.propeller_diameter**4
    linear = p.linear_drag[0] + scale * rate * p.thrust_slope / p.propeller_diameter
    at_rest = scale * p.thrust_coefficient * rate**2
    return float(2 * at_rest / (linear + math.sqrt(linear**2 + 4 * p.quadratic_drag[0] * at_rest)))


def turning_radius(layout: FinLayout, p: Any, speed: float, angle: float) -> float:
    """The radius of a steady level turn (m), with the rudder at `angle` (rad).

    The propeller runs at its rate for `speed` (m/s). The result is NaN if the trial diverges, and
    infinite if the torpedo goes straight.
    """
    trial = _LevelTrial(layout, p, speed)
    for _ in range(_TRIAL_STEPS):
        trial.step(angle)
        if not abs(trial.rate) * trial.dt < 1:
            return math.nan
    return math.hypot(*trial.velocity) / trial.rate if trial.rate else math.inf


def tightest_turn(layout: FinLayout, p: Any, speed: float, widest: float) -> float:
    """The radius of the tightest turn that the torpedo can both make and leave (m).

    A directionally unstable hull turns tightly, and then goes on turning against full opposite
    rudder. The search for a wider turn ends at `widest` (m).
    """
    radius = turning_radius(layout, p, speed, p.fin_limit)
    while 0 < radius < widest:
        if overshoot(layout, p, speed, radius / BEYOND_PLANS) <= _MOST_OVERSHOOT:
            break
        radius *= _WIDENING
    return radius


def overshoot(layout: FinLayout, p: Any, speed: float, radius: float) -> float:
    """The overshoot (rad) under full opposite rudder, from a steady turn of `radius` (m)."""
    trial, turned = _LevelTrial(layout, p, speed), 0.0
    for _ in range(_TRIAL_STEPS // 2):
        trial.rate = math.hypot(*trial.velocity) / radius
        trial.step(0.0)
    for _ in range(_TRIAL_STEPS):
        trial.step(-p.fin_limit)
        if trial.rate <= 0 or turned > math.pi:
            break
        turned += trial.rate * trial.dt
    return turned


class _LevelTrial:
    """A manoeuvre in surge, sway and yaw alone, at the propeller's rate for `speed` (m/s)."""

    def __init__(self, layout: FinLayout, p: Any, speed: float) -> None:
        self._layout, self._p = layout, p
        self._body = np.zeros(FINS + len(layout.fins))
        self._body[PROPELLER] = rate_for(p, speed)
        self.velocity, self.rate = (speed, 0.0, 0.0), 0.0
        self.dt = _TRIAL_LENGTHS * layout.length / (speed * _TRIAL_STEPS)

    def step(self, rudder: float) -> None:
        """Advance by `dt`, with the rudder at the angle `rudder` to port (rad)."""
        layout, p, v, omega = self._layout, self._p, self.velocity, (0.0, 0.0, self.rate)
        self._body[FINS:] = rudder * layout.fins[:, TO_PORT]
        acting = _ZERO, *loads(layout, p, self._body, v, omega), p.added_coriolis
        (surge, sway, _), (_, _, rate) = accelerated(p, v, omega, v, omega, *acting, self.dt)
        self.velocity, self.rate = (surge, sway, 0.0), float(rate)
