"""A bag's states and commands, with the values that its messages have."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from dps_ros.errors import InputError
from dps_ros.logs import messages
from dps_ros.logs.bag import Bag
from dps_ros.logs.joints import gather_joints
from dps_ros.logs.log import Log
from dps_ros.logs.topics import Role

ARM_COMMANDS = {
    "velocity": "forward_velocity_controller/commands",
    "position": "forward_position_controller/commands",
    "trajectory": "joint_trajectory_controller/joint_trajectory",
}
TWISTS = dict.fromkeys((messages.TWIST, messages.TWIST_STAMPED), messages.twist_row)


def read_vehicle_log(
    path: Path, state_topic: str | None = None, command_topic: str | None = None
) -> Log:
    """Read a vehicle's bag: odometry as x y z qx qy qz qw vx vy vz wx wy wz, and twist commands.

    A twist is vx vy vz wx wy wz. The values are those of the messages, with no change of frame.
    A topic that is not given is found by its type and name.
    """
    roles = odometry_role(state_topic), Role("commands", "cmd_vel", TWISTS, command_topic)
    (state, command), notes = Bag(path, roles).take(*roles)
    return Log(state, command, notes)


def read_arm_log(
    path: Path,
    joints: Sequence[str],
    state_topic: str | None = None,
    command_topic: str | None = None,
    commanded: int | None = None,
    command: str = "velocity",
) -> Log:
    """Read an arm's bag: joint positions then velocities, and the commands as they were sent.

    Args:
        path: The bag's folder, or one of its files.
        joints: The joints' names, in the order of the columns.
        state_topic: The topic of the joint states; by default it is found by its type and name.
        command_topic: The topic of the commands, likewise.
        commanded: How many joints a command holds; by default as many as `joints`.
        command: The kind of command, as in `plant.command`.
    """
    roles = arm_roles(joints, state_topic, command_topic, commanded or len(joints), command)
    (state, sent), notes = Bag(path, roles).take(*roles)
    try:
        return Log(gather_joints(state), sent, notes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def odometry_role(topic: str | None) -> Role:
    """The role of a vehicle's whole state."""
    return Role("odometry", "odom", {messages.ODOMETRY: messages.odometry_row}, topic)


def arm_roles(
    joints: Sequence[str],
    state_topic: str | None,
    command_topic: str | None,
    commanded: int,
    command: str,
) -> tuple[Role, Role]:
    """The roles of an arm's states and of its commands; the arguments are `read_arm_log`'s."""
    states = {messages.JOINT_STATE: partial(messages.joint_state_row, tuple(joints))}
    commands = {messages.MULTI_ARRAY: partial(messages.multi_array_row, commanded)}
    if command == "trajectory":
        commands = {messages.JOINT_TRAJECTORY: partial(messages.trajectory_row, tuple(joints))}
    return (
        Role("joint states", "joint_states", states, state_topic),
        Role("commands", ARM_COMMANDS[command], commands, command_topic),
    )
