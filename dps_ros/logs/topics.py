"""Choose the topic that holds the state, or the commands."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from dps_ros.config.ros_names import last_part
from dps_ros.errors import InputError
from dps_ros.logs.messages import Row
from dps_ros.logs.storage import Topic, absolute
from dps_ros.logs.track import Track

_MEASURED = re.compile(r"(?<![a-z])(dvl|velocity_local|velocity_body)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Role:
    """A purpose for which a topic is sought, such as the odometry or the commands.

    Attributes:
        label: What messages to the user call it.
        remap: The name by which the user chooses its topic with `--remap`.
        to_row: The function that reads each message type that will do.
        given: The topic that the user chose, if any.
        named: A pattern that a topic's name must contain, unless one is `given`.
    """

    label: str
    remap: str
    to_row: Mapping[str, Callable[[Any], Row]]
    given: str | None
    named: str = ""

    def takes(self, topic: Topic) -> bool:
        """Whether `topic` could fill this role, by its type and name."""
        if topic.type not in self.to_row:
            return False
        if self.given:
            return absolute(self.given) == topic.name
        return bool(re.search(self.named, topic.name, re.IGNORECASE))


def choose(role: Role, tracks: Mapping[str, Track], held: Collection[Topic]) -> Track:
    """The one of the `tracks` that fills the role. `held` are all the topics with messages."""
    if not tracks:
        where = f" on {absolute(role.given)}" if role.given else ""
        raise InputError(
            f"has no {role.label} ({' or '.join(role.to_row)}){where}; it holds {listed(held)}"
        )
    names = [name for name, track in tracks.items() if not track.about_other_joints] or [*tracks]
    track = tracks[names[0] if role.given else _by_name(role, sorted(names))]
    if not track.times:
        reasons = " or ".join(reason for reason, _ in track.left_out.most_common(3))
        raise InputError(
            f"has no usable {role.label}: the messages on {track.topic} {reasons}; "
            f"it holds {listed(held)}"
        )
    return track


def _by_name(role: Role, names: list[str]) -> str:
    usual = last_part(role.remap)
    advice = f"choose with `--remap {role.remap}:=TOPIC`"
    likely = names
    if usual == "cmd_vel":
        likely = [name for name in names if not is_measured(name)]
        if not likely:
            raise InputError(
                f"has no {role.label}, only what by its name is a measured velocity "
                f"({', '.join(names)}); if that is the command, {advice}"
            )
        # base_cmd_vel is a command before any correction, so it may not be what the robot got.
        likely = [name for name in likely if last_part(name) != "base_cmd_vel"] or likely
    likely = [name for name in likely if last_part(name) == usual] or likely
    if len(likely) > 1:
        raise InputError(f"has {role.label} on several topics ({', '.join(names)}); {advice}")
    return likely[0]


def is_measured(name: str) -> bool:
    """Whether a twist's topic is, by its name, a sensor's."""
    return not name.endswith("cmd_vel") and bool(_MEASURED.search(name))


def listed(topics: Collection[Topic]) -> str:
    """The topics with their types, for a message."""
    return ", ".join(f"{name} ({kind})" for name, kind in sorted(topics)) or "no messages"
