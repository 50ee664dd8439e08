"""Our name for each column of a vehicle's CSV file, and the headings that are taken for it."""

from dps_ros.config.tables import units
from dps_ros.config.tables.names import Column

QUATERNION = ("qx", "qy", "qz", "qw")
ANGLES = ("roll", "pitch", "yaw")
VELOCITY = ("vx", "vy", "vz")
RATES = ("wx", "wy", "wz")
TWIST = tuple(f"cmd_{key}" for key in VELOCITY + RATES)
WRENCH = ("fx", "fy", "fz", "tx", "ty", "tz")
CHANNELS = range(33)

_VELOCITY = "(?<!ang_)(?<!angular_)(vel|velocity|speed|linear|lin)"
_RATE = "(angular|ang|omega|gyro|rate)(_vel|_velocity|_rate)?"


def _ending(*choices: str) -> str:
    return f"(^|_)({'|'.join(choices)})$"


def _columns() -> dict[str, Column]:
    ours: dict[str, Column] = {}
    for a, motion, angle, u, p in zip(
        "xyz", ("surge", "sway", "heave"), ANGLES, "uvw", "pqr", strict=True
    ):
        name = "(yaw|heading)" if angle == "yaw" else angle
        place = f"^p?{a}$|" + _ending(f"(pos|position|pose|translation)_{a}", f"{a}_pos(ition)?")
        speed = f"^({u}|{motion})$|" + _ending(
            f"v_?{a}", f"{_VELOCITY}_({a}|{motion})", f"({a}|{motion})_(vel|velocity|speed)"
        )
        rate = f"^{p}$|" + _ending(f"w_?{a}", f"{_RATE}_{a}", f"{name}_?(rate|speed|vel|velocity)")
        ours |= {
            a: Column(place, units.LENGTH),
            angle: Column(_ending(name, f"(rpy|euler)_{a}"), units.ANGLE),
            f"q{a}": Column(_ending(f"(q|quat|quaternion|orientation|rotation)_?{a}"), units.ANGLE),
            f"v{a}": Column(speed, units.SPEED),
            f"w{a}": Column(rate, units.TURN_RATE),
            f"cmd_v{a}": Column(f"{speed}|^{a}$", units.SPEED, commanded=True),
            f"cmd_w{a}": Column(f"{rate}|^{angle}$", units.TURN_RATE, commanded=True),
            f"f{a}": Column(_ending(f"(f|force)_?({a}|{motion})"), units.FORCE, None),
            f"t{a}": Column(_ending(f"(t|m|tau|torque|moment)_?({a}|{angle})"), units.TORQUE, None),
        }
    ours["qw"] = Column(_ending("(q|quat|quaternion|orientation|rotation)_?w"), units.NONE)
    for key, words in (("north", "north(ing)?"), ("east", "east(ing)?"), ("depth", "depth|down")):
        ours[key] = Column(f"^(pos_|position_)?({words})$", units.LENGTH)
    ours["z"] = ours["z"]._replace(pattern=ours["z"].pattern + "|^up$")
    ours["compass"] = Column(
        _ending("compass(_heading)?", "hdg", "bearing", "azimuth"), units.ANGLE
    )
    ours["yaw"] = ours["yaw"]._replace(pattern=f"^(?!.*compass).*({ours['yaw'].pattern})")
    ours["propeller"] = Column(_ending("prop(eller)?(_speed)?", "rpm"), units.PROPELLER_RATE, None)
    ours["rudder"] = Column(_ending("rudder(_angle)?"), units.ANGLE, None)
    ours["planes"] = Column(_ending("((stern_?)?planes?|elevator)(_angle)?"), units.ANGLE, None)
    for n in CHANNELS:
        ours[f"fin{n}"] = Column(_ending(f"fins?(_angle)?_{n}(_angle)?"), units.ANGLE, None)
        pulse = _ending(f"(pwm|servo|rcou_c|channels)(_data)?_{n}(_raw|_pwm)?", f"{n}_pwm")
        thrust = f"^(t|f|data)_{n}$|" + _ending(f"(thrust|thrusters?|motors?|force)(_data)?_{n}")
        ours[f"pwm{n}"] = Column(pulse, units.PULSE, None)
        ours[f"thrust{n}"] = Column(thrust, {**units.FORCE, "us": 1.0}, None)
    return ours


COLUMNS = _columns()
