"""Filter a model's plugins down to Gazebo's own systems, and convert those with an equivalent."""

import re
from xml.etree.ElementTree import Element

from dps_ros.robots.descriptions import sdf_resources as resources
from dps_ros.robots.descriptions.sdf_elements import build, is_true, put, system, system_of

_FORCES = (
    *("Physics", "Buoyancy", "BuoyancyEngine", "Hydrodynamics", "Thruster", "LiftDrag"),
    *("JointController", "JointPositionController", "WindEffects"),
)
_QUIET = ("SceneBroadcaster", "UserCommands")
"""The systems that are left out without a note."""
_LRAUV_HYDRODYNAMICS = "tethys::HydrodynamicsPlugin"
"""The hydrodynamics plugin of osrf/lrauv, from which Gazebo's own was made."""


def use_own_systems(top: Element) -> None:
    """Convert, in place, plugins that act on the vehicle into forms that `confined` keeps."""
    for parent in list(top.iter()):
        for index, plugin in enumerate(parent):
            if plugin.tag != "plugin":
                continue
            if plugin.get("name") == _LRAUV_HYDRODYNAMICS:
                _adopt_lrauv(plugin)
            elif system_of(plugin) == "DetachableJoint" and (
                plugin.findtext("child_model") == "__model__"
            ):
                parent[index] = _fixed_joint(plugin)


def passed_over(top: Element) -> list[str]:
    """The names of the plugins that `confined` takes out, as far as they are worth a note."""
    plugins = (
        plugin for plugin in top.iter("plugin") if system_of(plugin) not in (*_FORCES, *_QUIET)
    )
    return [plugin.get("name", "?").strip().rpartition("::")[2] for plugin in plugins]


def confined(top: Element) -> Element:
    """Strip `top` of all that Gazebo would download or load as foreign code, and return it."""

    def stays(element: Element) -> bool:
        if element.tag == "plugin":
            return system_of(element) in _FORCES
        return element.tag != "include" and not resources.is_remote(element.text or "")

    for parent in top.iter():
        parent[:] = filter(stays, parent)
    for plugin in top.iter("plugin"):
        plugin.attrib = system(system_of(plugin)).attrib  # The file may name any library.
    return top


def _adopt_lrauv(plugin: Element) -> None:
    """Convert LRAUV's plugin: its `<xUU>` is a drag either way, and its Coriolis flag inverted."""
    plugin.attrib = system("Hydrodynamics").attrib
    for term in plugin:
        term.tag = re.sub(r"^([xyzkmn])([UVWPQR])\2$", r"\1\2abs\2", term.tag)
    put(plugin, "disable_coriolis", not is_true(plugin.findtext("enable_coriolis", "true")))


def _fixed_joint(plugin: Element) -> Element:
    """A fixed joint in place of a DetachableJoint, since nothing here releases a drop weight."""
    ends = {end: plugin.findtext(f"{end}_link", "") for end in ("parent", "child")}
    return build("joint", {"@name": f"{ends['child']}_attachment", "@type": "fixed"} | ends)
