"""Read an SDF file into one tree that stands alone, and that Gazebo can run with no network.

Macros are expanded, includes are put in, and paths are made absolute. Of the plugins only Gazebo's
own forces stay, since any other may open a port or wait for an autopilot.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from dps_ros.errors import InputError
from dps_ros.robots.descriptions import sdf_resources as resources
from dps_ros.robots.descriptions.macros import expand
from dps_ros.robots.descriptions.sdf_elements import (
    build,
    is_true,
    named,
    parse,
    remove,
    system,
    system_of,
)

_FORCES = (
    *("Physics", "Buoyancy", "BuoyancyEngine", "Hydrodynamics", "Thruster", "LiftDrag"),
    *("JointController", "JointPositionController", "WindEffects"),
)
_QUIET = ("SceneBroadcaster", "UserCommands")  # Not worth a note.
_UNUSED = ("sensor", "actor", "gui", "state", "population", "particle_emitter", "projector")
_FRAMES = ("link", "joint", "frame", "model")


@dataclass
class SdfReader:
    """`folders` are searched for `model://` and packages, and `arguments` are xacro's."""

    folders: Sequence[Path] = ()
    arguments: Mapping[str, Any] = field(default_factory=dict)
    plugins: list[str] = field(default_factory=list)
    """Those that it has passed over."""
    parts: list[str] = field(default_factory=list)
    """The sensors and the like that it has passed over."""
    missing: list[str] = field(default_factory=list)
    """The meshes, and a world's models, that are not on this machine."""

    def read(self, path: Path, kind: str) -> Element:
        """The file's `<model>` or `<world>`, as `kind` says."""
        top = self._load(path, ())
        if top.tag != kind:
            advice = "a model goes in task.model, and a world in plant.world"
            raise InputError(f"{path}: has a <{top.tag}> and no <{kind}> of its own; {advice}")
        return confined(top)

    @property
    def notes(self) -> list[str]:
        """What has been left out, in sentences."""
        lists = {
            "plugins": self.plugins,
            "parts": self.parts,
            "files, which are not on this machine": self.missing,
        }
        return [
            f"passing over these {what}: {', '.join(dict.fromkeys(names))}"
            for what, names in lists.items()
            if names
        ]

    def _load(self, path: Path, including: tuple[Path, ...]) -> Element:
        if (path := resources.model_file(path).resolve()) in including:
            raise InputError(f"{path}: an <include> leads back to this file")
        root = self._root(path)
        top = next((one for one in root if one.tag in ("model", "world", "light", "actor")), None)
        if root.tag != "sdf" or top is None:
            advice = "; `gz sdf -p` converts a URDF" * (root.tag == "robot")
            advice += "; name the file of its <include>" * (root.find("include") is not None)
            raise InputError(f"{path}: is no SDF with a <model> or a <world> in it{advice}")
        _upgrade(top, resources.version_of(root.get("version")))
        for tag in _UNUSED:
            self.parts += [named(one) for one in top.iter(tag) if tag != "gui"]
            remove(top, f".//{tag}")
        self.plugins += [
            one.get("name", "?").strip().rpartition("::")[2]
            for one in top.iter("plugin")
            if system_of(one) not in (*_FORCES, *_QUIET)
        ]
        self._find_shapes(top, path.parent)
        for parent in [one for one in top.iter() if one.tag in ("model", "world")]:
            for include in parent.findall("include"):
                parent.remove(include)
                parent.extend(self._included(include, parent, (*including, path)))
        return top

    def _root(self, path: Path) -> Element:
        try:
            root = parse(path.read_bytes())
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if path.suffix != ".xacro" and not any("xacro:" in one.tag for one in root.iter()):
            return root

        def find(package: str) -> str:
            return str(resources.package_folder(package, path.parent, self.folders))

        return parse(expand(path, self.arguments, find))

    def _find_shapes(self, top: Element, beside: Path) -> None:
        remove(top, ".//material/script")  # Only Gazebo Classic reads them.
        for link in top.iter("link"):
            for shape in [*link.findall("visual"), *link.findall("collision")]:
                maps = [one for one in shape.iter() if one.tag.endswith("_map") and one.text]
                for texture in [*maps, *shape.iterfind("geometry/heightmap/texture/*")]:
                    if found := resources.find(texture.text or "?", beside, self.folders):
                        texture.text = str(found)
                for uri in shape.iterfind("geometry/*/uri"):
                    if found := resources.find(uri.text or "?", beside, self.folders):
                        uri.text = str(found)
                    elif shape in link:
                        self.missing.append(uri.text or named(shape))
                        link.remove(shape)

    def _included(
        self, include: Element, parent: Element, files: tuple[Path, ...]
    ) -> list[Element]:
        uri = include.findtext("uri", "")
        if not (path := uri and resources.find(uri, files[-1].parent, self.folders)):
            if parent.tag == "world":
                self.missing.append(uri)
                return []
            raise InputError(
                f"{files[-1]}: the <include> of '{uri}' is not on this machine; add its folder to "
                "task.packages or GZ_SIM_RESOURCE_PATH"
            )
        for one in include:
            if one.tag == "placement_frame" or one.tag.endswith("params"):
                raise InputError(
                    f"{files[-1]}: <{one.tag}> in the <include> of '{uri}' is not supported; "
                    "`gz sdf -p` writes the file without it"
                )
        if (model := self._load(path, files)).tag == "actor":
            return []
        model.set("name", include.findtext("name") or model.get("name", ""))
        for tag in ("pose", "static"):
            if (own := include.find(tag)) is not None:
                remove(model, tag)
                model.append(own)
        model.extend(include.findall("plugin"))
        return _merged(model) if is_true(include.get("merge")) else [model]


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


def _merged(model: Element) -> list[Element]:
    """Its parts, around a frame that stands for the model."""
    origin = f"{model.get('name')}_origin"
    for part in model:
        if part.tag in _FRAMES and part.find("pose") is None:
            part.append(Element("pose"))
        # The others are relative to a child or to what they are attached to.
        if part.tag in ("link", "model") or (part.tag == "frame" and not part.get("attached_to")):
            pose = part.findall("pose")[0]
            pose.set("relative_to", pose.get("relative_to") or origin)
        for one in part.iter() if part.tag != "model" else part.findall("pose"):
            for key in ("relative_to", "expressed_in", "attached_to"):
                if one.get(key) == "__model__":
                    one.set(key, origin)
    frame = build("frame", {"@name": origin}, *model.findall("pose"))
    return [frame, *(part for part in model if part.tag in (*_FRAMES, "plugin"))]


def _upgrade(top: Element, version: tuple[int, ...]) -> None:
    """Say as today's SDF does what older ones said otherwise."""
    if version >= (1, 7):
        return
    top.extend(top.findall("physics/gravity"))
    for axis in top.iter("axis"):
        if version < (1, 5) or is_true(axis.findtext("use_parent_model_frame")):
            for xyz in axis.findall("xyz"):
                xyz.set("expressed_in", "__model__")
    remove(top, ".//use_parent_model_frame")
    for pose in top.iter("pose"):
        if frame := pose.attrib.pop("frame", ""):
            pose.set("relative_to", frame)
    for model in top.iter("model"):
        links = {link.get("name") for link in model.findall("link")}
        for joint in model.findall("joint"):
            if (name := joint.get("name")) in links:
                joint.set("name", f"{name}_joint")
