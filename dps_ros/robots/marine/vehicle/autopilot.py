"""The model's velocity loop and allocation, run on measured states for a vehicle that has none."""

import dataclasses

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import matrix_from_xyzw, wxyz_from_angles
from dps_ros.robots.marine.vehicle.robot import Vehicle
from dps_ros.robots.marine.vehicle.settings import VehicleConditions
from dps_ros.robots.marine.vehicle.thrusters import axis_limit, demands, thrust

_LONGEST_STEP = 0.2
"""The most time that one update may add to the integrators (s)."""


class Autopilot:
    """A PI velocity loop and thrust allocation, with the gains and limits of `conditions`."""

    def __init__(self, vehicle: Vehicle, conditions: VehicleConditions) -> None:
        # What it asks of the thrusters is what perfect ones would give.
        perfect = {"thruster_efficiency": 1.0, "thruster_reverse": 1.0, "thruster_dead_band": 0.0}
        self._record = vehicle.dynamics.record(dataclasses.replace(conditions, **perfect))  # type: ignore[arg-type]
        self._layout, self._count = vehicle.sheet.layout, vehicle.thrusters
        table, limits = self._layout.thrusters, self._record.thruster_limit
        self._memory = np.array([0.0] * 6 + [axis_limit(table, limits, axis) for axis in range(6)])
        self._seconds: float | None = None

    def reset(self) -> None:
        """Empty the integrators."""
        self._memory[:6], self._seconds = 0.0, None

    def forces(self, command: Array, state: Array, seconds: float) -> Array:
        """Each thruster's force (N), for a state that was measured at `seconds`."""
        step = 0.0 if self._seconds is None else min(max(seconds - self._seconds, 0), _LONGEST_STEP)
        self._seconds = seconds
        w, x, y, z = wxyz_from_angles(*state[3:6])
        to_world = matrix_from_xyzw(x, y, z, w)
        v, omega = (tuple(rates @ to_world) for rates in (state[6:9], state[[10, 11, 9]]))
        up, forces = tuple(to_world[2]), np.zeros(2 * self._count)
        demand = demands(self._layout, self._record, command, v, omega, up, self._memory, step)
        thrust(self._layout.thrusters, self._record, demand, forces, 1.0)
        return forces[: self._count]
