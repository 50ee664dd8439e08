"""A vehicle's state and commands, from whichever columns of its CSV files hold them."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from dps_ros.config.tables import units
from dps_ros.config.tables.names import words_of
from dps_ros.errors import InputError
from dps_ros.logs.clock import clock_of
from dps_ros.logs.log import Series
from dps_ros.logs.sampling import beside, rates_of
from dps_ros.logs.tables.folder import LogTables
from dps_ros.logs.vehicles import column_names as ours
from dps_ros.logs.vehicles.drive import CommandKind, Drive
from dps_ros.maths.arrays import Array
from dps_ros.mission.plant import PlantSettings

_ONE_TURN = 6.4
"""Angles without a unit that stay within this are radians."""
_MANY_TURNS = 40.0
"""Angles without a unit that exceed this are degrees. Below it they may be unwrapped radians."""


def read_vehicle_table(plant: PlantSettings, path: Path, names: Mapping[str, str]) -> Drive:
    """Read a vehicle's state and commands from CSV files.

    `names` gives the heading of any of our columns, and so chooses among the kinds of command.
    """
    tables, notes = LogTables(path, ours.COLUMNS, names, "x"), list[str]()
    position = _position_keys(tables, plant, path)
    kind, sent = _command_keys(tables, plant, names)
    attitude = _attitude_keys(tables, names)
    commands = (
        "commands" if any(tables.has([key]) for key in sent) else "thrusts, PWM, wrench or twist"
    )
    tables.require({"position": position, "heading": attitude, commands: sent})
    state = tables.series(position)
    if position[2] == "depth" and plant.axes == "enu":
        state.values[:, 2] *= -1
    state = beside(state, _quaternions(tables, attitude, plant, path, notes))
    for keys in (ours.VELOCITY, ours.RATES):
        if tables.has(keys) and len(state.times):
            state = beside(state, tables.series(keys))
        else:
            state = _with(state, np.pad(state.values, ((0, 0), (0, 3)), constant_values=np.nan))
    if not len(state.times):
        raise InputError(f"{path}: its positions, angles and velocities never come together")
    if tables.has(ours.RATES) and not tables.unit("wz") and _rates_are_degrees(state):
        state.values[:, 10:] *= units.DEGREE
        notes.append("The rates of turn are taken to be in deg/s.")
    command = tables.series(sent)
    if kind in ("cmd_vel", "wrench"):
        command = _with(
            command, _spread(command, sent, ours.TWIST if kind == "cmd_vel" else ours.WRENCH)
        )
    if (
        kind == "cmd_vel"
        and not tables.unit("cmd_wz")
        and np.abs(command.values[:, 5]).max() > _ONE_TURN
    ):
        command.values[:, 3:] *= units.DEGREE
        notes.append("The commanded rates of turn are taken to be in deg/s.")
    has_rate = sent[0] == "propeller" and (
        bool(tables.unit("propeller")) or words_of(tables.heading("propeller")) == "rpm"
    )
    if has_rate and not tables.unit("propeller"):
        command.values[:, 0] *= units.PROPELLER_RATE["rpm"]
    drive = Drive(state, command, kind, (*tables.notes(), *notes), has_rate=has_rate)
    if attitude[-1] != "yaw" or "yaw" in names:
        return drive
    is_heading = "heading" in words_of(tables.heading("yaw")) and plant.axes == "enu"
    return drive._replace(heading="heading" if is_heading else "yaw")


def _position_keys(tables: LogTables, plant: PlantSettings, path: Path) -> list[str]:
    vertical = "depth" if tables.has(["depth"]) and not tables.has(["z"]) else "z"
    if tables.has(["x", "y"]) or not tables.has(["north", "east"]):
        return ["x", "y", vertical]
    if plant.axes == "enu" and vertical == "depth":
        cause = "has north, east and depth, so its angles are likely to be from north too"
        raise InputError(f"{path}: {cause}; set plant.axes: ned, or name x and y with --remap")
    return ["north", "east", vertical] if plant.axes == "ned" else ["east", "north", vertical]


def _attitude_keys(tables: LogTables, names: Mapping[str, str]) -> Sequence[str]:
    # Without a w beside them, an orientation's x, y and z are roll, pitch and yaw.
    own = [ours.QUATERNION, ours.ANGLES, ("yaw",), ours.QUATERNION[:3]]
    by_compass = [("roll", "pitch", "compass"), ("compass",)]
    choices = by_compass if "compass" in names else [*own, *by_compass]
    return next((keys for keys in choices if tables.has(keys)), ["yaw"])


def _command_keys(
    tables: LogTables, plant: PlantSettings, names: Mapping[str, str]
) -> tuple[CommandKind, list[str]]:
    """The kind that the user named, or else the first that is whole, and the columns it needs."""

    def axes(keys: Sequence[str]) -> list[str]:
        # A vehicle that levels itself is given nothing for roll and pitch.
        return [key for i, key in enumerate(keys) if i not in (3, 4) or tables.has([key])]

    def channels(stem: str) -> list[str]:
        found = [n for n in ours.CHANNELS if tables.has([f"{stem}{n}"])] or [1]
        return [f"{stem}{n}" for n in range(min(found[0], 1), found[-1] + 1)]

    kinds: dict[CommandKind, list[str]] = {
        "cmd_vel": axes(ours.TWIST),
        "thrusters": channels("thrust"),
        "pwm": channels("pwm"),
        "wrench": axes(ours.WRENCH),
        "fins": ["propeller", *channels("fin")],
        "helm": ["propeller", "rudder", "planes"],
    }
    order: list[CommandKind] = ["thrusters", "pwm", "wrench", "fins", "helm"]
    order.insert(len(order) if plant.command in ("thrusters", "fins") else 0, "cmd_vel")
    best = max(
        order,
        key=lambda kind: (
            any(key in names for key in kinds[kind]),
            tables.has(kinds[kind]),
            any(tables.has([key]) for key in kinds[kind]),
        ),
    )
    keys = kinds[best]
    if best == "thrusters" and tables.has(keys) and tables.unit(keys[0]) in units.FORCE:
        best = "newtons"
    return best, keys


def _quaternions(
    tables: LogTables, keys: Sequence[str], plant: PlantSettings, path: Path, notes: list[str]
) -> Series:
    """The attitude as quaternions, with no flips of sign, so that they can be interpolated."""
    series = tables.series(keys)
    values = series.values
    if len(keys) < 4:
        bare = [i for i, key in enumerate(keys) if not tables.unit(key)]
        largest = np.abs(values[:, bare]).max(initial=0)
        if largest > _MANY_TURNS or (
            bare and units.ANGLE.get(tables.unit(keys[-1])) == units.DEGREE
        ):
            values[:, bare] *= units.DEGREE
            notes.append("The angles are taken to be in degrees.")
        elif largest > _ONE_TURN:
            raise InputError(
                f"{path}: angles of up to {largest:.3g} may be degrees or radians; "
                f"add [deg] or [rad] to the heading, or `--remap '{keys[-1]}:=NAME[deg]'`"
            )
        if keys[-1] == "compass" and plant.axes == "enu":
            values[:, -1] = math.pi / 2 - values[:, -1]
        values = Rotation.from_euler("xyz", np.pad(values, ((0, 0), (3 - len(keys), 0)))).as_quat()
    flips = np.where((values[1:] * values[:-1]).sum(axis=1) < 0, -1, 1)
    return _with(series, values * np.cumprod(np.append(1, flips))[:, np.newaxis])


def _rates_are_degrees(state: Series) -> bool:
    """Whether the rates of turn are nearer to 57 times the attitude's rate than to that rate."""
    turning = 2 * np.linalg.norm(rates_of(clock_of(state), state.values[:, 3:7]), axis=1).mean()
    given = np.linalg.norm(state.values[:, 10:], axis=1).mean()
    return bool(given * math.sqrt(units.DEGREE) > turning and given > 0.1)


def _spread(series: Series, keys: Sequence[str], whole: Sequence[str]) -> Array:
    """A series' columns `keys` in their places among `whole`, with zeros in the others."""
    values = np.zeros((len(series.times), len(whole)))
    values[:, [whole.index(key) for key in keys]] = series.values
    return values


def _with(series: Series, values: Array) -> Series:
    return dataclasses.replace(series, values=values)
