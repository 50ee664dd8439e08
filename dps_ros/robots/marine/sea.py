"""The layered current, and the parts of a vehicle's model and picture that depend on it."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dps_ros.config.schema import Triple, setting
from dps_ros.maths.arrays import Array, Mask
from dps_ros.maths.compiled import kernel
from dps_ros.robots.dynamics import Dynamics, Sensing
from dps_ros.robots.picture import Picture, Water

_LEVEL_TASK_EXTENT = 1.0
"""The range of depth within which a task counts as level (m)."""
_AFLOAT_HEIGHT = -0.25
"""The height above which part of a hull may be out of the water (m)."""


@dataclass(frozen=True)
class Sea(Sensing):
    """The model parameters that every vehicle has: the current, and the heading at the start."""

    current: Triple = setting(
        (-0.55, 0.05, 0.0), "The current below the layer (m/s, ENU).", at_least=-10, at_most=10
    )
    layer_depth: float = setting(2.0, "The depth at which the current begins (m).", at_least=0)
    current_noise: float = setting(
        0.0, "Each episode scales the current by 1 + this N(0, 1).", at_least=0, at_most=1
    )
    current_growth: float = setting(
        0.0,
        "The share by which the current grows each metre below the layer.",
        at_least=-1,
        at_most=1,
    )
    current_turn: float = setting(0.0, "How the current turns below the layer (rad/m).")
    heading: float = setting(0.0, "The heading at the start (rad, from east towards north).")


@kernel
def current_at(sea: Sea, current: Triple, z: float, edge: float) -> Triple:
    """The current at the height `z` (m), from `current` below the layer (m/s, ENU).

    It ramps up over the depth `edge` (m), and grows and turns with depth as `sea` says.
    """
    below = -z - sea.layer_depth
    share = min(max(below / edge + 0.5, 0.0), 1.0) * (1 + sea.current_growth * below)
    east, north, up = current
    if sea.current_turn != 0:
        cos, sin = math.cos(sea.current_turn * below), math.sin(sea.current_turn * below)
        east, north = cos * east - sin * north, sin * east + cos * north
    return share * east, share * north, share * up


def sea_ranges(sea: Sea) -> dict[str, Any]:
    """[low, high] for the current (m/s) and the layer's depth (m), around the believed ones."""
    current, spread = np.array(sea.current), np.array([0.1, 0.1, 0.0])
    return {
        "current": [(current - spread).tolist(), (current + spread).tolist()],
        "layer_depth": [max(sea.layer_depth - 0.4, 0), sea.layer_depth + 0.4],
    }


class SeaDynamics(Dynamics):
    """A model whose disturbance is the current."""

    surroundings = ("current",)

    def uncertainty(self, conditions: Any, extent: Array) -> dict[str, Any]:
        sea = {"current": [0.2, 0.2, 0], "layer_depth": 0.8}
        if extent[2] > _LEVEL_TASK_EXTENT:  # At one depth these would only blur the current.
            sea |= {"current_growth": 0.03, "current_turn": 0.05}
        return super().uncertainty(conditions, extent) | sea

    def unmodelled(self, states: Array) -> Mask:
        """A mask of the height, the tilt and their rates while afloat: the surface sets those."""
        upright = ~np.isin(np.arange(states.shape[1]) % self.axes.coordinates, (0, 1, 3))
        return np.outer(states[:, 2] > _AFLOAT_HEIGHT, upright)

    def variability(self, conditions: Sea) -> float:
        return conditions.current_noise

    def disturbed(self, conditions: Sea, scale: float) -> Sea:
        east, north, up = (float(scale * speed) for speed in conditions.current)
        return dataclasses.replace(conditions, current=(east, north, up))

    def starting_like(self, conditions: Sea, state: Array) -> Sea:
        return dataclasses.replace(conditions, heading=float(state[3]))


class SeaPicture(Picture):
    """A vehicle as it is drawn: a point with an attitude, in the water."""

    def attitude(self, state: Array) -> Triple:
        heading, roll, pitch = np.append(state[3 : len(state) // 2], [0, 0])[:3].tolist()
        return heading, roll, pitch

    def water(self, conditions: Sea) -> Water:
        seabed = getattr(conditions, "seabed_depth", None)
        return Water(conditions.current, conditions.layer_depth, seabed)
