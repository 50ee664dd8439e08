"""Tables from a name in the mission file to a class that is imported only when asked for."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from dps_ros.schema import choose


def look_up(package: str, table: Mapping[str, str], key: str, name: Any) -> Any:
    """Import the class that `table` lists, as "module:Class", for the value of `key`."""
    module, _, attribute = table[choose(key, name, table)].partition(":")
    return getattr(import_module(f"{package}.{module}"), attribute)
