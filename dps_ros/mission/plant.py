"""The section `plant`: what runs the online phase, and how an external robot is wired."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from dps_ros.config.schema import keys, setting
from dps_ros.control.reference import Reference
from dps_ros.errors import SettingError
from dps_ros.robots.robot import Robot
from dps_ros.robots.wiring import RobotWiring
from dps_ros.simulators.base.moving_target import MovingTarget
from dps_ros.simulators.base.simulator import REAL_KINDS, PlantKind

WIRING_KEYS = [
    key for key in keys(RobotWiring) if key not in ("command", "command_type", "frame_id")
]
"""The keys that describe an external robot's topics. A simulated plant has the defaults."""
_JOINT_KEYS = ("command_joints", "joint_signs", "joint_offsets")
_TWIST_KEYS = ("command_axes", "command_frame", "command_type", "command_scale")
_ADDRESS = re.compile(r"(udpin|udpout|udp|tcp|tcpin):[\w.-]+:(\d{1,5})|/dev/[\w/:.-]+(,\d+)?")
"""A MAVLink address. pymavlink would take other text for a log to read, or a program to run."""


def is_real(plant: Mapping[str, Any]) -> bool:
    """Whether the keys given under `plant` name a robot that no simulator of ours runs."""
    return _word(plant, "kind") in REAL_KINDS


def settle_ardusub(given: Mapping[str, dict[str, Any]]) -> None:
    """Fill in what the sections `given` leave out for an ArduSub, which takes set-points.

    A mission for ROS topics that has a controller, or says how a twist is sent, means to send one.
    """
    plant = given["plant"]
    is_direct = _word(plant, "kind") == "ardusub"
    if is_direct:
        given["task"].setdefault("name", "vehicle")
        plant.setdefault("reset", "home")
    has_ardusub = is_real(plant) and _word(given["simulation"], "autopilot") == "ardusub"
    has_controller = given["controller"] and _word(given["controller"], "name") != "autopilot"
    if is_direct or (has_ardusub and not has_controller and plant.keys().isdisjoint(_TWIST_KEYS)):
        plant.setdefault("command", "setpoint")


def takes_setpoints(plant: Mapping[str, Any]) -> bool:
    """Whether the keys given under `plant` make the robot's own position controller the base."""
    return _word(plant, "command") == "setpoint"


def condition_defaults(plant: Mapping[str, Any]) -> dict[str, Any]:
    """What the keys given under `plant` change of the conditions' defaults.

    Thrusts go past a data sheet's autopilot, and a real sea does not have the paper's current.
    """
    defaults: dict[str, Any] = {"position_loop": takes_setpoints(plant)}
    if _word(plant, "kind") == "ardusub":
        defaults |= {"autopilot": "ardusub", "layer_depth": 0.0}
    elif _word(plant, "command") == "thrusters":
        defaults["autopilot"] = "generic"
    return defaults | ({"current": [0.0, 0.0, 0.0]} if is_real(plant) else {})


def _word(section: Mapping[str, Any], key: str) -> str:
    return str(section.get(key)).strip().lower()


@dataclass(frozen=True)
class _Running:
    """The keys under `plant` that say what runs it, how it is reset and how long to wait for it."""

    kind: PlantKind = setting(
        "builtin",
        "What runs the online phase. `external` is anything on ROS topics that you start yourself, "
        "and `ardusub` a vehicle at `address`.",
    )
    address: str | None = setting(
        None, "With `kind: ardusub`, as pymavlink writes it, such as `udpin:192.168.2.1:14551`."
    )
    system_id: int | None = setting(
        None, "That vehicle's MAVLink system, if there are several.", at_least=1, at_most=255
    )
    world: str | None = setting(None, "With `kind: gz`, a world file in place of ours.")
    target: MovingTarget | None = setting(
        None, "Something that drifts and sways, which a simulated plant shows on `dps/target`."
    )
    real_time: bool = setting(
        False, "Run a simulated plant by the clock. Otherwise it takes one step for each command."
    )
    reset: Literal["service", "home", "operator", "none"] = setting(
        "service",
        "How the robot gets back to the start: the `reset` service, its own controller, "
        "or a person who then calls `dps/resume`. With `none` it begins wherever it is.",
    )
    connect_timeout: float = setting(
        30.0, "How long to wait for the robot and the other nodes to appear (s).", above=0
    )
    reset_timeout: float = setting(
        10.0, "How long the `reset` service, and then settling at the start, may take (s).", above=0
    )
    home_timeout: float = setting(120.0, "How long driving home may take (s).", above=0)
    operator_timeout: float = setting(
        1800.0, "How long to wait for `dps/resume`, after a pause or for a reset (s).", above=0
    )


@dataclass(frozen=True)
class PlantSettings(RobotWiring, _Running):
    """The keys under `plant`, other than its model parameters and disturbances."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_link()
        if self.kind == "external":
            return
        for key in WIRING_KEYS:
            if getattr(self, key) != getattr(PlantSettings, key):
                raise SettingError(key, "can differ from its default only with kind: external")
        if self.command_type == "twist_stamped":
            raise SettingError("command_type", "can be twist_stamped only with kind: external")

    def _check_link(self) -> None:
        example = "such as udpin:192.168.2.1:14551, tcp:192.168.2.2:5777 or /dev/ttyACM0"
        if self.kind != "ardusub":
            if self.address or self.system_id:
                raise SettingError(
                    "address" if self.address else "system_id", "needs kind: ardusub"
                )
            return
        if self.address is None:
            raise SettingError("address", f"is missing; kind: ardusub needs one, {example}")
        parts = _ADDRESS.fullmatch(self.address)
        if not parts or not 0 < int(parts[2] or 1) < 2**16:
            raise SettingError("address", f"expected one {example}; got '{self.address}'")
        if self.command not in ("setpoint", "velocity"):
            raise SettingError("command", "with kind: ardusub it must be setpoint or velocity")
        if self.reset == "service":
            raise SettingError("reset", "with kind: ardusub it must be home, operator or none")

    def check_robot(self, robot: Robot) -> None:
        """Refuse a wiring that this robot cannot have, and keys that its wiring would ignore."""
        for key, valid in (("state", ("auto", *robot.states)), ("command", robot.interfaces)):
            if getattr(self, key) not in valid:
                raise SettingError(key, f"for this task.name it must be {' or '.join(valid)}")
        if self.kind == "ardusub" and "setpoint" not in robot.interfaces:
            raise SettingError("kind", "ardusub is for a task.name: vehicle with thrusters")
        self._check_keys_apply(robot)
        self._check_sizes(robot)

    def _check_keys_apply(self, robot: Robot) -> None:
        thrusters = self.runs_our_loop
        applies = {
            "command_axes": "command_axes" in robot.wiring_keys and not thrusters,
            **{key: key in robot.wiring_keys for key in _JOINT_KEYS},
            "command_scale": not thrusters,
            "thruster_unit": thrusters,
            "thruster_topics": thrusters,
        }
        if self.command == "setpoint":  # It is in the frame of the state.
            applies |= dict.fromkeys(_TWIST_KEYS, False)
        for key, used in applies.items():
            if not used and getattr(self, key) != getattr(PlantSettings, key):
                raise SettingError(key, f"is not for this robot with command: {self.command}")

    def _check_sizes(self, robot: Robot) -> None:
        joints = robot.axes.names
        size = len(robot.axes.commands)
        if np.shape(self.command_scale) not in ((), (size,)):
            raise SettingError("command_scale", f"expected one factor, or {size}")
        for key in ("joint_signs", "joint_offsets"):
            if (values := getattr(self, key)) is not None and len(values) != len(joints):
                raise SettingError(key, f"expected {len(joints)} values, for {', '.join(joints)}")
        if self.thruster_topics is not None and len(self.thruster_topics) != robot.thrusters:
            what = "actuators" if self.command == "fins" else "thrusters"
            raise SettingError("thruster_topics", f"the data sheet has {robot.thrusters} {what}")
        if lacking := [joint for joint in joints if joint not in (self.command_joints or joints)]:
            raise SettingError("command_joints", f"lacks {lacking} of task.joints")

    def check_way_home(self, robot: Robot, reference: Reference) -> None:
        """Refuse a fence in which a robot that is driven to its start cannot get back there."""
        handling = robot.handling
        if self.reset == "home" and handling.starts_under_way:
            end, start = handling.ready_at(reference.last_entry), reference.entry(reference.start)
            if handling.way_home(end, start) is None:
                raise SettingError(
                    "reset", "the fence leaves no room for a way home and its run-in"
                )

    def check_loops(self, **sections: Any) -> None:
        """Refuse conditions, given by section, whose control loops do not match `plant.command`."""
        wanted = self.command == "setpoint"
        for name, conditions in sections.items():
            if getattr(conditions, "position_loop", False) != wanted:
                cause = f"must be {str(wanted).lower()} with plant.command: {self.command}"
                raise SettingError(f"{name}.position_loop", cause)
            if self.command == "thrusters" and conditions.autopilot != "generic":
                cause = "must be generic with plant.command: thrusters, where the loop is our own"
                raise SettingError(f"{name}.autopilot", cause)

    @property
    def is_real(self) -> bool:
        """Whether the plant is a robot that no simulator of ours runs."""
        return self.kind in REAL_KINDS

    @property
    def link(self) -> tuple[object, ...]:
        """The MAVLink address and system, which tell this robot from another; empty without one."""
        return (self.address, self.system_id) if self.address else ()

    @property
    def interface(self) -> str:
        """The kind of command that the plant really takes. A simulated one takes velocities."""
        return self.command if self.is_real else "velocity"

    @property
    def lockstep(self) -> bool:
        """Whether the plant takes one step for each command, and otherwise stands still."""
        return not self.is_real and not self.real_time
