"""The section `plant`: what runs the online phase, and how an external robot is wired."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from dps_ros.config.schema import keys, setting
from dps_ros.errors import SettingError
from dps_ros.robots.robot import Robot
from dps_ros.robots.wiring import RobotWiring
from dps_ros.simulators.base.simulator import PlantKind
from dps_ros.tasks.robot.reference import Reference

WIRING_KEYS = [
    key for key in keys(RobotWiring) if key not in ("command", "command_type", "frame_id")
]
"""The keys that describe an external robot's topics. A simulated plant has the defaults."""
_OF_JOINTS = ("command_joints", "joint_signs", "joint_offsets")


def condition_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """What the keys `given` under `plant` change of the conditions' defaults.

    Thrusts go past a data sheet's autopilot, and a real sea does not have the paper's current.
    """
    kind, command = (str(given.get(key)).strip().lower() for key in ("kind", "command"))
    defaults: dict[str, Any] = {"autopilot": "generic"} if command == "thrusters" else {}
    return defaults | ({"current": [0.0, 0.0, 0.0]} if kind == "external" else {})


@dataclass(frozen=True)
class _Running:
    kind: PlantKind = setting(
        "builtin", "What runs the online phase; `external` is anything that you start yourself."
    )
    world: str | None = setting(None, "With `kind: gz`, a world file in place of ours.")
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
    """The keys under `plant` that are no conditions."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.kind == "external":
            return
        for key in WIRING_KEYS:
            if getattr(self, key) != getattr(PlantSettings, key):
                raise SettingError(key, "can differ from its default only with kind: external")
        if self.command_type == "twist_stamped":
            raise SettingError("command_type", "can be twist_stamped only with kind: external")

    def check_robot(self, robot: Robot) -> None:
        """Refuse a wiring that this robot cannot have, and keys that its wiring would ignore."""
        for key, valid in (("state", ("auto", *robot.states)), ("command", robot.interfaces)):
            if getattr(self, key) not in valid:
                raise SettingError(key, f"for this task.name it must be {' or '.join(valid)}")
        thrusters, joints = self.runs_our_loop, robot.axes.names
        applies = {
            "command_axes": "command_axes" in robot.wiring_keys and not thrusters,
            **{key: key in robot.wiring_keys for key in _OF_JOINTS},
            "command_scale": not thrusters,
            "thruster_unit": thrusters,
            "thruster_topics": thrusters,
        }
        for key, used in applies.items():
            if not used and getattr(self, key) != getattr(PlantSettings, key):
                raise SettingError(key, f"is not for this robot with command: {self.command}")
        if np.shape(self.command_scale) not in ((), (size := len(robot.axes.commands),)):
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
        """Refuse a section's conditions if they name an autopilot that the commands go past."""
        for name, conditions in sections.items():
            if self.command == "thrusters" and conditions.autopilot != "generic":
                cause = "must be generic with plant.command: thrusters, where the loop is our own"
                raise SettingError(f"{name}.autopilot", cause)

    @property
    def interface(self) -> str:
        """What the plant really takes."""
        return self.command if self.kind == "external" else "velocity"

    @property
    def lockstep(self) -> bool:
        """Whether the plant takes one step for each command, and otherwise stands still."""
        return self.kind != "external" and not self.real_time
