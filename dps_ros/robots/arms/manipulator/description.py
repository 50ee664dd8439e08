"""The tree of an arm's links and joints, and which of the joints are steered."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element

from dps_ros.config import schema
from dps_ros.errors import InputError, SettingError
from dps_ros.robots.arms.manipulator.elements import number, numbers
from dps_ros.robots.arms.manipulator.settings import ManipulatorSettings
from dps_ros.robots.arms.manipulator.urdf_file import parse_xml, shipped_arms

_MOVING = ("revolute", "continuous", "prismatic")
_FEWEST_JOINTS = 3
"""The fewest steered joints: one for each coordinate of the tool's position."""


@dataclass(frozen=True)
class Joint:
    """A URDF joint, in SI units. A limit that the URDF leaves out, or gives as 0, is infinite."""

    name: str
    kind: str
    parent: str
    child: str
    low: float
    high: float
    speed: float
    effort: float
    friction: float
    mimics: tuple[str, float, float] | None
    """The joint that this one mimics, with the multiplier and the offset."""

    @classmethod
    def of(cls, element: Element) -> "Joint":
        """The joint that a `<joint>` element describes."""
        kind, limit, mimic = element.get("type", ""), element.find("limit"), element.find("mimic")
        ends = [element.find(tag) for tag in ("parent", "child")]
        parent, child = ("" if end is None else end.get("link", "") for end in ends)
        low, high = number(limit, "lower", 0), number(limit, "upper", 0)
        if kind == "continuous" or low == high == 0:
            low, high = -math.inf, math.inf
        if kind in _MOVING:
            if low > high:
                raise InputError("its lower limit is above its upper one")
            if not numbers(element.find("axis"), "xyz", [1, 0, 0]).any():
                raise InputError("its axis is 0")
        speed, effort = (abs(number(limit, key, 0)) or math.inf for key in ("velocity", "effort"))
        mimics = None
        if mimic is not None and kind in _MOVING:
            factors = number(mimic, "multiplier", 1), number(mimic, "offset", 0)
            mimics = (mimic.get("joint", ""), *factors)
        friction = number(element.find("dynamics"), "friction", 0)
        return cls(
            element.get("name", ""), kind, parent, child, low, high, speed, effort, friction, mimics
        )


class Description:
    """An arm's kinematic tree from its URDF, checked against the keys that name its parts."""

    def __init__(self, settings: ManipulatorSettings) -> None:
        self.folders = [Path(folder) for folder in settings.packages]
        text = settings.urdf
        if not text.lstrip().startswith("<"):
            arms = shipped_arms()
            text = arms[schema.choose("urdf", text, arms)].read_text(encoding="utf-8")
        try:
            self.xml = parse_xml(text)
            self.links = [link.get("name", "") for link in self.xml.findall("link")]
            self.joints = {joint.name: joint for joint in map(_joint, self.xml.findall("joint"))}
            self._above = {joint.child: joint for joint in self.joints.values()}
            self.root = self._root()
        except InputError as error:
            raise SettingError("urdf", str(error)) from None
        self.tool = self._tool(settings.tool)
        self.steered = [self._with_mimics(name) for name in self._steered(settings.joints)]
        self.held = self._held(settings)
        """The value of each movable joint that neither is steered nor mimics a steered one."""

    def chain(self, link: str) -> list[Joint]:
        """The joints from the root to `link`."""
        joints: list[Joint] = []
        while link in self._above and len(joints) <= len(self.joints):
            joints.append(self._above[link])
            link = joints[-1].parent
        return joints[::-1]

    def leader(self, name: str) -> tuple[str, float, float]:
        """The joint that `name` ultimately mimics, or itself, with the multiplier and offset."""
        factor, offset = 1.0, 0.0
        for _ in self.joints:
            if (mimics := self.joints[name].mimics) is None:
                return name, factor, offset
            if mimics[0] not in self.joints:
                raise SettingError("urdf", f"the joint {name} mimics '{mimics[0]}', which it lacks")
            name, factor, offset = mimics[0], factor * mimics[1], offset + factor * mimics[2]
        raise SettingError("urdf", f"the joint {name} mimics itself")

    def require(self, key: str, name: str, valid: list[str], kind: str) -> None:
        """Refuse a name under `key` that is not among `valid`."""
        if name not in valid:
            raise SettingError(
                key, f"the URDF has no {kind} '{name}'; {schema.suggest(name, valid)}"
            )

    def _root(self) -> str:
        for kind, names in (
            ("link", self.links),
            ("joint", [element.get("name", "") for element in self.xml.findall("joint")]),
        ):
            if twice := [name for name in names if names.count(name) > 1]:
                raise InputError(f"it has the {kind} '{twice[0]}' twice")
        for joint in self.joints.values():
            if lacking := [end for end in (joint.parent, joint.child) if end not in self.links]:
                raise InputError(
                    f"the joint {joint.name} names the link '{lacking[0]}', which it lacks"
                )
        roots = [link for link in self.links if link not in self._above]
        is_tree = len(self._above) == len(self.joints)
        if (
            len(roots) != 1
            or not is_tree
            or any(len(self.chain(link)) > len(self.joints) for link in self.links)
        ):
            raise InputError(f"its links must form one tree, and the roots are {roots}")
        return roots[0]

    def _tool(self, given: str | None) -> str:
        parents = {joint.parent for joint in self.joints.values()}
        ends = [link for link in self.links if link not in parents]
        if given is None and "tool0" not in self.links and len(ends) != 1:
            raise SettingError("tool", f"is missing; the links at an end are {', '.join(ends)}")
        tool = given or ("tool0" if "tool0" in self.links else ends[0])
        self.require("tool", tool, self.links, "link")
        return tool

    def _steered(self, given: tuple[str, ...] | None) -> list[str]:
        chain = self.chain(self.tool)
        if odd := [joint for joint in chain if joint.kind not in (*_MOVING, "fixed")]:
            raise SettingError(
                "urdf", f"the joint {odd[0].name} is '{odd[0].kind}', which no arm has"
            )
        leaders = [
            *dict.fromkeys(self.leader(joint.name)[0] for joint in chain if joint.kind in _MOVING)
        ]
        for name in given or ():
            self.require("joints", name, leaders, f"joint that moves {self.tool} named")
        names = leaders if given is None else [*dict.fromkeys(given)]
        if len(names) < _FEWEST_JOINTS:
            cause = f"{len(names)} joints move {self.tool}, and a place takes {_FEWEST_JOINTS}"
            raise SettingError("tool" if given is None else "joints", cause)
        return names

    def _with_mimics(self, name: str) -> Joint:
        """The joint `name`, with its limits narrowed to those of the joints that mimic it."""
        joint = self.joints[name]
        for follower in self.joints.values():
            leader, factor, offset = self.leader(follower.name) if follower.mimics else ("", 0, 0)
            if leader == name and factor:
                low, high = sorted((end - offset) / factor for end in (follower.low, follower.high))
                low, high = max(joint.low, low), min(joint.high, high)
                if low > high:
                    cause = f"the joint {follower.name} is outside its limits wherever {name} is"
                    raise SettingError("urdf", cause)
                speed = min(joint.speed, follower.speed / abs(factor))
                joint = replace(joint, low=low, high=high, speed=speed)
        return joint

    def _held(self, settings: ManipulatorSettings) -> dict[str, float]:
        steered = [joint.name for joint in self.steered]
        leaders = {
            name: self.leader(name) for name, joint in self.joints.items() if joint.kind in _MOVING
        }
        free = [
            name for name, (leader, *_) in leaders.items() if leader == name and name not in steered
        ]
        values = {
            name: min(max(0.0, self.joints[name].low), self.joints[name].high) for name in free
        }
        for name, value in (settings.held or {}).items():
            self.require("held", name, free, "joint to leave alone named")
            values[name] = schema.convert(f"held.{name}", value, float, {})
        return {
            name: factor * values.get(leader, 0.0) + offset
            for name, (leader, factor, offset) in leaders.items()
            if leader not in steered
        }


def _joint(element: Element) -> Joint:
    try:
        return Joint.of(element)
    except InputError as error:
        raise InputError(f"the joint {element.get('name')}: {error}") from None
