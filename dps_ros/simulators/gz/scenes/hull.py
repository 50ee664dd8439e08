"""A vehicle's model for Gazebo, from the values of a data sheet."""

from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from dps_ros.robots.descriptions.sdf_elements import build, system
from dps_ros.robots.marine.sdf.hydrodynamics import LINEAR_DRAG, QUADRATIC_DRAG
from dps_ros.robots.marine.vehicle.settings import Thruster
from dps_ros.simulators.gz.scenes.shapes import (
    ORIGIN,
    Numbers,
    collision,
    inertial,
    joint,
    link,
    rod,
    visual,
)

_PROPELLER_MASS_SHARE = 1e-6
"""A propeller's share of the vehicle's mass and inertia."""
_NO_LIMIT = 1e9
"""A thrust limit that never acts, since the vehicle's own software keeps to the sheet's (N)."""


@dataclass(frozen=True)
class Hull:
    """A vehicle's rigid body, hydrodynamics and thrusters, from which its SDF model is built.

    Values are in SI units, forward-left-up from the centre of gravity. The added mass and the drags
    have six entries: surge, sway, heave, roll, pitch and yaw.
    """

    size: Numbers
    mass: float
    inertia: Numbers
    volume: float
    centre_of_buoyancy: Numbers
    added_mass: Numbers
    linear_drag: Numbers
    quadratic_drag: Numbers
    thrusters: Sequence[Thruster]

    def model(self) -> Element:
        """The `<model>`: a slab that displaces the volume, inside a purely visual box."""
        length, width, _ = size = np.array(self.size)
        slab = {"box": {"size": [length, width, self.volume / (length * width)]}}
        body = inertial(self.mass * (1 - _PROPELLER_MASS_SHARE * len(self.thrusters)), self.inertia)
        # Hydrodynamics has an added mass too, but that diverges above the body's own.
        added = zip(("xx", "yy", "zz", "pp", "qq", "rr"), self.added_mass, strict=True)
        body.append(build("fluid_added_mass", dict(added)))
        look = visual({"box": {"size": size}}, ORIGIN, (1, 0.8, 0.05), transparency=0.3)
        hull = link("hull", ORIGIN, body, collision(slab, self.centre_of_buoyancy), look)
        model = build(
            "model", {"@name": "vehicle"}, hull, drag("hull", self.linear_drag, self.quadratic_drag)
        )
        for i, thruster in enumerate(self.thrusters):
            name, half = f"thruster_{i}", np.array(thruster.direction)
            half = half * size.min() / (5 * np.linalg.norm(half))
            weight = inertial(
                _PROPELLER_MASS_SHARE * self.mass, [_PROPELLER_MASS_SHARE * min(self.inertia)] * 3
            )
            model.append(
                link(name, thruster.position, weight, rod(-half, half, size.min() / 7, [0.1] * 3))
            )
            model.append(joint(f"{name}_joint", "revolute", "hull", name, xyz=thruster.direction))
            limits = {"max_thrust_cmd": _NO_LIMIT, "min_thrust_cmd": -_NO_LIMIT}
            propeller = {"thrust_coefficient": 1, "propeller_diameter": size.min()}
            model.append(
                system(
                    "Thruster",
                    joint_name=f"{name}_joint",
                    velocity_control=True,
                    **limits,
                    **propeller,
                )
            )
        return model


def drag(link_name: str, linear: Numbers, quadratic: Numbers) -> Element:
    """Gazebo's Hydrodynamics, from positive coefficients on the six axes."""
    terms = zip((*LINEAR_DRAG, *QUADRATIC_DRAG), -np.append(linear, quadratic), strict=True)
    return system("Hydrodynamics", link_name=link_name, **dict(terms))
