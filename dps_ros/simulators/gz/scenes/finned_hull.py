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

_FIN = 1e-6
"""Its share of the mass and of the inertia."""


def finned_model(size: Numbers, layout: FinLayout, p: TorpedoConditions) -> Element:
    """A `Hull` with one Thruster, and a LiftDrag for each fin."""
    values = {key: getattr(p, key) for key in schema.keys(Hull) if key not in ("size", "thrusters")}
    propeller = Thruster((-layout.length / 2, 0.0, 0.0), (1.0, 0.0, 0.0))
    model = Hull(size, thrusters=[propeller], **values).model()
    model.append(system("Hydrodynamics", link_name="hull", **_slender_body(layout, p)))
    slopes = np.broadcast_to(p.fin_lift, len(layout.fins))
    for i, (fin, slope) in enumerate(zip(layout.fins, slopes, strict=True)):
        name, position, direction = f"fin_{i}", fin[:DIRECTION], fin[DIRECTION:AREA]
        span, side = np.cross([1, 0, 0], direction), np.sqrt(fin[AREA])
        roll = np.arctan2(span[2], span[1])
        plate = visual({"box": {"size": [side, side, side / 10]}}, [0, 0, 0, roll, 0, 0], [0.1] * 3)
        weight = inertial(_FIN * p.mass, [_FIN * min(p.inertia)] * 3)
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
                air_density=p.water_density,
                cla=slope * p.fin_inflow,
                cla_stall=-slope * p.fin_inflow / 4,
                alpha_stall=p.fin_stall,
                cda=p.fin_drag * p.fin_inflow * p.fin_stall / 2,
                cda_stall=p.fin_drag * p.fin_inflow * p.fin_stall,
                control_joint_name=f"{name}_joint",
                control_joint_rad_to_cl=slope,
            )
        )
    return model


def _slender_body(layout: FinLayout, p: TorpedoConditions) -> dict[str, float]:
    """Its lift and cross-flow drag as SNAME's coefficients, and the Coriolis forces that it lacks.

    Gazebo's physics has all of the added mass's Coriolis forces.
    """
    strength = p.water_density * p.cross_flow_drag * layout.diameter * layout.length / 2
    surge, sway, heave = (1 - p.added_coriolis) * np.array(p.added_mass[:3])
    return {
        "yVabsU": -p.hull_lift[0],
        "zWabsU": -p.hull_lift[1],
        "nVabsU": -p.hull_lift[0] * p.centre_of_lift,
        "mWabsU": p.hull_lift[1] * p.centre_of_lift,
        **dict.fromkeys(("yVabsV", "zWabsW"), -strength),
        **dict.fromkeys(("mQabsQ", "nRabsR"), -strength * layout.length**3 / 32),
        "xWQ": heave,
        "xVR": -sway,
        "yUR": surge,
        "zUQ": -surge,
        "mUW": surge - heave,
        "nUV": sway - surge,
    }
