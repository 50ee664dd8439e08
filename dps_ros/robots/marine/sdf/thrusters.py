"""A model's Thruster plugins."""

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element

from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array
from dps_ros.robots.descriptions.sdf_elements import is_true, named, number
from dps_ros.robots.descriptions.sdf_frames import Part
from dps_ros.robots.marine.sdf.body import Body

USUAL_LIMIT = 1000.0
"""Gazebo's limit on a thruster's command, where the plugin gives none (N or rad/s)."""


class SdfThruster(NamedTuple):
    """One Thruster plugin, in the body frame."""

    plugin: Element
    position: Array
    direction: Array
    """The direction of the force under a positive command."""
    limits: tuple[float, float]
    """The greatest force forwards and in reverse, as positive numbers (N)."""
    dead_band: float
    per_square: float
    """The force over the square of the propeller's rate (N s²)."""
    takes_rate: bool
    """Whether the command is that rate (rad/s), and not the force."""
    propeller: Element
    """The link that the thruster turns."""

    @property
    def inertia(self) -> float:
        """The propeller's least moment (kg m²)."""
        return min(number(self.propeller, f"inertial/inertia/i{axis * 2}", 1) for axis in "xyz")

    @property
    def spin_up(self) -> float:
        """The time constant of the loop that turns the propeller (s); infinite if it has none."""
        if is_true(self.plugin.findtext("velocity_control")):
            return math.inf
        return self.inertia / (number(self.plugin, "p_gain", 0.1) or math.ulp(1))


def thrusters_of(body: Body) -> list[SdfThruster]:
    """The model's thrusters, in the file's order. A model with none raises `InputError`."""
    plugins = body.systems("Thruster")
    if not plugins:
        raise InputError(f"{named(body.model.element)}: has no <plugin> Thruster")
    return [_thruster(body, plugin) for plugin in plugins]


def _thruster(body: Body, plugin: Part) -> SdfThruster:
    element, model = plugin.element, plugin.model
    assert model is not None
    name = element.findtext("joint_name")
    if not name:
        raise InputError(f"{named(element)}: has no <joint_name>")
    joint = model.find(name, element, ("joint",))
    if joint.element.get("type") not in ("revolute", "continuous"):
        raise InputError(f"{named(joint.element)}: must be revolute, since a Thruster turns it")
    link = joint.child()
    most, least = (
        number(element, f"{key}_thrust_cmd", sign * USUAL_LIMIT)
        for key, sign in (("max", 1), ("min", -1))
    )
    if most <= 0 or least > 0:
        key = "max_thrust_cmd" if most <= 0 else "min_thrust_cmd"
        raise InputError(f"<{key}> of the Thruster on '{name}': leaves 0 outside its range")
    coefficient = number(element, "thrust_coefficient", number(element, "alpha_1", 1))
    diameter = number(element, "propeller_diameter", 0.02)
    per_square = abs(coefficient) * number(element, "fluid_density", 1000) * diameter**4
    if per_square <= 0:
        raise InputError(f"<thrust_coefficient> of the Thruster on '{name}': gives no thrust")
    # A force acts along the joint's axis, whichever way the coefficient turns the propeller.
    direction, limits = body.frame[:3, :3].T @ joint.axis(), (most, abs(least))
    takes_rate = is_true(element.findtext("use_angvel_cmd"))
    if takes_rate:
        direction = direction if coefficient > 0 else -direction
        limits = per_square * most**2, per_square * least**2
    position, dead_band = body.local(link.pose())[1], number(element, "deadband", 0)
    return SdfThruster(
        element, position, direction, limits, dead_band, per_square, takes_rate, link.element
    )
