"""Which of a model's plugins are kept, and Gazebo's own forms for those that have one."""

import re
from xml.etree.ElementTree import Element

from dps_ros.robots.descriptions import sdf_resources as resources
from dps_ros.robots.descriptions.sdf_elements import build, is_true, put, system, system_of

_FORCES = (
    *("Physics", "Buoyancy", "BuoyancyEngine", "Hydrodynamics", "Thruster", "LiftDrag"),
    *("JointController", "JointPositionController", "WindEffects"),
)
_QUIET = ("SceneBroadcaster", "UserCommands")
"""These are passed over without a note."""
_LRAUV_HYDRODYNAMICS = "tethys::HydrodynamicsPlugin"
"""That of osrf/lrauv, from which Gazebo's own was made."""


def use_own_systems(top: Element) -> None:
    """Put what has a force on the vehicle into a form that is kept."""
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
    plugins = (one for one in top.iter("plugin") if system_of(one) not in (*_FORCES, *_QUIET))
    return [one.get("name", "?").strip().rpartition("::")[2] for one in plugins]


def confined(top: Element) -> Element:
    """`top`, without anything that Gazebo would download, or load as someone else's code."""

    def stays(one: Element) -> bool:
        if one.tag == "plugin":
            return system_of(one) in _FORCES
        return one.tag != "include" and not resources.is_remote(one.text or "")

    for parent in top.iter():
        parent[:] = filter(stays, parent)
    for plugin in top.iter("plugin"):
        plugin.attrib = system(system_of(plugin)).attrib  # The file may name any library.
    return top


def _adopt_lrauv(plugin: Element) -> None:
    """Its `<xUU>` is a drag either way, and its flag for Coriolis is the other way round."""
    plugin.attrib = system("Hydrodynamics").attrib
    for term in plugin:
        term.tag = re.sub(r"^([xyzkmn])([UVWPQR])\2$", r"\1\2abs\2", term.tag)
    put(plugin, "disable_coriolis", not is_true(plugin.findtext("enable_coriolis", "true")))


def _fixed_joint(plugin: Element) -> Element:
    """Nobody tells it to let go of a drop weight."""
    ends = {end: plugin.findtext(f"{end}_link", "") for end in ("parent", "child")}
    return build("joint", {"@name": f"{ends['child']}_attachment", "@type": "fixed"} | ends)
