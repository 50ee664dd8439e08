"""MuJoCo's C functions, which kernels call with the addresses of a model and its data.

Through its Python bindings a compiled loop would have to return to Python for every step.
"""

import ctypes
import functools
from pathlib import Path
from typing import Any

from dps_ros.errors import RunError
from dps_ros.maths.compiled import load_symbols, native
from dps_ros.robots.arms.manipulator.libraries import library

_ADDRESS = ctypes.c_ssize_t
_INDEX = ctypes.c_int32
_REAL = ctypes.c_double


@functools.cache
def load() -> Any:
    """Load the C library that MuJoCo's bindings use, as must precede any kernel that calls it."""
    folder = Path(library("mujoco").__file__).parent
    found = [*folder.glob("libmujoco.so*"), *folder.glob("libmujoco.*.dylib")]
    if not found:
        raise RunError(f"MuJoCo's library is not in {folder}; install mujoco with pip")
    load_symbols(found[0])
    return ctypes.PyDLL(str(found[0]))


mj_kinematics = native(load, "mj_kinematics", None, _ADDRESS, _ADDRESS)
mj_step1 = native(load, "mj_step1", None, _ADDRESS, _ADDRESS)
mj_step2 = native(load, "mj_step2", None, _ADDRESS, _ADDRESS)
mj_geom_distance = native(
    load, "mj_geomDistance", _REAL, _ADDRESS, _ADDRESS, _INDEX, _INDEX, _REAL, _ADDRESS
)
