"""The generic autopilot: a PI velocity loop, thrust allocation and the thrusters' response."""

from typing import Any, NamedTuple

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.maths.arrays import Array, Mask
from dps_ros.maths.compiled import kernel
from dps_ros.maths.numerics import clip
from dps_ros.robots.marine.hull_settings import Six
from dps_ros.robots.marine.vehicle.settings import Geometry, Properties

_AXIS_WEIGHTS = np.array([1, 1, 1, 0.01, 0.01, 1])
"""The axes' weights in allocation. If not all can be served, roll and pitch are left to buoyancy.
"""
_NEGLIGIBLE_LOAD = 1e-9
"""A floor on the load per unit of demand, so that an axis with no thruster has a finite limit."""
_SHORTEST_LEVER = 0.03
"""The least lever arm that the mixer scales up to a factor of 1 (m)."""

PHYSICS_STEP = 0.025
"""The default integration step (s)."""

# The first column of each block of `ThrusterLayout.thrusters`.
CONFIGURATION = 0
ALLOCATION = 6
UPRIGHT = 12
MIXER = 13


class ThrusterLayout(NamedTuple):
    """What the vehicle's own software knows: the thrusters' table, and the drag to feed forward."""

    thrusters: Array
    """A row for each thruster: (thrusters, 19).

    It holds the thruster's force and moment for 1 N, its share of a demand on each axis, whether it
    stands upright, and its factor on each axis in a mixer such as ArduSub's.
    """
    linear_drag: Six
    quadratic_drag: Six
    step: float = PHYSICS_STEP
    """The longest step of the integration (s)."""


def layout_of(geometry: Geometry, properties: Properties) -> ThrusterLayout:
    """The layout, allocating by the weighted pseudo-inverse of the thrust configuration matrix."""
    positions = np.array([thruster.position for thruster in geometry.thrusters])
    directions = np.array([thruster.direction for thruster in geometry.thrusters])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    configuration = np.hstack([directions, np.cross(positions, directions)])
    inverse = np.linalg.pinv((configuration * _AXIS_WEIGHTS).T, rcond=1e-7)
    # Rounded, so that the last bits of the linear algebra library stay out of the rewards.
    allocation = (inverse * _AXIS_WEIGHTS).round(9)
    upright = np.abs(directions[:, 2]) > 0.7
    table = np.column_stack([configuration, allocation, upright, _mixer(configuration, upright)])
    return ThrusterLayout(table, properties.linear_drag, properties.quadratic_drag)


def _mixer(configuration: Array, upright: Mask) -> Array:
    """The mixer's factors, (thrusters, 6), scaled so that the largest on an axis is at most 1.

    Upright thrusters serve heave, roll and pitch, and the others serve the rest.
    """
    effects = configuration * (upright[:, None] == np.array([0, 0, 1, 1, 1, 0], dtype=bool))
    return np.asarray(effects / np.maximum(np.abs(effects).max(axis=0), _SHORTEST_LEVER))


def allocation(layout: ThrusterLayout) -> Array:
    """Each thruster's force for a demand of 1 on each axis: (thrusters, 6)."""
    return layout.thrusters[:, ALLOCATION:UPRIGHT]


def authority(layout: ThrusterLayout) -> Array:
    """The share of a demand on each axis that the thrusters can deliver: (6,)."""
    table = layout.thrusters
    return np.asarray(
        (table[:, CONFIGURATION:ALLOCATION] * table[:, ALLOCATION:UPRIGHT]).sum(axis=0)
    )


def spreads(properties: Properties) -> dict[str, Any]:
    """The prior standard deviation of each of the generic loop's keys in a fit."""
    return {
        "shared_saturation": 0.7,
        "velocity_gain": [0.5, 0.5, 0.5, 0, 0, 0.5] * np.array(properties.velocity_gain),
        "integral_rate": 0.4,
        "feedforward": 0.5,
    }


@kernel
def axis_limit(table: Array, limits: Array, axis: int) -> float:
    """The demand on an axis at which the first thruster reaches its limit."""
    load = _NEGLIGIBLE_LOAD
    for i in range(len(table)):
        load = max(load, abs(table[i, ALLOCATION + axis]) / limits[i])
    return 1 / load


@kernel
def velocity_loop(
    layout: ThrusterLayout,
    p: Any,
    axis: int,
    wanted: float,
    actual: float,
    memory: Array,
    dt: float,
) -> float:
    """One axis's demand (N or N m), from a PI loop with drag feedforward and anti-windup.

    `wanted` and `actual` are in m/s or rad/s. `memory` has the six integrals, then the six limits.
    """
    drag = (layout.linear_drag[axis] + layout.quadratic_drag[axis] * abs(wanted)) * wanted
    push = p.velocity_gain[axis] * (wanted - actual)
    demand = p.feedforward * drag + push + memory[axis]
    limited = clip(demand, memory[6 + axis])
    if limited == demand or demand * push < 0:  # No wind-up against the limit.
        memory[axis] += p.integral_rate * push * dt
    return limited


@kernel
def demands(
    layout: ThrusterLayout,
    p: Any,
    command: Array,
    v: Triple,
    omega: Triple,
    up: Triple,
    memory: Array,
    dt: float,
) -> Six:
    """The wrench that the six velocity loops demand (N, N m).

    The velocity `v` (m/s), the angular velocity `omega` (rad/s), the world's z axis `up` and the
    result are all in the body frame.
    """
    return (
        velocity_loop(layout, p, 0, command[0], v[0], memory, dt),
        velocity_loop(layout, p, 1, command[1], v[1], memory, dt),
        velocity_loop(layout, p, 2, command[2], v[2], memory, dt),
        velocity_loop(layout, p, 3, -p.levelling_gain * up[1], omega[0], memory, dt),
        velocity_loop(layout, p, 4, p.levelling_gain * up[0], omega[1], memory, dt),
        velocity_loop(layout, p, 5, command[3], omega[2], memory, dt),
    )


@kernel
def thrust(table: Array, p: Any, demand: Six, forces: Array, lag: float) -> Six:
    """Allocate the wrench `demand`, and return the wrench that the thrusters give (N, N m).

    Saturation, the dead band, the efficiency and the loss in reverse all apply.

    Args:
        table: `ThrusterLayout.thrusters`.
        p: The model parameters.
        demand: The force and the moment wanted, in the body frame (N, N m).
        forces: Each thruster's force (N), updated in place, then as many numbers of scratch space.
        lag: The share of the gap to its steady value that each force closes in this step.
    """
    count, level_load, upright_load = len(table), 1.0, 1.0
    for i in range(count):
        share = 0.0
        for axis in range(6):
            share += table[i, ALLOCATION + axis] * demand[axis]
        forces[count + i] = load = share / p.thruster_limit[i]
        if table[i, UPRIGHT]:
            upright_load = max(upright_load, abs(load))
        else:
            level_load = max(level_load, abs(load))
    level = 1 + p.shared_saturation * (1 / level_load - 1)
    upright = 1 + p.shared_saturation * (1 / upright_load - 1)
    x = y = z = k = m = n = 0.0
    for i in range(count):
        load = forces[count + i] * (upright if table[i, UPRIGHT] else level)
        limit = p.thruster_limit[i]
        dead = min(p.thruster_dead_band, 0.99 * limit)
        size = max(min(abs(load), 1.0) * limit - dead, 0.0) * limit / (limit - dead)
        steady = p.thruster_efficiency[i] * (size if load > 0 else -p.thruster_reverse * size)
        forces[i] = force = forces[i] + lag * (steady - forces[i])
        x, y, z = x + force * table[i, 0], y + force * table[i, 1], z + force * table[i, 2]
        k, m, n = k + force * table[i, 3], m + force * table[i, 4], n + force * table[i, 5]
    return x, y, z, k, m, n


@kernel
def as_demanded(table: Array, p: Any, demanded: Array, forces: Array, lag: float) -> Six:
    """Move each of `forces` towards its own demand (N), and return their wrench on the hull."""
    x = y = z = k = m = n = 0.0
    for i in range(len(table)):
        steady = p.thruster_efficiency[i] * clip(demanded[i], p.thruster_limit[i])
        steady *= 1.0 if steady > 0 else p.thruster_reverse
        forces[i] = force = forces[i] + lag * (steady - forces[i])
        x, y, z = x + force * table[i, 0], y + force * table[i, 1], z + force * table[i, 2]
        k, m, n = k + force * table[i, 3], m + force * table[i, 4], n + force * table[i, 5]
    return x, y, z, k, m, n
