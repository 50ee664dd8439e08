"""The units that a column's heading may give, each with its size in SI."""

import math
from collections.abc import Mapping

Units = Mapping[str, float]

DEGREE = math.pi / 180
TIME = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "usec": 1e-6}
TIME |= {"ns": 1e-9, "min": 60.0}
LENGTH = {"m": 1.0, "meters": 1.0, "metres": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
ANGLE = {"rad": 1.0, "radians": 1.0, "deg": DEGREE, "degrees": DEGREE, "°": DEGREE}


def _per_second(units: Units) -> dict[str, float]:
    return {name + per: size for name, size in units.items() for per in ("/s", "/sec", "ps")}


SPEED = _per_second(LENGTH) | {"kn": 1852 / 3600, "knots": 1852 / 3600}
TURN_RATE = _per_second(ANGLE) | {"dps": DEGREE}
JOINT = ANGLE | LENGTH
JOINT_RATE = TURN_RATE | SPEED
FORCE = {"n": 1.0, "kgf": 9.80665, "lbf": 4.44822}
TORQUE = {"nm": 1.0}
PROPELLER_RATE = {"rpm": 1 / 60, "rps": 1.0}
PULSE = {"us": 1.0, "usec": 1.0, "ms": 1000.0}
"""The width of a PWM pulse, which is kept in microseconds and not in SI."""
NONE: Units = {}
KNOWN = {*TIME, *JOINT, *JOINT_RATE, *FORCE, *TORQUE, *PROPELLER_RATE}


def tidy(unit: str) -> str:
    """A unit as these tables spell it; empty for `-` and `1`, which stand for no unit."""
    unit = unit.strip("[]() ").lower().replace("\u00b5", "u").replace("\u03bc", "u")
    # These two are the only units with a sign that is lost in a file that is not Unicode.
    unit = unit.replace("\ufffds", "us").replace("\ufffd", "°")
    unit = "".join(char for char in unit if char not in " *·.")
    return "" if unit in ("-", "1") else unit
