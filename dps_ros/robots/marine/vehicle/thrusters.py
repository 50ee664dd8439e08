"""From a velocity command to the force on the hull: the velocity loop, allocation, thrusters."""

from typing import Any, NamedTuple

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.maths.arrays import Array, Mask
from dps_ros.maths.compiled import kernel
from dps_ros.maths.numerics import clip
from dps_ros.robots.marine.hull_settings import Six
from dps_ros.robots.marine.vehicle.settings import Geometry, Properties

# Where the thrusters cannot give every axis its own, roll and pitch are left to the buoyancy.
_AXIS_WEIGHTS = np.array([1, 1, 1, 0.01, 0.01, 1])
_NEGLIGIBLE = 1e-9
_SHORTEST_LEVER = 0.03  # m

PHYSICS_STEP = 0.025

# The columns of `ThrusterLayout.thrusters`.
CONFIGURATION, ALLOCATION, UPRIGHT, MIXER = 0, 6, 12, 13


class ThrusterLayout(NamedTuple):
    """What the vehicle's own software knows of it."""

    thrusters: Array
    """A row a thruster: its force and moment for 1 N, its share of a demand on each axis,
    whether it stands upright, and its factor on each axis in a mixer such as ArduSub's."""
    linear_drag: Six
    quadratic_drag: Six
    step: float = PHYSICS_STEP
    """The longest step of the integration (s)."""


def layout_of(geometry: Geometry, properties: Properties) -> ThrusterLayout:
    """Allocate by the weighted pseudo-inverse of the thrust configuration matrix."""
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
    """Upright thrusters serve heave, roll and pitch, and the others the rest. The most is 1."""
    effects = configuration * (upright[:, None] == np.array([0, 0, 1, 1, 1, 0], dtype=bool))
    return np.asarray(effects / np.maximum(np.abs(effects).max(axis=0), _SHORTEST_LEVER))


def allocation(layout: ThrusterLayout) -> Array:
    """Each thruster's force for a demand of 1 on each axis: (thrusters, 6)."""
    return layout.thrusters[:, 6:12]


def authority(layout: ThrusterLayout) -> Array:
    """For each axis, the share of a demand on it that the thrusters can deliver."""
    table = layout.thrusters
    return np.asarray(
        (table[:, CONFIGURATION:ALLOCATION] * table[:, ALLOCATION:UPRIGHT]).sum(axis=0)
    )


def spreads(properties: Properties) -> dict[str, Any]:
    """The standard deviation of each key of this loop before a fit."""
    return {
        "shared_saturation": 0.7,
        "velocity_gain": [0.5, 0.5, 0.5, 0, 0, 0.5] * np.array(properties.velocity_gain),
        "integral_rate": 0.4,
        "feedforward": 0.5,
    }


@kernel
def axis_limit(table: Array, limits: Array, axis: int) -> float:
    """The demand on an axis at which the first thruster reaches its limit."""
    load = _NEGLIGIBLE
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
    """A PI loop with the expected drag fed forward. `memory` has the integrals, then the limits."""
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
    """The six loops' forces and moments. `up` is the world's, and all are in the body frame."""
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
    """Move each thruster's force towards its share of `demand`, and return their sum on the hull.

    `forces` has each thruster's force, and then room for as many numbers.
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
    """Move each thruster's force towards its own demand (N), and return their sum on the hull."""
    x = y = z = k = m = n = 0.0
    for i in range(len(table)):
        steady = p.thruster_efficiency[i] * clip(demanded[i], p.thruster_limit[i])
        steady *= 1.0 if steady > 0 else p.thruster_reverse
        forces[i] = force = forces[i] + lag * (steady - forces[i])
        x, y, z = x + force * table[i, 0], y + force * table[i, 1], z + force * table[i, 2]
        k, m, n = k + force * table[i, 3], m + force * table[i, 4], n + force * table[i, 5]
    return x, y, z, k, m, n
