"""The optional rosbags library and what it brings, imported only when a bag is opened."""

import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from dps_ros.errors import InputError

RC_OUT = "mavros_msgs/msg/RCOut"
_ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"


def require(path: Path) -> None:
    """Raise `InputError`, with how to install them, if the libraries for bags are missing."""
    try:
        for name in ("rosbags.rosbag2", _ZSTD):
            import_module(name)
    except ImportError:
        raise InputError(
            f"{path}: bags need the rosbags library; install it with `pip install '.[bags]'`"
        ) from None


def zstd() -> Any:
    """The Zstandard module of the standard library, or its backport."""
    return import_module(_ZSTD)


@cache
def typestore() -> Any:
    """The standard messages, and mavros's PWM. Those used here are the same from Foxy to Jazzy."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS2_HUMBLE)
    store.register(get_types_from_msg("std_msgs/Header header\nuint16[] channels", RC_OUT))
    return store
