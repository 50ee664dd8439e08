"""A mission as the text of a file. It may hold the plans, paths and models that it names."""

from pathlib import Path

from dps_ros.config.text_files import read_text
from dps_ros.config.yaml_text import Document, parse_yaml, to_yaml
from dps_ros.errors import InputError
from dps_ros.mission.mission import Mission

MAX_BYTES = 10_000_000
MAX_VALUES = 200_000


def read_mission_text(path: Path) -> Document:
    """The data of a mission's file, which has yet to be checked."""
    return parse_yaml(read_text(path, MAX_BYTES), str(path), max_values=MAX_VALUES)


def mission_text(mission: Mission) -> str:
    """The text to store; `InputError` if `read_mission_text` could not read that back."""
    text, source = to_yaml(mission.document), "the mission, with the files that it names"
    if len(text.encode()) > MAX_BYTES:
        raise InputError(f"{source}: is larger than the limit of {MAX_BYTES:,} bytes")
    parse_yaml(text, source, max_values=MAX_VALUES)
    return text
