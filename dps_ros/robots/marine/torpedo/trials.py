"""What a data sheet's torpedo can do in still water, from its own equations."""

import math
from typing import Any

import numpy as np

from dps_ros.robots.marine.rigid_body import accelerated
from dps_ros.robots.marine.torpedo.dynamics import FINS, PROPELLER, loads
from dps_ros.robots.marine.torpedo.layout import TO_PORT, Layout

_ZERO = (0.0, 0.0, 0.0)
_LENGTHS, _STEPS = 40, 800  # The way in which a turn settles, in hull lengths.


def rate_for(p: Any, speed: float) -> float:
    """The propeller's rate (1/s) whose thrust meets the drag at `speed` (m/s)."""
    drag = (p.linear_drag[0] + p.quadratic_drag[0] * speed) * speed
    half = p.thrust_slope * speed / (2 * p.propeller_diameter * p.thrust_coefficient)
    per_square = p.thrust_coefficient * p.water_density * p.propeller_diameter**4
    return float(half + math.sqrt(half**2 + drag / per_square))


def top_speed(p: Any) -> float:
    """At its highest rate (m/s)."""
    rate, scale = p.propeller_rpm / 60, p.water_density * p.propeller_diameter**4
    linear = p.linear_drag[0] + scale * rate * p.thrust_slope / p.propeller_diameter
    at_rest = scale * p.thrust_coefficient * rate**2
    return float(2 * at_rest / (linear + math.sqrt(linear**2 + 4 * p.quadratic_drag[0] * at_rest)))


def turning_radius(layout: Layout, p: Any, speed: float, angle: float) -> float:
    """That of its level turn (m), with the rudder at `angle` (rad) and the rate for `speed`."""
    body = np.zeros(FINS + len(layout.fins))
    body[PROPELLER], body[FINS:] = rate_for(p, speed), angle * layout.fins[:, TO_PORT]
    v, omega, dt = (speed, 0.0, 0.0), _ZERO, _LENGTHS * layout.length / (speed * _STEPS)
    for _ in range(_STEPS):
        acting = _ZERO, *loads(layout, p, body, v, omega), p.added_coriolis
        (u, sway, _), (_, _, r) = accelerated(p, v, omega, v, omega, *acting, dt)
        v, omega = (u, sway, 0.0), (0.0, 0.0, r)
        if not abs(r) * dt < 1:
            return math.nan
    return float(math.hypot(*v) / omega[2]) if omega[2] else math.inf
