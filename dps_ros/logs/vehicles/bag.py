"""A vehicle's state and commands, from whichever of a bag's topics hold them."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from dps_ros.config import schema
from dps_ros.errors import InputError
from dps_ros.logs import messages
from dps_ros.logs.bag import Bag
from dps_ros.logs.libraries import RC_OUT
from dps_ros.logs.log import Series
from dps_ros.logs.reading import TWISTS, odometry_role
from dps_ros.logs.sampling import beside, held_together
from dps_ros.logs.storage import absolute
from dps_ros.logs.topics import Role, is_measured
from dps_ros.logs.vehicles.drive import CommandKind, Drive
from dps_ros.mission.plant import PlantSettings

_MEASURED = r"^(?!.*(cmd|command|setpoint|goal|target|desired|reference|teleop|joy|initial))"
_NO_SENSOR = r"^(?!.*(sensor|broadcaster|measured|external))"
_ARRAYS = [
    f"std_msgs/msg/{kind}MultiArray" for kind in ("Float64", "Float32", "UInt16", "Int16", "Int32")
]


def read_bag(plant: PlantSettings, path: Path, names: Mapping[str, str]) -> Drive:
    """Read a vehicle's state and commands from a bag.

    `names` gives the bag's topic for any of ours, and so chooses among the kinds of command.
    """
    odom, (pose, twist) = odometry_role(names.get("odom")), _pose_and_twist(names)
    commands = _command_roles(plant, names)
    with schema.section("--remap"):
        schema.refuse_unknown(names, ["odom", "pose", "twist", *commands, "channels"])
    bag = Bag(path, [odom, pose, twist, *(role for roles in commands.values() for role in roles)])
    apart = plant.state == "pose_and_twist" or pose.given or twist.given
    if odom.given or (not apart and bag.candidates(odom)):
        states = [odom]
    elif apart or bag.candidates(pose):
        states = [pose]
    else:
        raise bag.lacks("position: neither Odometry nor a PoseStamped")
    found = [kind for kind, roles in commands.items() if bag.candidates(roles[0])]
    forces: list[CommandKind] = [kind for kind in found if kind != "cmd_vel"]
    velocities = {name for name in bag.candidates(commands["cmd_vel"][0]) if not is_measured(name)}
    twists = set(bag.candidates(twist)) - {absolute(names.get("cmd_vel", ""))}
    # A twist that is all that could be the command is taken for that.
    is_command = len(twists) == 1 and twists == velocities and not forces
    if states == [pose] and (twist.given or (twists and not is_command)):
        states.append(twist)
        velocities -= twists
    if forces and not velocities:
        found = forces
    found = [kind for kind in commands if kind in names] or found
    if not found:
        raise bag.lacks("commands: no Twist, no Wrench, and no thrusts or PWM that are so named")
    series, notes = bag.take(*states, *commands[found[0]])
    state = series[0] if states == [odom] else _odometry(*series[: len(states)])
    if not len(state.times):
        raise InputError(f"{path}: {series[0].topic} and {series[1].topic} never come together")
    sent = series[len(states) :]
    return Drive(state, sent[0] if len(sent) == 1 else held_together(sent), found[0], notes)


def _pose_and_twist(names: Mapping[str, str]) -> tuple[Role, Role]:
    poses = [f"geometry_msgs/msg/Pose{kind}" for kind in ("Stamped", "WithCovarianceStamped")]
    twists = [*TWISTS, "geometry_msgs/msg/TwistWithCovarianceStamped"]
    pose, twist = (
        Role(name, name, dict.fromkeys(types, to_row), names.get(name), _MEASURED)
        for name, types, to_row in (
            ("pose", poses, messages.pose_row),
            ("twist", twists, messages.measured_twist_row),
        )
    )
    return pose, twist


def _command_roles(plant: PlantSettings, names: Mapping[str, str]) -> dict[CommandKind, list[Role]]:
    """Each kind's topics, with the kind that `plant.command` names first."""
    arrays = dict.fromkeys(_ARRAYS, messages.numbers_row)
    outputs = arrays | {RC_OUT: messages.numbers_row}
    wrenches = {f"geometry_msgs/msg/Wrench{end}": messages.wrench_row for end in ("", "Stamped")}
    thrusts = [
        Role("thrusts", "thrusters", arrays, names.get("thrusters"), "thrust|motor|actuator")
    ]
    if plant.thruster_topics and "thrusters" not in names:
        scalar = {messages.FLOAT: messages.numbers_row}
        thrusts = [Role("thrust", f"thrust {name}", scalar, name) for name in plant.thruster_topics]
    velocities: dict[CommandKind, list[Role]] = {
        "cmd_vel": [Role("commands", "cmd_vel", TWISTS, names.get("cmd_vel"))]
    }
    forces: dict[CommandKind, list[Role]] = {
        "thrusters": thrusts,
        "pwm": [Role("PWM", "pwm", outputs, names.get("pwm"), "pwm|rc/out$")],
        "wrench": [Role("wrench", "wrench", wrenches, names.get("wrench"), _NO_SENSOR)],
    }
    return forces | velocities if plant.command in ("thrusters", "fins") else velocities | forces


def _odometry(pose: Series, twist: Series | None = None) -> Series:
    if twist is None:
        values = np.pad(pose.values, ((0, 0), (0, 6)), constant_values=np.nan)
        return dataclasses.replace(pose, values=values, names=(*pose.names, ""))
    return dataclasses.replace(beside(pose, twist), names=pose.names + twist.names)
