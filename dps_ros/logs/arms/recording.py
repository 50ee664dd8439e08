"""An arm's log as the mission's states and velocity commands."""

import dataclasses
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from dps_ros.config import schema
from dps_ros.errors import InputError
from dps_ros.logs.arms import speed_scaling, trajectories
from dps_ros.logs.arms.set_points import rates_of_positions
from dps_ros.logs.arms.table import read_arm_table
from dps_ros.logs.bag import Bag
from dps_ros.logs.clock import on_robot_clock, stamp_leads
from dps_ros.logs.joints import gather_joints
from dps_ros.logs.log import Log, Series
from dps_ros.logs.reading import ARM_COMMANDS, arm_roles
from dps_ros.logs.tables.folder import table_files
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission

_COMMANDS_PER_PERIOD = 5
"""A fit averages this many commands in a control period; more would be passed over."""


def read_arm(mission: Mission, path: Path, names: Mapping[str, str]) -> Log:
    """Read an arm's bag or CSV files as the mission's states and joint velocity commands.

    `names` gives the log's own name for any of our topics or columns.
    """
    axes, plant = mission.robot_task.axes, mission.plant
    log, scaling, steady = _read(mission, path, dict(names))
    try:
        received = gather_joints(log.state, axes.endless)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    state, command = on_robot_clock(received, received), on_robot_clock(received, log.command)
    step = mission.robot_task.period / _COMMANDS_PER_PERIOD
    first = max(command.times[0] - step, state.times[0])
    grid = first + step * np.arange(max((state.times[-1] - first) // step, 0) + 2)
    factors, notes = np.ones(len(grid)), list(log.notes)
    recorded = on_robot_clock(received, scaling) if scaling and not steady else None
    scaling = steady or recorded
    if scaling:
        factors = speed_scaling.factors_at(scaling, grid)
        if factors.min() < 0.99:
            notes.append(f"{scaling.topic} shows speed scaling, down to {factors.min():.0%}.")
    endless = [axes.names.index(joint) for joint in axes.endless]
    if plant.command != "velocity":
        if plant.command == "position":
            rates = rates_of_positions(command, state, grid, endless)
        else:
            taken, refusals = trajectories.accepted(command, stamp_leads(received, log.command))
            if not taken:
                raise InputError(f"{path}: {command.topic}: {' '.join(refusals)}")
            rates = _rates_of_trajectories(taken, state, grid, factors, endless)
            notes += refusals
        command = Series(command.topic, grid[:-1], grid[:-1], rates)
    command = dataclasses.replace(command, values=command.values / plant.command_scale)
    if scaling and plant.command == "velocity":
        command = speed_scaling.as_obeyed(state, command, scaling)
    elif not scaling:
        speed_scaling.require_full_speed(path, state, command)
    signs, states = np.array(plant.joint_signs or [1] * axes.count), state.values.copy()
    states[:, : axes.count] -= plant.joint_offsets or 0
    return Log(
        dataclasses.replace(state, values=states * np.tile(signs, 2)),
        dataclasses.replace(command, values=command.values * signs),
        tuple(notes),
    )


def _read(
    mission: Mission, path: Path, names: dict[str, str]
) -> tuple[Log, Series | None, Series | None]:
    """The log, any speed scaling that it has recorded, and any that `names` gives as a number."""
    if steady := speed_scaling.given_factor(names.get("speed_scaling")):
        del names["speed_scaling"]
    if table_files(path):
        return read_arm_table(mission, path, names), None, steady
    return *_read_bag(mission, path, names), steady


def _read_bag(mission: Mission, path: Path, names: Mapping[str, str]) -> tuple[Log, Series | None]:
    """A bag's log, with commands for the mission's joints alone, and any recorded speed scaling."""
    joints, plant = mission.robot_task.axes.names, mission.plant
    order, topics = plant.command_joints or joints, ["joint_states", ARM_COMMANDS[plant.command]]
    with schema.section("--remap"):
        schema.refuse_unknown(names, [*topics, "speed_scaling"])
    given = names.get(topics[1])
    roles = [*arm_roles(joints, names.get(topics[0]), given, len(order), plant.command)]
    slider = speed_scaling.scaling_role(names.get("speed_scaling"))
    bag = Bag(path, [*roles, slider])
    if slider.given or bag.candidates(slider):
        roles.append(slider)
    (state, command, *scaling), notes = bag.take(*roles)
    others = {"velocity": "position|effort|torque", "position": "velocity|effort|torque"}
    if given is None and re.search(others.get(plant.command, "$^"), command.topic):
        kind = "velocities" if plant.command == "velocity" else "positions"
        cause = f"by its name it does not carry {kind}; set plant.command, or name it with --remap"
        raise InputError(f"{path}: {command.topic}: {cause}")
    if plant.command != "trajectory":
        ours = command.values[:, [order.index(joint) for joint in joints]]
        command = dataclasses.replace(command, values=ours)
    return Log(state, command, notes), scaling[0] if scaling else None


def _rates_of_trajectories(
    taken: list[trajectories.Trajectory],
    state: Series,
    grid: Array,
    factors: Array,
    endless: list[int],
) -> Array:
    """The set-point's velocities, with or without speed scaling, whichever the arm followed.

    Not every controller obeys speed scaling.
    """
    clocks = [grid]
    if factors.min() < 1:
        clocks.append(np.append(0.0, np.cumsum(factors[:-1] * np.diff(grid))))
    played = (trajectories.play(taken, state, grid, clock, endless) for clock in clocks)
    return min(played, key=lambda result: result[1])[0]
