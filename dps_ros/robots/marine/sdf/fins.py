"""A model's LiftDrag plugins, and with them the values of a torpedo's data sheet."""

import math
from typing import Any, NamedTuple

import numpy as np

from dps_ros.errors import InputError
from dps_ros.maths.arrays import Array
from dps_ros.robots.descriptions.sdf_elements import is_true, named, number, numbers
from dps_ros.robots.descriptions.sdf_frames import Part
from dps_ros.robots.marine.sdf.body import Body, link_of
from dps_ros.robots.marine.sdf.thrusters import SdfThruster

_WIDEST_ANGLE = 0.6
"""The greatest fin limit, which a joint with no limits also gets (rad)."""
_LEAST_ALIGNMENT = 0.95
"""The least cosine of the angle between the propeller's axis and the hull's."""


class SdfFin(NamedTuple):
    """One LiftDrag plugin, in the body frame."""

    plugin: Part
    joint: Part | None
    """The joint that turns the fin, or None for a fixed fin."""
    position: Array
    direction: Array
    """The direction of the lift at a positive angle of that joint."""
    effect: float
    """The fin's angle of attack over the joint's angle."""

    def value(self, tag: str, default: float) -> float:
        """The number in the plugin's `tag`, or else Gazebo's `default`."""
        return number(self.plugin.element, tag, default)


def fins_of(body: Body) -> list[SdfFin]:
    """The model's fins, in the file's order."""
    return [_fin(body, plugin) for plugin in body.systems("LiftDrag")]


def is_torpedo(body: Body) -> bool:
    """Whether the model has one propeller, and fins that move."""
    return len(body.systems("Thruster")) == 1 and any(fin.joint for fin in fins_of(body))


def torpedo_values(body: Body, propeller: SdfThruster) -> dict[str, Any]:
    """The values of a torpedo's data sheet, but for the hull's. A fixed fin counts as hull lift."""
    everything = fins_of(body)
    fins = [fin for fin in everything if fin.joint]
    fixed = [fin for fin in everything if not fin.joint]
    density = fins[0].value("air_density", 1.2)
    if density < 900:
        raise InputError(f"<air_density> of {named(fins[0].plugin.element)}: must be the water's")
    if abs(propeller.direction[0]) < _LEAST_ALIGNMENT:
        raise InputError("the Thruster <plugin> does not push along the fins' <forward>")
    if propeller.position[0] > 0:
        cause = "points to the propeller; it must be the way that the vehicle goes"
        raise InputError(f"<forward> of {named(fins[0].plugin.element)}: {cause}")
    lifts = np.array(
        [
            density * fin.value("area", 1) * fin.value("cla", 1) * fin.direction[1:] ** 2 / 2
            for fin in fixed
        ]
    ).reshape(-1, 2)
    stall = min(*(fin.value("alpha_stall", math.pi / 2) for fin in fins), 1.0)
    diameter = number(propeller.plugin, "propeller_diameter", 0.02)
    rate = math.sqrt(propeller.limits[0] / propeller.per_square)
    lacks_coriolis = all(
        is_true(plugin.element.findtext("disable_coriolis")) for plugin in body.hydrodynamics
    )
    return {
        "water_density": density,
        "added_coriolis": 0.0 if lacks_coriolis else 1.0,
        "hull_lift": lifts.sum(axis=0),
        "centre_of_lift": lifts.sum(axis=1)
        @ [fin.position[0] for fin in fixed]
        / (lifts.sum() or 1),
        "propeller_diameter": diameter,
        "propeller_rpm": 60 * rate / math.tau,
        "thrust_coefficient": propeller.per_square * math.tau**2 / (density * diameter**4),
        "propeller_lag": 0.0,
        "fins": [
            {"position": fin.position, "direction": fin.direction, "area": fin.value("area", 1)}
            for fin in fins
        ],
        "fin_lift": [fin.value("cla", 1) for fin in fins],
        "fin_efficiency": [fin.effect for fin in fins],
        "fin_stall": stall,
        "fin_drag": 2 * abs(fins[0].value("cda", 0.01)) / stall,  # Gazebo's is linear.
        "fin_limit": min(_limit(fin.joint) for fin in fins if fin.joint),
    }


def _fin(body: Body, plugin: Part) -> SdfFin:
    link, element = link_of(plugin), plugin.element
    turn, origin = body.local(link.pose())
    forward = body.local_vector(plugin, "forward", [1, 0, 0])
    upward = body.local_vector(plugin, "upward", [0, 0, 1])
    if not np.cross(forward, upward).any():
        raise InputError(f"<upward> of {named(element)}: must be across its <forward>")
    forward, upward = forward / np.linalg.norm(forward), upward / np.linalg.norm(upward)
    assert plugin.model is not None
    if name := element.findtext("control_joint_name"):
        joint: Part | None = plugin.model.find(name, element, ("joint",))
        effect = number(element, "control_joint_rad_to_cl", 4) / (number(element, "cla", 1) or 1)
    else:
        joint = next((hinge for hinge in body.model.each("joint") if _turns(hinge, link)), None)
        effect = (
            float(np.cross(body.frame[:3, :3].T @ joint.axis(), forward) @ upward) if joint else 0.0
        )
    position = origin + turn @ numbers(element, "cp", [0, 0, 0])
    return SdfFin(
        plugin,
        joint if abs(effect) > 1e-3 else None,
        position,
        math.copysign(1, effect) * upward,
        abs(effect),
    )


def _turns(joint: Part, link: Part) -> bool:
    is_hinge = joint.element.get("type") in ("revolute", "continuous")
    return is_hinge and joint.child().element is link.element


def _limit(joint: Part) -> float:
    return min(
        *(
            abs(number(joint.element, f"axis/limit/{side}", _WIDEST_ANGLE))
            for side in ("lower", "upper")
        ),
        _WIDEST_ANGLE,
    )
