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

_WIDEST = 0.6  # For a joint with no limits (rad).
_ALIGNED = 0.95  # The cosine between the propeller's axis and the hull's.


class SdfFin(NamedTuple):
    """One plugin, in the body's frame."""

    plugin: Part
    joint: Part | None
    """What turns it, if anything does."""
    position: Array
    direction: Array
    """Of its lift at a positive angle of that joint."""
    effect: float
    """Its angle of attack over the joint's angle."""

    def value(self, tag: str, usual: float) -> float:
        """One of the plugin's numbers; `usual` is Gazebo's default."""
        return number(self.plugin.element, tag, usual)


def fins_of(body: Body) -> list[SdfFin]:
    """In the file's order."""
    return [_fin(body, plugin) for plugin in body.systems("LiftDrag")]


def is_torpedo(body: Body) -> bool:
    """Whether it has one propeller, and fins that move."""
    return len(body.systems("Thruster")) == 1 and any(fin.joint for fin in fins_of(body))


def torpedo_values(body: Body, propeller: SdfThruster) -> dict[str, Any]:
    """All but those of its hull. A fin that does not move counts as the hull's lift."""
    everything = fins_of(body)
    fins, fixed = (
        [one for one in everything if bool(one.joint) == moves] for moves in (True, False)
    )
    if (density := fins[0].value("air_density", 1.2)) < 900:
        raise InputError(f"<air_density> of {named(fins[0].plugin.element)}: must be the water's")
    if abs(propeller.direction[0]) < _ALIGNED:
        raise InputError("the Thruster <plugin> does not push along the fins' <forward>")
    if propeller.position[0] > 0:
        cause = "points to the propeller; it must be the way that the vehicle goes"
        raise InputError(f"<forward> of {named(fins[0].plugin.element)}: {cause}")
    lifts = np.array(
        [
            density * one.value("area", 1) * one.value("cla", 1) * one.direction[1:] ** 2 / 2
            for one in fixed
        ]
    ).reshape(-1, 2)
    stall = min(*(one.value("alpha_stall", math.pi / 2) for one in fins), 1.0)
    diameter = number(propeller.plugin, "propeller_diameter", 0.02)
    rate = math.sqrt(propeller.limits[0] / propeller.per_square)
    return {
        "water_density": density,
        "added_coriolis": float(
            not all(is_true(one.element.findtext("disable_coriolis")) for one in body.hydrodynamics)
        ),
        "hull_lift": lifts.sum(axis=0),
        "centre_of_lift": lifts.sum(axis=1)
        @ [one.position[0] for one in fixed]
        / (lifts.sum() or 1),
        "propeller_diameter": diameter,
        "propeller_rpm": 60 * rate / math.tau,
        "thrust_coefficient": propeller.per_square * math.tau**2 / (density * diameter**4),
        "propeller_lag": 0.0,
        "fins": [
            {"position": one.position, "direction": one.direction, "area": one.value("area", 1)}
            for one in fins
        ],
        "fin_lift": [one.value("cla", 1) for one in fins],
        "fin_efficiency": [one.effect for one in fins],
        "fin_stall": stall,
        "fin_drag": 2 * abs(fins[0].value("cda", 0.01)) / stall,  # Gazebo's is linear.
        "fin_limit": min(_limit(one.joint) for one in fins if one.joint),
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
        joint = next((one for one in body.model.each("joint") if _turns(one, link)), None)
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
        *(abs(number(joint.element, f"axis/limit/{side}", _WIDEST)) for side in ("lower", "upper")),
        _WIDEST,
    )
