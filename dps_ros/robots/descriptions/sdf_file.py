"""Read an SDF or URDF file into one tree that stands alone, and that needs no network.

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
    system_of,
)
from dps_ros.robots.descriptions.sdf_params import PARAMS, apply_params
from dps_ros.robots.descriptions.sdf_plugins import confined, passed_over, use_own_systems
from dps_ros.robots.descriptions.urdf_to_sdf import model_of

_UNUSED = ("sensor", "actor", "gui", "state", "population", "particle_emitter", "projector")
_FINDING = (
    "add a model's folder to task.packages or GZ_SIM_RESOURCE_PATH, or fetch one from Fuel with "
    "`gz fuel download`"
)
_FRAMES = ("link", "joint", "frame", "model")


@dataclass
class SdfReader:
    """A reader of SDF, URDF and xacro files, which keeps notes on what it leaves out."""

    folders: Sequence[Path] = ()
    """The folders that are searched for `model://` and for packages."""
    arguments: Mapping[str, Any] = field(default_factory=dict)
    """The xacro arguments."""
    plugins: list[str] = field(default_factory=list)
    """The names of the plugins that were left out."""
    parts: list[str] = field(default_factory=list)
    """The sensors and the like that were left out."""
    missing: list[str] = field(default_factory=list)
    """The meshes, and a world's models, that are not on this machine."""

    remarks: list[str] = field(default_factory=list)
    """Other sentences for the user."""
    arguments_left: list[str] = field(default_factory=list)
    """The xacro arguments that the file declares, and that were left at their defaults."""

    def read_world(self, path: Path) -> Element:
        """The file's `<world>`."""
        top = self._load(path, ())
        if top.tag != "world":
            advice = "a model goes in task.model"
            raise InputError(f"{path}: has a <{top.tag}> and no <world> of its own; {advice}")
        return confined(top)

    def read_vehicle(self, path: Path) -> tuple[Element, Element | None]:
        """The file's `<model>`, or its world's one model with thrusters; and that world, if any."""
        top = confined(self._load(path, ()))
        if top.tag == "model":
            return top, None
        vehicles = list(filter(_has_thrusters, top.findall("model")))
        if len(vehicles) > 1:
            names = ", ".join(map(named, vehicles))
            raise InputError(f"{path}: has several vehicles, {names}; name a file with only one")
        if not vehicles:
            cause = "has no <model> with a <plugin> Thruster"
            if self.missing:
                missing = ", ".join(dict.fromkeys(self.missing))
                cause += f"; these are not on this machine: {missing}; {_FINDING}"
            raise InputError(f"{path}: {cause}")
        return vehicles[0], top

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
        ] + self.remarks

    def _load(self, path: Path, including: tuple[Path, ...]) -> Element:
        """A file's top element, with its includes put in. `including` are the files above it."""
        path = resources.model_file(path).resolve()
        if path in including:
            raise InputError(f"{path}: an <include> leads back to this file")
        root = self._root(path)
        if root.tag == "robot":
            try:
                root = build("sdf", {}, model_of(root, self.remarks))
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
        top = next(
            (element for element in root if element.tag in ("model", "world", "light", "actor")),
            None,
        )
        if root.tag != "sdf" or top is None:
            advice = "" if root.find("include") is None else "; name the file of its <include>"
            raise InputError(f"{path}: is no URDF, and no SDF with a <model> or a <world>{advice}")
        _upgrade(top, resources.version_of(root.get("version")))
        for tag in _UNUSED:
            self.parts += [named(element) for element in top.iter(tag) if tag != "gui"]
            remove(top, f".//{tag}")
        use_own_systems(top)
        self.plugins += passed_over(top)
        self._find_shapes(top, path.parent)
        for parent in [element for element in top.iter() if element.tag in ("model", "world")]:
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
        if path.suffix != ".xacro" and not any("xacro:" in element.tag for element in root.iter()):
            return root

        def find(package: str) -> str:
            return str(resources.package_folder(package, path.parent, self.folders))

        declared = (element.get("name", "") for element in root.iter("xacro:arg"))
        self.arguments_left += [name for name in declared if name not in self.arguments]
        return parse(expand(path, self.arguments, find))

    def _find_shapes(self, top: Element, beside: Path) -> None:
        remove(top, ".//material/script")  # Only Gazebo Classic reads them.
        for link in top.iter("link"):
            for shape in [*link.findall("visual"), *link.findall("collision")]:
                maps = [
                    element
                    for element in shape.iter()
                    if element.tag.endswith("_map") and element.text
                ]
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
        path = resources.find(uri, files[-1].parent, self.folders) if uri else None
        if path is None:
            if parent.tag == "world":
                self.missing.append(uri)
                return []
            raise InputError(
                f"{files[-1]}: the <include> of '{uri}' is not on this machine; {_FINDING}"
            )
        if include.find("placement_frame") is not None:
            raise InputError(
                f"{files[-1]}: <placement_frame> in the <include> of '{uri}' is not supported; "
                "`gz sdf -p` writes the file without it"
            )
        model = self._load(path, files)
        if model.tag == "actor":
            return []
        for params in (element for element in include if element.tag == PARAMS):
            try:
                apply_params(params, model)
            except InputError as error:
                raise InputError(f"{files[-1]}: {error}") from None
            self._find_shapes(model, files[-1].parent)
        model.set("name", include.findtext("name") or model.get("name", ""))
        for tag in ("pose", "static"):
            if (own := include.find(tag)) is not None:
                remove(model, tag)
                model.append(own)
        model.extend(element for element in include if element.tag in ("plugin", "joint"))
        return _merged(model) if is_true(include.get("merge")) else [model]


def _has_thrusters(model: Element) -> bool:
    return "Thruster" in map(system_of, model.iter("plugin"))


def _merged(model: Element) -> list[Element]:
    """The parts of a model included with `merge`, and a frame that stands for the model."""
    origin = f"{model.get('name')}_origin"
    for part in model:
        if part.tag in _FRAMES and part.find("pose") is None:
            part.append(Element("pose"))
        # The others are relative to a child or to what they are attached to.
        if part.tag in ("link", "model") or (part.tag == "frame" and not part.get("attached_to")):
            pose = part.findall("pose")[0]
            pose.set("relative_to", pose.get("relative_to") or origin)
        for element in part.iter() if part.tag != "model" else part.findall("pose"):
            for key in ("relative_to", "expressed_in", "attached_to"):
                if element.get(key) == "__model__":
                    element.set(key, origin)
    frame = build("frame", {"@name": origin}, *model.findall("pose"))
    return [frame, *(part for part in model if part.tag in (*_FRAMES, "plugin"))]


def _upgrade(top: Element, version: tuple[int, ...]) -> None:
    """Rewrite in place what SDF before 1.7 expressed differently."""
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
