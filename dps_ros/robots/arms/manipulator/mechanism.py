"""A manipulator's MuJoCo model with its ranges and clearances, which all its parts share."""

import copy
import math
import threading
from typing import Any

import numpy as np

from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import rotation_of
from dps_ros.maths.numerics import substeps
from dps_ros.robots.arms.manipulator import dynamics, kinematics, queries
from dps_ros.robots.arms.manipulator.description import Description
from dps_ros.robots.arms.manipulator.layout import (
    ACCELERATION,
    HIGH,
    JERK,
    POSTURE,
    SPEED,
    ManipulatorLayout,
    Pairs,
)
from dps_ros.robots.arms.manipulator.model import Model
from dps_ros.robots.arms.manipulator.pairs import as_built, candidate_pairs, pairs_of
from dps_ros.robots.arms.manipulator.settings import ManipulatorSettings
from dps_ros.robots.arms.manipulator.simulated_urdf import PAYLOAD, simulated_urdf
from dps_ros.robots.arms.manipulator.solids import obstacles_of
from dps_ros.robots.axes import Axes
from dps_ros.robots.robot import Margins

_LIMIT_TOLERANCE = 0.02
"""How far the fence lies beyond the range in which the joints are kept (rad or m)."""
_OUTWARDS: Array = np.array([[-_LIMIT_TOLERANCE], [_LIMIT_TOLERANCE]])
_UNLIMITED = 1e3
"""The bound that stands for no limit on a joint's position or speed (SI units)."""
_SEARCH_STOP_FACTOR = 1.1
"""The factor on `stop_time` in a search, so that its best policy does not graze the limit."""


class Mechanism:
    """The arm of `task.urdf` among its obstacles."""

    def __init__(self, settings: ManipulatorSettings) -> None:
        self.settings, self.stop_time = settings, settings.stop_time
        self._brakes = True
        self.description = description = Description(settings)
        self.urdf = simulated_urdf(description)
        self.obstacles = obstacles_of(settings)
        self.model = model = Model(description, self.urdf, self.obstacles)
        joints = description.steered
        self.ranges = np.array([[joint.low, joint.high, joint.speed, 0] for joint in joints]).T
        unramped = np.full((2, len(joints)), np.inf)
        self.ranges = np.vstack([self.ranges.clip(-_UNLIMITED, _UNLIMITED), unramped]).copy("C")
        self.axes = Axes(tuple(joint.name for joint in joints))
        self.axes.endless = tuple(joint.name for joint in joints if joint.kind == "continuous")
        self.axes.top_speeds = self.ranges[SPEED]
        levers = [model.by_leader(model.geom_levers(geom)) for geom in range(model.mj.ngeom)]
        self._levers = np.max([np.zeros(len(joints)), *levers], axis=0)
        self._orientation = np.zeros(0)
        self._use(candidate_pairs(model, settings, description.links))
        sampled = self.ranges[: HIGH + 1].clip(-math.tau, math.tau)
        self._use(as_built(model, self.pairs, sampled, self.distances))

    def prepare(self, start: Array, period: float, fence: Array | None, rates: Array) -> Array:
        """Carry out `Robot.prepare`, and return a fence that lies within the joints' limits."""
        self.model.mj.opt.timestep = period / substeps(period, dynamics.PHYSICS_STEP)
        limits = self.ranges[: HIGH + 1] + _OUTWARDS
        for name, value, (low, high) in zip(self.axes.names, start, limits.T, strict=True):
            if not low < value < high:
                inner = f"{low + _LIMIT_TOLERANCE:.4g} to {high - _LIMIT_TOLERANCE:.4g}"
                raise SettingError(
                    "start", f"{name} is at {value:g}, outside its limits of {inner}"
                )
        fence = limits if fence is None else fence.clip(*limits)
        self.ranges[: HIGH + 1] = fence - _OUTWARDS
        self.ranges[POSTURE], self.ranges[SPEED] = start, np.minimum(self.ranges[SPEED], rates[0])
        self.ranges[ACCELERATION], self.ranges[JERK] = rates[1:]
        if (wanted := self.settings.orientation) is not None:
            turn = self.posed(start).xmat[self.model.mj.body(self.description.tool).id]
            self._orientation = (turn if wanted == "start" else rotation_of(wanted)).flatten()
        # An arm may be folded tightly at its start, as long as it does not touch itself.
        at_start, clearance = self.distances(start), self.pairs.clearance
        folded = (at_start > 0) & ~np.isin(self.pairs.geoms[:, 1], self.model.outside)
        clearance = np.where(folded, np.minimum(clearance, at_start / 2), clearance)
        self._use(self.pairs._replace(clearance=clearance))
        return np.asarray(fence)

    @property
    def layout(self) -> ManipulatorLayout:
        """The data that the kernels read, with this thread's own MuJoCo objects."""
        if not hasattr(self._threads, "layout"):
            self._threads.objects = model, physics, query = self.model.open()
            count, payload = self.axes.count, model.body(PAYLOAD).id
            self._threads.layout = ManipulatorLayout(
                model._address,
                self.model.views(physics),
                self.model.views(query),
                model.body_mass[payload : payload + 1],
                model.opt.timestep,
                self.model.joints,
                self.model.own_rows,
                self.ranges,
                self._levers,
                pairs_of(self.pairs.geoms, self.pairs.clearance, self.pairs.reach),
                self._orientation,
                self.model.length,
                self.stop_time,
                self._brakes,
                np.zeros((6, count)),
                np.zeros((kinematics.SCRATCH_ROWS, max(count, 6))),
            )
        layout: ManipulatorLayout = self._threads.layout
        return layout

    def distances(self, state: Array) -> Array:
        """The distance between each of the `pairs` in `state` (m)."""
        return queries.distances(self.layout, np.array(state[: self.axes.count], dtype=float))

    def posed(self, state: Array) -> Any:
        """MuJoCo's data at the joints of `state`, until this thread's next query."""
        queries.pose(self.layout, np.array(state[: self.axes.count], dtype=float))
        return self._threads.objects[2]

    def with_margins(self, margins: Margins) -> "Mechanism":
        """A copy with other clearances, and another time to stop."""
        variant, clearance = copy.copy(self), 0 * self.pairs.clearance
        variant.stop_time, variant._brakes = 0.0, margins is Margins.WIDE
        if margins is Margins.WIDE:
            variant.stop_time, usual = _SEARCH_STOP_FACTOR * self.stop_time, self.pairs.clearance
            wider = usual + self.settings.search_margin * usual / (self.settings.clearance or 1)
            clearance = np.clip(0.9 * self.distances(self.ranges[POSTURE]), usual, wider)
        variant._use(self.pairs._replace(clearance=clearance))
        return variant

    def _use(self, pairs: Pairs) -> None:
        self.pairs, self._threads = pairs, threading.local()


class OfMechanism:
    """A mixin for the parts of a manipulator whose kernels read the mechanism's layout."""

    def __init__(self, mechanism: Mechanism) -> None:
        self._mechanism, self.axes = mechanism, mechanism.axes

    @property
    def data(self) -> ManipulatorLayout:
        """The layout of the calling thread."""
        return self._mechanism.layout
