"""Read `--ros-args` without rclpy, so that no mission key among them is passed over in silence."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import yaml

from dps_ros.config.ros_names import last_part
from dps_ros.config.text_files import read_text
from dps_ros.errors import InputError
from dps_ros.mission.document import SECTIONS
from dps_ros.process.host import user_path
from dps_ros.simulators.base.simulator import simulator_nodes

_OUR_NODES = ("global_learner", "online_learner", "controller")
_TAKE_A_VALUE = ("-r", "--remap", "-p", "--param", "--params-file")


@dataclass
class RosArguments:
    """What was given after `--ros-args`."""

    namespace: str = ""
    remap: list[str] = field(default_factory=list)
    parameters: dict[str, tuple[Any, str]] = field(default_factory=dict)
    """The parameters meant for our nodes, each with its value and where it was given."""
    rest: list[str] = field(default_factory=list)
    """The arguments to pass on: all but the namespace and a node's name."""

    def refuse_mission_keys(self) -> None:
        """Raise `InputError` if a mission key was given as a ROS parameter.

        The mission is one file, since all nodes and the run's folder must have the same.
        """
        for name, (value, source) in self.parameters.items():
            if name == "seed" or name.startswith(tuple(f"{section}." for section in SECTIONS)):
                raise InputError(
                    f"{source}: {name} belongs to the mission and is no ROS parameter; put it in "
                    f"the mission file, or give `--set {name}={value}` to dps, or "
                    f"`set:={name}={value}` to ros2 launch"
                )


def split_ros_arguments(words: Sequence[str]) -> tuple[list[str], RosArguments]:
    """The program's own arguments, and those for ROS."""
    own, found, inside, remaining = [], RosArguments(), False, iter(words)
    ours = {
        *_OUR_NODES,
        *simulator_nodes(),
        *re.findall(r"__(?:node|name):=(\w+)", " ".join(words)),
    }
    for word in remaining:
        if word == "--ros-args" or (inside and word == "--"):
            inside = word == "--ros-args"
        elif not inside:
            own.append(word)
        elif word not in _TAKE_A_VALUE:
            found.rest.append(word)
        elif (value := next(remaining, None)) is None:
            raise InputError(f"--ros-args {word}: expected a value")
        else:
            _take(found, word, value, ours)
    return own, found


def _take(found: RosArguments, flag: str, value: str, ours: set[str]) -> None:
    if flag == "--params-file":
        found.parameters |= {name: (given, value) for name, given in _of_file(value, ours)}
        found.rest += [flag, value]
        return
    left, assigns, right = value.partition(":=")
    if not assigns:
        raise InputError(f"--ros-args {flag}: expected NAME:=VALUE, got '{value}'")
    node, _, name = left.rpartition(":")
    if flag in ("-p", "--param"):
        if _is_ours(node, ours):
            found.parameters[name] = right, f"--ros-args {flag}"
    elif name == "__ns":
        found.namespace = found.namespace or right
        return
    elif name in ("__node", "__name"):  # It would give every node the same one.
        return
    elif not node:
        found.remap.append(value)
    found.rest += [flag, value]


def _of_file(name: str, ours: set[str]) -> Iterator[tuple[str, Any]]:
    """The names and values that a parameter file has for our nodes.

    Those under a node's name in the wrong namespace count too, though ROS would pass them over.
    """
    try:
        # As text alone, since launch_ros writes tags of Python's that rcl does not mind.
        data = yaml.load(read_text(user_path(name)), yaml.BaseLoader)
        entries = list(_leaves("", data))
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"--params-file {name}: is not valid YAML: {error}") from None
    for path, value in entries:
        node, marked, parameter = path.partition("ros__parameters.")
        if not marked:  # Perhaps a mission file, given in the wrong place.
            yield path, value
        elif _is_ours(node.replace(".", "/").strip("/"), ours):
            yield parameter, value


def _leaves(prefix: str, data: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(data, dict):
        yield prefix.rstrip("."), data
        return
    for key, value in data.items():
        yield from _leaves(f"{prefix}{key}.", value)


def _is_ours(node: str, ours: set[str]) -> bool:
    name = last_part(node)
    return name in ("", "*", "**", *ours) or name.startswith("dps")
