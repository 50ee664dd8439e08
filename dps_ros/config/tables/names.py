"""Tell from a column's heading what it holds, and in which unit."""

import re
from typing import NamedTuple

from dps_ros.config.tables import units

_COMMANDED = re.compile(
    r"(^|_)(cmd|commands?|commanded|setpoint|sp|des|desired|target|ref|teleop|joy)(?=_|$)"
)
_FILLERS = {"header", "odom", "pose", "position", "pos", "point", "joint", "states", "angle"}
"""Words in a heading that do not say which axis it is."""
_TIME_WORDS = {"t", "time", "stamp", "timestamp", "sec", "secs", "seconds"}


class Heading(NamedTuple):
    """A heading's words, as in `pose_position_x`, and its unit or nothing."""

    words: str
    unit: str

    @property
    def telling(self) -> frozenset[str]:
        """The words that say which axis it is: `x` for `pose.position.x`."""
        return frozenset(filter(None, self.words.split("_"))) - _FILLERS

    @property
    def is_time(self) -> bool:
        """Whether the column holds a time, or the seconds of a stamp."""
        return bool(self.telling) and self.telling <= _TIME_WORDS


class Column(NamedTuple):
    """A column to look for: a pattern of its heading's words, and the units that it may have."""

    pattern: str
    units: units.Units
    commanded: bool | None = False
    """Whether a word such as `cmd` must be in the heading, or must not; None if it may."""

    def matches(self, words: str, *, among_commands: bool) -> bool:
        """Whether a heading's `words` name this column.

        `among_commands` says that the file's name has a word such as `cmd`.
        """
        bare = _COMMANDED.sub("", words).strip("_")
        if self.commanded not in (None, among_commands or bare != words):
            return False
        return bool(re.search(self.pattern, bare))


def words_of(text: str) -> str:
    """A name in snake case, whether its words were parted by signs, capitals or digits."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", "_", text)
    return "_".join(re.findall(r"[^\W_]+", text.lower()))


def is_commanded(text: str) -> bool:
    """Whether a name has a word such as `cmd`."""
    return bool(_COMMANDED.search(words_of(text)))


def parse_heading(text: str) -> Heading:
    """Split a heading into its words and its unit.

    The unit may be in brackets, or be the last words, as in `vx_m_s` and `Yaw deg`.
    """
    if found := re.fullmatch(r"(.+?)\s*[\[(]([^\[\]()]*[^\[\]()\d][^\[\]()]*)[\])]\s*", text):
        return Heading(_without_field(words_of(found[1])), units.tidy(found[2]))
    words = _without_field(words_of(re.sub(r"°|(?<= )\ufffd(?!\w)", " deg", text)))
    for count in (2, 1):
        name, *last = words.rsplit("_", count)
        unit = "/".join(last)
        # `stamp_sec` is half of a ROS time, and `pos_n` is north.
        if (
            len(last) == count
            and unit in units.KNOWN
            and not words.endswith(("stamp_sec", "pos_n"))
        ):
            return Heading(name, unit)
    return Heading(words, "")


def _without_field(words: str) -> str:
    """A heading without the `field_` that `rostopic echo -p` puts before every name."""
    return words.removeprefix("field_")
