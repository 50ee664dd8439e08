"""A manipulator as a Gazebo model: its URDF, which Gazebo converts by itself, and the hulls."""

import copy
import shutil
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from dps_ros.robots.arms.manipulator.mechanism import Mechanism
from dps_ros.robots.arms.manipulator.simulated_urdf import PAYLOAD

_CONFIG = '<model><name>arm</name><sdf version="1.6">arm.urdf</sdf></model>'


def write_model(arm: Mechanism, folder: Path) -> None:
    """Write the arm's model and meshes all into `folder`: a Gazebo in a chroot sees no other."""
    folder.mkdir()
    urdf = copy.deepcopy(arm.urdf)
    for mesh in urdf.iter("mesh"):
        mesh.set("filename", f"file://{shutil.copy(mesh.attrib['filename'], folder)}")
    for link in urdf.findall("link"):
        for collision in link.findall("collision"):
            SubElement(link, "visual").extend(collision)
        # Gazebo drops a link that has no mass, with all that hangs on it.
        if link.find("inertial") is None and link.get("name") != "world":
            _give_mass(link)
        SubElement(
            SubElement(urdf, "gazebo", reference=link.attrib["name"]), "selfCollide"
        ).text = "true"
    kept = SubElement(urdf, "gazebo", reference=f"{PAYLOAD}_mount")
    SubElement(kept, "preserveFixedJoint").text = "true"
    (folder / "arm.urdf").write_bytes(tostring(urdf))
    (folder / "model.config").write_text(_CONFIG)


def _give_mass(link: Element) -> None:
    inertial = SubElement(link, "inertial")
    SubElement(inertial, "mass", value="0.001")
    moments = dict.fromkeys(("ixx", "iyy", "izz"), "1e-6")
    SubElement(inertial, "inertia", moments | dict.fromkeys(("ixy", "ixz", "iyz"), "0"))
