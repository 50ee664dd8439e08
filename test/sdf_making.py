"""Small Gazebo models, as text."""

import re
from pathlib import Path

from dps_ros.mission.mission_file import load_mission
from support import ROOT

EXAMPLE = ROOT / "examples" / "own_gazebo_model" / "mission.yaml"
DRAG = (
    "<xUabsU>-50</xUabsU><yVabsV>-60</yVabsV><zWabsW>-70</zWabsW><kP>-1</kP><mQ>-1</mQ><nR>-1</nR>"
)
BOX = "<box><size>0.5 0.2 0.1</size></box>"
# Each has its pose, and pushes along its own x.
THRUSTERS = {
    "left": "0 0.2 0 0 0 0",
    "right": "0 -0.2 0 0 0 0",
    "side": "0 0 0 0 0 1.5707963267948966",
    "up": "0 0 0 0 -1.5707963267948966 0",
}
TORPEDO_GOAL = ("task.duration=null", "task.target=[30, 15, -5]", "simulation.current=[0, 0.2, 0]")


def plugin(system, contents):
    library = f"gz-sim-{system.lower()}-system"
    return f'<plugin filename="{library}" name="gz::sim::systems::{system}">{contents}</plugin>'


def inertial(mass, moment, more=""):
    moments = "".join(f"<{key}>{moment}</{key}>" for key in ("ixx", "iyy", "izz"))
    return f"<inertial><mass>{mass}</mass><inertia>{moments}</inertia>{more}</inertial>"


def thruster(
    name, pose, settings="<max_thrust_cmd>20</max_thrust_cmd><min_thrust_cmd>-20</min_thrust_cmd>"
):
    usual = "<propeller_diameter>0.1</propeller_diameter><velocity_control>true</velocity_control>"
    return (
        f'<link name="{name}"><pose>{pose}</pose>{inertial(0.001, 1e-6)}</link>'
        f'<joint name="{name}_joint" type="revolute"><parent>hull</parent><child>{name}</child>'
        "<axis><xyz>1 0 0</xyz></axis></joint>"
        + plugin("Thruster", f"<joint_name>{name}_joint</joint_name>{usual}{settings}")
    )


def model(more="", *, water=DRAG, shape=BOX, added="", settings=None, version="1.11"):
    """Of 10 kg, and neutral in fresh water."""
    own = [settings] if settings else []
    return (
        f'<?xml version="1.0"?>\n<sdf version="{version}"><model name="rov"><link name="hull">'
        f"{inertial(9.996, 0.3, added)}"
        '<collision name="float"><pose>0 0 0.05 0 0 0</pose>'
        f"<geometry>{shape}</geometry></collision>"
        f"</link>{plugin('Hydrodynamics', f'<link_name>hull</link_name>{water}')}"
        f"{''.join(thruster(*pair, *own) for pair in THRUSTERS.items())}{more}</model></sdf>"
    )


def urdf():
    """The vehicle of `model`, whose hull is two halves below a link without mass."""

    def link(name, mass, moment, more=""):
        moments = " ".join(f'{key}="{moment}"' for key in ("ixx", "iyy", "izz"))
        weight = f'<inertial><mass value="{mass}"/><inertia {moments}/></inertial>'
        return f'<link name="{name}">{weight}{more}</link>'

    def joint(kind, parent, child, pose):
        place, angles = " ".join(pose.split()[:3]), " ".join(pose.split()[3:])
        ends = f'<parent link="{parent}"/><child link="{child}"/>'
        origin = f'<origin xyz="{place}" rpy="{angles}"/>'
        return f'<joint name="{child}_joint" type="{kind}">{ends}{origin}</joint>'

    box = '<origin xyz="0 0 0.05"/><geometry><box size="0.2 0.5 0.1"/></geometry>'
    parts = [
        '<link name="footprint"/>',
        link("hull", 4.998, 0.15) + joint("fixed", "footprint", "hull", "1 2 3 0.1 0.2 0.3"),
        link("half", 4.998, 0.15, f"<collision>{box}</collision>"),
        joint("fixed", "hull", "half", "0 0 0 0 0 1.5707963267948966"),
        *(link(name, 0.001, 1e-6) for name in THRUSTERS),
        *(joint("continuous", "hull", *pair) for pair in THRUSTERS.items()),
        *(f"<gazebo>{one}</gazebo>" for one in re.findall("<plugin.*?</plugin>", model())),
    ]
    return f'<robot name="rov">{"".join(parts)}</robot>'


def mission_of(folder, text, *changes, name="model.sdf"):
    """In still water, 3 m down."""
    Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
    Path(folder, name).write_bytes(text if isinstance(text, bytes) else text.encode())
    task = f"{{name: vehicle, model: {name}, start: [0, 0, -3], target: [1, 0, -3.5], duration: 4}}"
    Path(folder, "mission.yaml").write_text(f"task: {task}\nsimulation: {{current: [0, 0, 0]}}")
    return load_mission(Path(folder, "mission.yaml"), changes)


def fin(name, axis, upward, forward):
    """On a hull whose nose is along `forward` x."""
    limit = "<limit><lower>-0.25</lower><upper>0.25</upper></limit>"
    lift = (
        f"<link_name>{name}</link_name><air_density>1000</air_density><cla>3</cla><cda>0.1</cda>"
        f"<alpha_stall>0.3</alpha_stall><area>0.01</area><upward>{upward}</upward>"
        f"<forward>{forward} 0 0</forward>"
    )
    return (
        f'<link name="{name}"><pose>{-0.6 * forward} 0 0 0 0 0</pose>{inertial(0.001, 1e-5)}</link>'
        f'<joint name="{name}_joint" type="revolute"><parent>hull</parent><child>{name}</child>'
        f"<axis><xyz>{axis}</xyz>{limit}</axis></joint>{plugin('LiftDrag', lift)}"
    )


def torpedo(forward=1):
    """Of 30 kg, neutral in fresh water, with a top speed of 2 m/s."""
    drag = "<xUabsU>-5</xUabsU><yVabsV>-300</yVabsV><zWabsW>-300</zWabsW>"
    drag += "<kP>-1</kP><mQ>-9</mQ><nR>-9</nR>"
    return (
        f'<sdf version="1.11"><model name="dart"><link name="hull">{inertial(29.997, 3)}'
        '<collision name="float"><pose>0 0 0.02 0 0 0</pose>'
        "<geometry><box><size>1.5 0.2 0.1</size></box></geometry></collision></link>"
        + plugin("Hydrodynamics", f"<link_name>hull</link_name>{drag}")
        + thruster("propeller", f"{-0.75 * forward} 0 0 0 0 0")
        + fin("rudder", "0 0 1", "0 1 0", forward)
        + fin("planes", "0 1 0", "0 0 1", forward)
        + "</model></sdf>"
    )


def torpedo_mission(folder, text, *changes):
    """It reaches for a point to port and below, in a current."""
    return mission_of(folder, text, *TORPEDO_GOAL, *changes)
