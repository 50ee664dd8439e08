"""The libraries of the extra `arm`, which are imported only for a manipulator."""

import re
from importlib import import_module
from typing import Any

from dps_ros.errors import InputError

# Older ones miss overlaps, or give a distance of 0 for shapes that are far apart.
_OLDEST_MUJOCO = (3, 12)


def library(name: str) -> Any:
    """Import a module of the extra `arm`, or raise `InputError` that says how to install it."""
    try:
        module = import_module(name)
    except ImportError:
        advice = "install the extra `arm`, with `pip install '.[arm]'` in the dps_ros checkout"
        raise InputError(f"task.name: manipulator needs the module {name}; {advice}") from None
    if name == "mujoco":
        _check_mujoco(getattr(module, "__version__", "of no known version"))
    return module


def _check_mujoco(version: str) -> None:
    if tuple(map(int, re.findall(r"\d+", version))) < _OLDEST_MUJOCO:
        needed = ".".join(map(str, _OLDEST_MUJOCO))
        raise InputError(
            f"task.name: manipulator needs MuJoCo {needed} or later, since older ones miss "
            f"collisions, and this one is {version}; run `pip install 'mujoco>={needed}'`"
        )
