"""The keys under `plant` that say how an external robot's topics are to be read and written."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dps_ros.config.ros_names import ROS_NAME
from dps_ros.config.schema import setting
from dps_ros.errors import SettingError

_Command = Literal["velocity", "setpoint", "position", "trajectory", "thrusters", "fins"]


@dataclass(frozen=True)
class RobotWiring:
    """A robot's topics, frames, signs and units."""

    state: Literal["auto", "odom", "pose_and_twist", "joint_states"] = setting(
        "auto",
        "Where an external robot's state comes from; `auto` is `odom` for a vehicle. With "
        "`pose_and_twist` it is on the two topics `pose` and `twist`.",
    )
    axes: Literal["enu", "ned"] = setting(
        "enu", "The convention of an external vehicle's topics. The mission itself is always ENU."
    )
    twist_frame: Literal["body", "world"] = setting(
        "body", "The frame of the twist that an external vehicle reports."
    )
    command: _Command = setting(
        "velocity",
        "What an external robot takes; a simulated one always takes velocities. `setpoint` is for "
        "a vehicle's own position controller, and the default for a real vehicle with "
        "`kind: ardusub` or `simulation.autopilot: ardusub`. `position` and "
        "`trajectory` are for arms. For `thrusters`, the controller node runs the velocity loop "
        "and the allocation of the data sheet, and for `fins` a torpedo's autopilot.",
    )
    command_axes: Literal["enu", "ned"] | None = setting(
        None, "The convention of `cmd_vel`, where it is not that of `axes`."
    )
    command_frame: Literal["body", "world"] = setting(
        "body", "The frame in which an external vehicle takes `cmd_vel`."
    )
    command_type: Literal["auto", "twist", "twist_stamped"] = setting(
        "auto", "The type of `cmd_vel`; `auto` takes that of the robot's subscription."
    )
    command_joints: tuple[str, ...] | None = setting(
        None,
        "The joints in an arm's commands, in their order. By default the `joints` parameter of its "
        "ros2_control controller, or else `task.joints`.",
    )
    command_scale: float | tuple[float, ...] = setting(
        1.0,
        "Multiplies a velocity command as it is sent, to mend a sign or a unit: one factor, or one "
        "for each of `task.joints`, or for a twist's x, y, z and yaw.",
    )
    joint_signs: tuple[float, ...] | None = setting(
        None,
        "1 or -1 for each of `task.joints`: the robot's value is ours times this, plus an offset.",
    )
    joint_offsets: tuple[float, ...] | None = setting(None, "Those offsets (rad or m).")
    thruster_unit: Literal["speed", "thrust", "newtons"] = setting(
        "speed",
        "A set-point is the propeller's `speed` or its `thrust`, from -1 to 1 at the data sheet's "
        "`thruster_limit`; or it is in `newtons`.",
    )
    thruster_topics: tuple[str, ...] | None = setting(
        None,
        "A `Float64` topic for each thruster, in the data sheet's order. By default all set-points "
        "go to `thrusters`, as one `Float64MultiArray`. With `command: fins` they are the "
        "propeller's and then each fin's, and go to `actuators`.",
    )
    frame_id: str | None = setting(None, "If given, the frame that `odom` must be in.")

    def __post_init__(self) -> None:
        if not np.all(self.command_scale):
            raise SettingError("command_scale", "cannot be 0")
        if any(abs(sign) != 1 for sign in self.joint_signs or ()):
            raise SettingError("joint_signs", "expected 1 or -1 for each joint")
        for key in ("command_joints", "thruster_topics"):
            if len(set(names := getattr(self, key) or ())) < len(names):
                raise SettingError(key, "has a name twice")
        if bad := [name for name in self.thruster_topics or () if not ROS_NAME.fullmatch(name)]:
            raise SettingError("thruster_topics", f"'{bad[0]}' is not a valid ROS name")

    def frame_fault(self, frame: str, child_frame: str) -> str | None:
        """How the frames that an odometry message names disagree with these keys, or None."""
        if self.frame_id is not None and frame != self.frame_id:
            return f"its frame is '{frame}', but plant.frame_id is '{self.frame_id}'"
        other_axes = "ned" if self.axes == "enu" else "enu"
        if self.frame_id is None and other_axes in re.split(r"[^a-z]+", frame.lower()):
            return f"its frame is named '{frame}', but plant.axes is {self.axes}"
        if frame and frame == child_frame and self.twist_frame == "body":
            return f"its twist is in the frame '{frame}' of its pose; set plant.twist_frame: world"
        return None

    @property
    def runs_our_loop(self) -> bool:
        """Whether the controller node turns a velocity into the actuators' set-points."""
        return self.command in ("thrusters", "fins")

    @property
    def twist_convention(self) -> dict[str, bool]:
        """The state's frame, as the arguments of `frames.state_from_odometry`."""
        return {"world": self.twist_frame == "world", "ned": self.axes == "ned"}

    @property
    def command_convention(self) -> dict[str, bool]:
        """The commands' frame, as the arguments of `frames.command_in_frame`."""
        axes = self.command_axes or self.axes
        return {"world": self.command_frame == "world", "ned": axes == "ned"}
