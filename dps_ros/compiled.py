"""Compile episode kernels with Numba where it is installed; run the same source where not."""

import collections
import dataclasses
import functools
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from dps_ros.host import cache_folder

try:
    import numba
except ImportError:
    numba = None  # type: ignore[assignment]

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")


def compiled(function: F) -> F:
    """Compile on first call, and keep the machine code for later processes."""
    if numba is None:
        return function
    config: Any = numba.config
    users_choice, config.CACHE_DIR = config.CACHE_DIR, _machine_code_folder()
    try:
        return cast(F, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # Nowhere to write the cache.
        return cast(F, numba.njit(error_model="numpy")(function))
    finally:
        config.CACHE_DIR = users_choice


def inlined(function: F) -> F:
    """Compile into each caller: for hot loops, and to take other kernels as arguments."""
    return function if numba is None else cast(F, numba.njit(inline="always")(function))


def record_type(name: str, settings_class: Any) -> Any:
    """A named tuple with the fields of a dataclass, since Numba cannot read dataclasses.

    Bind it to `name` in the dataclass's module, where Numba's cache will look for it.
    """
    names = [field.name for field in dataclasses.fields(settings_class)]
    return collections.namedtuple(name, names, module=settings_class.__module__)


def as_record(record_class: Any, settings: T) -> T:
    return cast(T, record_class(*(getattr(settings, name) for name in record_class._fields)))


@functools.cache
def _machine_code_folder() -> str:
    # Numba misses a change in a file that a kernel calls into, so all of them name the folder.
    package = Path(__file__).parent
    digest = hashlib.sha256()
    for source in sorted([*package.glob("tasks/**/*.py"), *package.glob("policies/*.py")]):
        text = source.read_bytes()
        if b"dps_ros.compiled" in text:
            digest.update(text)
    root = os.environ.get("NUMBA_CACHE_DIR") or cache_folder() / "kernels"
    return str(Path(root) / digest.hexdigest()[:16])
