"""Put a scene into a world: one of ours, or the user's."""

import copy
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import Element, tostring

from dps_ros.robots.descriptions.sdf_elements import (
    VERSION,
    build,
    named,
    remove,
    system,
    system_of,
)
from dps_ros.robots.descriptions.sdf_file import SdfReader

if TYPE_CHECKING:
    from dps_ros.simulators.gz.scenes.base import Scene

_VIEWS = ("MinimalScene", "GzSceneManager", "InteractiveViewControl", "CameraTracking")


def read_world(path: Path, settings: Any) -> tuple[Element, list[str]]:
    """The user's `<world>`, and notes on what is left out. `settings` are the robot's keys."""
    folders = [Path(folder) for folder in getattr(settings, "packages", ())]
    reader = SdfReader(folders, getattr(settings, "xacro_args", None) or {})
    return reader.read_world(path), reader.notes


def write_world(
    scene: "Scene", own: Element | None, file: Path, step: float, *, window: bool
) -> None:
    """Write an SDF world with the scene's robot, which replaces any model of its name.

    Args:
        scene: The robot and what it needs around it.
        own: The user's `<world>`, which is copied; None for an empty one.
        file: The file to write.
        step: The physics step (s).
        window: Whether Gazebo's window will show the world. Otherwise visuals are left out.
    """
    world = (
        build("world", {"@name": "dps_ros", "gravity": [0, 0, -9.81]})
        if own is None
        else copy.deepcopy(own)
    )
    remove(world, "physics")
    _make_room(world, scene, {scene.model.get("name"), "dps_goal"})
    world.append(
        build("physics", {"@type": "ignored", "max_step_size": step, "real_time_factor": 0})
    )
    if "Physics" not in map(system_of, world.findall("plugin")):
        world.insert(0, system("Physics"))
    scene.furnish(world, is_ours=own is None)
    world.append(scene.model)
    if window:
        world.extend([scene.goal, system("SceneBroadcaster"), _gui(scene)])
        if world.find("scene") is None:
            look = {"ambient": [0.7, 0.7, 0.7, 1], "background": [*scene.background, 1]}
            world.append(build("scene", look | {"grid": False}))
        if world.find("light") is None:
            sun = {"@type": "directional", "@name": "dps_sun", "direction": [-0.3, 0.5, -0.8]}
            world.append(build("light", sun | {"diffuse": [0.8, 0.8, 0.8, 1], "visualize": False}))
    else:
        remove(world, ".//visual")
    file.write_bytes(tostring(build("sdf", {"@version": VERSION}, world)))


def _make_room(parent: Element, scene: "Scene", names: set[str | None]) -> None:
    for model in parent.findall("model"):
        _make_room(model, scene, set())
        if model.get("name") in names or scene.replaces(model):
            scene.notes.append(f"the robot takes the place of {named(model)}")
        elif model.find(".//link") is not None:
            continue
        parent.remove(model)


def _gui(scene: "Scene") -> Element:
    gui = Element("gui")
    for name in _VIEWS:
        settings = Element("gz-gui")
        plugin = build("plugin", {"@filename": name, "@name": name}, settings)
        properties = {"showTitleBar": ("bool", False), "state": ("string", "docked")}
        if name == "MinimalScene":
            view = {"engine": "ogre2", "scene": "scene", "camera_pose": scene.camera}
            plugin.extend(build(key, value) for key, value in view.items())
        else:  # These have nothing to show.
            properties |= {"state": ("string", "floating"), "resizable": ("bool", False)}
            properties |= dict.fromkeys(("width", "height"), ("double", 5))
        for key, (kind, value) in properties.items():
            entry = build("property", value)
            entry.attrib = {"key": key, "type": kind}
            settings.append(entry)
        gui.append(plugin)
    return gui
