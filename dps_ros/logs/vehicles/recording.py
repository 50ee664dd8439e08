"""A vehicle's log as the mission's states, with velocity commands or thrusts."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from dps_ros.errors import InputError
from dps_ros.logs.clock import clock_of, on_robot_clock
from dps_ros.logs.log import Log, Series
from dps_ros.logs.sampling import rates_of
from dps_ros.logs.tables.folder import table_files
from dps_ros.logs.vehicles import fins, thrusts
from dps_ros.logs.vehicles.ardusub import read_ardusub
from dps_ros.logs.vehicles.ardusub_files import is_ardusub_log
from dps_ros.logs.vehicles.bag import read_bag
from dps_ros.logs.vehicles.compass import check_heading
from dps_ros.logs.vehicles.drive import Drive
from dps_ros.logs.vehicles.table import read_vehicle_table
from dps_ros.maths import frames
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.mission.plant import PlantSettings
from dps_ros.robots.marine.torpedo import Torpedo
from dps_ros.robots.marine.torpedo.layout import TO_PORT
from dps_ros.robots.marine.torpedo.space import forward_speed
from dps_ros.robots.marine.vehicle.robot import Vehicle
from dps_ros.robots.marine.vehicle.sheet import VehicleSheet
from dps_ros.robots.marine.vehicle.thrusters import ALLOCATION, CONFIGURATION

_STILL_RATE = 1e-3
"""Rates of turn that stay below this while the vehicle turns were not measured (rad/s)."""
_TURNED_ANGLE = 0.35
"""The change in an angle that shows that the vehicle turned (rad)."""


def read_vehicle(mission: Mission, path: Path, names: Mapping[str, str]) -> Log:
    """Read a vehicle's bag, CSV files or ArduSub log as the mission's states and commands.

    `names` gives the log's own name for any of our topics or columns, and its `channels`.
    """
    plant, names = mission.plant, dict(names)
    channels = thrusts.parse_channels(names.pop("channels")) if "channels" in names else None
    if is_ardusub_log(path):
        drive = read_ardusub(_sheet(mission), path, names, channels)
    else:
        read = read_vehicle_table if table_files(path) else read_bag
        drive = read(plant, path, names)._replace(channels=channels)
    if channels and drive.kind in ("cmd_vel", "wrench"):
        raise InputError(f"--remap channels: is for thrusts and PWM, not for {drive.command.topic}")
    state, notes = _states(plant, path, drive)
    try:
        values, pushes = _commands(mission, state, drive, notes)
    except InputError as error:
        source = f"{path}: {drive.command.topic}".removesuffix(f": {path.name}")
        raise InputError(f"{source}: {error}") from None
    if drive.heading != "known" and len(state.times) > 1:
        try:
            sent = dataclasses.replace(drive.command, values=pushes)
            check_heading(state, sent, is_doubtful=drive.heading == "heading")
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    state = dataclasses.replace(state, values=mission.robot_task.axes.as_own_states(state.values))
    return Log(
        on_robot_clock(state, state),
        on_robot_clock(state, dataclasses.replace(drive.command, values=values)),
        (*drive.notes, *notes),
        thrusts=drive.kind != "cmd_vel",
    )


def _commands(
    mission: Mission, state: Series, drive: Drive, notes: list[str]
) -> tuple[Array, Array]:
    """The commands as the model takes them, and their forward, left and turning parts (n, 3)."""
    plant, robot, sent = mission.plant, mission.robot_task.robot, drive.command
    if drive.kind == "cmd_vel":
        values = _velocities(plant, state, sent)
        return values, values[:, [0, 1, 3]]
    if isinstance(robot, Torpedo):
        speeds = np.interp(sent.times, state.times, forward_speed(state.values))
        values = fins.actuators(robot.sheet, plant, drive, speeds)
        rudder = values[:, 1:] @ robot.sheet.layout.fins[:, TO_PORT]
        return values, np.column_stack([values[:, 0], np.zeros(len(values)), rudder])
    if drive.kind in ("fins", "helm"):
        raise InputError("its commands are a propeller and fins, but task.model has no fins")
    sheet = _sheet(mission)
    if drive.kind == "wrench":
        values = thrusts.allocated(sheet, _wrenches(plant, state, sent))
    else:
        values, note = thrusts.of_channels(sheet, plant, drive)
        notes.append(note)
    return values, (values @ sheet.layout.thrusters[:, CONFIGURATION:ALLOCATION])[:, [0, 1, 5]]


def _sheet(mission: Mission) -> VehicleSheet:
    robot = mission.robot_task.robot
    if not isinstance(robot, Vehicle):
        cause = "forces and PWM need the thrusters of a hovering vehicle's data sheet"
        raise InputError(f"{cause}; use a mission with task.name: vehicle")
    return robot.sheet


def _states(plant: PlantSettings, path: Path, drive: Drive) -> tuple[Series, list[str]]:
    """Whole states in the mission's frame, and a note on each part that had to be derived."""
    given, convention = drive.state, drive.convention or plant.twist_convention
    if not drive.convention and given.names and (fault := plant.frame_fault(*given.names)):
        raise InputError(f"{path}: {given.topic}: {fault}")
    states = np.array([frames.state_from_odometry(r, **convention) for r in given.values.tolist()])
    valid = np.isfinite(states[:, :6]).all(axis=1)
    if not valid.any():
        raise InputError(f"{path}: {given.topic}: no message has a valid orientation")
    state, notes = dataclasses.replace(given, values=states, names=()).rows(valid), []
    states, clock = state.values, clock_of(state)
    if np.isnan(states[:, 6:9]).any():
        states[:, 6:9] = rates_of(clock, states[:, :3])
        notes.append("The log has no velocities, so they are derived from the positions.")
    angles = np.unwrap(states[:, 3:6], axis=0)
    dead = (
        np.abs(states[:, 9:]).max() < _STILL_RATE and np.ptp(angles, axis=0).max() > _TURNED_ANGLE
    )
    if dead or np.isnan(states[:, 9:]).any():
        states[:, 9:] = _world_rates(angles, rates_of(clock, angles))
        notes.append("The log has no rates of turn, so they are derived from the angles.")
    return state, notes


def _world_rates(angles: Array, rates: Array) -> Array:
    """The rates about the world's z, x and y, from those of the heading, roll and pitch."""
    (heading, _, pitch), (turn, rolling, pitching) = angles.T, rates.T
    level, cos, sin = rolling * np.cos(pitch), np.cos(heading), np.sin(heading)
    about_z = turn - rolling * np.sin(pitch)
    return np.column_stack([about_z, level * cos - pitching * sin, level * sin + pitching * cos])


def _angles_at(state: Series, times: Array) -> Array:
    """The heading, roll and pitch, a row for each of `times`."""
    angles = np.unwrap(state.values[:, 3:6], axis=0)
    return np.transpose([np.interp(times, state.times, column) for column in angles.T])


def _velocities(plant: PlantSettings, state: Series, twists: Series) -> Array:
    commands = twists.values[:, [0, 1, 2, 5]] / plant.command_scale
    for row, heading in enumerate(_angles_at(state, twists.times)[:, 0].tolist()):
        commands[row] = frames.command_from_frame(
            commands[row], heading, **plant.command_convention
        )
    return np.asarray(commands)


def _wrenches(plant: PlantSettings, state: Series, sent: Series) -> Array:
    """The commanded forces and torques (n, 6) in the body's frame: forward, left and up."""
    values, convention = sent.values, plant.command_convention
    if convention["ned"] and convention["world"]:
        values = values[:, [1, 0, 2, 4, 3, 5]] * [1, 1, -1, 1, 1, -1]
    elif convention["ned"]:
        values = values * [1, -1, -1, 1, -1, -1]
    if not convention["world"]:
        return values
    to_body = Rotation.from_euler("ZYX", _angles_at(state, sent.times)[:, [0, 2, 1]]).inv()
    return np.hstack([to_body.apply(values[:, :3].copy()), to_body.apply(values[:, 3:].copy())])
