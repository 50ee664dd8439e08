"""A torpedo's model for Gazebo, from the values of a data sheet."""

from xml.etree.ElementTree import Element

import numpy as np

from dps_ros.config import schema
from dps_ros.robots.descriptions.sdf_elements import system
from dps_ros.robots.marine.torpedo.layout import AREA, DIRECTION, FinLayout
from dps_ros.robots.marine.torpedo.settings import TorpedoConditions
from dps_ros.robots.marine.vehicle.settings import Thruster
from dps_ros.simulators.gz.scenes.hull import Hull
from dps_ros.simulators.gz.scenes.shapes import Numbers, inertial, joint, link, visual

_FIN_MASS_SHARE = 1e-6
"""A fin's share of the vehicle's mass and inertia."""


def finned_model(size: Numbers, layout: FinLayout, conditions: TorpedoConditions) -> Element:
    """A torpedo's `<model>`: a `Hull` with one Thruster, and a LiftDrag for each fin."""
    values = {
        key: getattr(conditions, key)
        for key in schema.keys(Hull)
        if key not in ("size", "thrusters")
    }
    propeller = Thruster((-layout.length / 2, 0.0, 0.0), (1.0, 0.0, 0.0))
    model = Hull(size, thrusters=[propeller], **values).model()
    model.append(system("Hydrodynamics", link_name="hull", **_slender_body(layout, conditions)))
    slopes = np.broadcast_to(conditions.fin_lift, len(layout.fins))
    for i, (fin, slope) in enumerate(zip(layout.fins, slopes, strict=True)):
        name, position, direction = f"fin_{i}", fin[:DIRECTION], fin[DIRECTION:AREA]
        span, side = np.cross([1, 0, 0], direction), np.sqrt(fin[AREA])
        roll = np.arctan2(span[2], span[1])
        plate = visual({"box": {"size": [side, side, side / 10]}}, [0, 0, 0, roll, 0, 0], [0.1] * 3)
        weight = inertial(
            _FIN_MASS_SHARE * conditions.mass, [_FIN_MASS_SHARE * min(conditions.inertia)] * 3
        )
        model.append(link(name, position, weight, plate))
        model.append(joint(f"{name}_joint", "revolute", "hull", name, xyz=span))
        # The lift of its deflection is given apart, since the hull's values may have the rest.
        model.append(
            system(
                "LiftDrag",
                link_name="hull",
                cp=position,
                forward=[1, 0, 0],
                upward=direction,
                area=fin[AREA],
                air_density=conditions.water_density,
                cla=slope * conditions.fin_inflow,
                cla_stall=-slope * conditions.fin_inflow / 4,
                alpha_stall=conditions.fin_stall,
                cda=conditions.fin_drag * conditions.fin_inflow * conditions.fin_stall / 2,
                cda_stall=conditions.fin_drag * conditions.fin_inflow * conditions.fin_stall,
                control_joint_name=f"{name}_joint",
                control_joint_rad_to_cl=slope,
            )
        )
    return model


def _slender_body(layout: FinLayout, conditions: TorpedoConditions) -> dict[str, float]:
    """The hull's lift and cross-flow drag as SNAME coefficients, with a Coriolis correction.

    Gazebo's physics has all of the added mass's Coriolis forces, so the share that the vehicle
    lacks is cancelled here.
    """
    strength = (
        conditions.water_density * conditions.cross_flow_drag * layout.diameter * layout.length / 2
    )
    surge, sway, heave = (1 - conditions.added_coriolis) * np.array(conditions.added_mass[:3])
    return {
        "yVabsU": -conditions.hull_lift[0],
        "zWabsU": -conditions.hull_lift[1],
        "nVabsU": -conditions.hull_lift[0] * conditions.centre_of_lift,
        "mWabsU": conditions.hull_lift[1] * conditions.centre_of_lift,
        **dict.fromkeys(("yVabsV", "zWabsW"), -strength),
        **dict.fromkeys(("mQabsQ", "nRabsR"), -strength * layout.length**3 / 32),
        "xWQ": heave,
        "xVR": -sway,
        "yUR": surge,
        "zUQ": -surge,
        "mUW": surge - heave,
        "nUV": sway - surge,
    }
