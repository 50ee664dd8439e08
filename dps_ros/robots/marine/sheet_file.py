"""Read the data sheet of a hovering vehicle or a torpedo from its file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dps_ros.config.text_files import read_text
from dps_ros.config.yaml_text import parse_yaml
from dps_ros.errors import InputError, SettingError
from dps_ros.robots.marine.sheets import has_fins
from dps_ros.robots.marine.torpedo import sheet as torpedo
from dps_ros.robots.marine.vehicle import sheet as hovering


def check_sheet(contents: Mapping[str, Any]) -> None:
    """Raise `SettingError` unless `contents` are a valid data sheet."""
    if has_fins(contents):
        torpedo.parse_sheet(contents)
    else:
        hovering.parse_sheet(contents)


def read_sheet(path: Path) -> dict[str, Any]:
    """The contents of a data sheet's file. An invalid one raises `InputError`, with the line."""
    document = parse_yaml(read_text(path), str(path))
    if not isinstance(document.data, dict):
        raise InputError(f"{path}: expected keys and values, such as `mass: 13.5`")
    try:
        check_sheet(document.data)
    except SettingError as error:
        line = document.lines.get(error.key.partition("[")[0])
        raise InputError(f"{path}, line {line}: {error}" if line else f"{path}: {error}") from None
    return document.data
