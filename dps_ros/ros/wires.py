"""Each robot's topics and messages, from the controller's side and from the simulator's."""

import math
import re
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from dps_ros.arrays import Array
from dps_ros.learning.mission import Mission
from dps_ros.ros import frames
from dps_ros.tasks.auv.task import Auv


def type_name(message_type: Any) -> str:
    return f"{'/'.join(message_type.__module__.split('.')[:2])}/{message_type.__name__}"


def stamp_of(message: Any) -> int:
    return int(message.header.stamp.sec * 10**9 + message.header.stamp.nanosec)


class Wire(ABC):
    state_topic: ClassVar[str]
    state_type: ClassVar[Any]
    command_topic: ClassVar[str]
    command_types: tuple[Any, ...]
    """Those that the mission allows. Simulators take the first."""

    def __init__(self, mission: Mission) -> None:
        self._plant, self._settings = mission.plant, mission.robot.settings
        self._message = self.state_type()

    @abstractmethod
    def decode_state(self, message: Any) -> Array | None:
        """None if the message is about something else."""

    @abstractmethod
    def encode_command(self, message_type: Any, command: Array, state: Array, now: Any) -> Any: ...

    @abstractmethod
    def state_fault(self, message: Any) -> str:
        """How a message's frames or joints disagree with the mission, or nothing."""

    def adopt(self, message: Any) -> None:
        """Take `message` as this robot's own, to tell foreign ones from it."""
        return

    def encode_state(self, state: Array, stamp: int) -> Any:
        """Valid until the next call, since building a message costs more than simulating a step."""
        message = self._message
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 10**9)
        self._fill_state(message, state.tolist())
        return message

    @abstractmethod
    def _fill_state(self, message: Any, state: list[float]) -> None: ...

    @abstractmethod
    def decode_command(self, message: Any) -> Array: ...


class AuvWire(Wire):
    state_topic, state_type, command_topic = "odom", Odometry, "cmd_vel"

    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        choices = {
            "auto": (Twist, TwistStamped),
            "twist": (Twist,),
            "twist_stamped": (TwistStamped,),
        }
        self.command_types = choices[self._plant.command_type]
        self._frames: tuple[str, str] | None = None

    def adopt(self, message: Any) -> None:
        self._frames = (message.header.frame_id, message.child_frame_id)

    def decode_state(self, message: Any) -> Array | None:
        if self._frames not in (None, (message.header.frame_id, message.child_frame_id)):
            return None
        pose, twist = message.pose.pose, message.twist.twist
        q, p = pose.orientation, pose.position
        to_world = frames.rotation(q.x, q.y, q.z, q.w)
        rates = np.array([[v.x, v.y, v.z] for v in (twist.linear, twist.angular)])
        if self._plant.twist_frame == "body":
            with np.errstate(all="ignore"):  # The watchdog deals with what is not finite.
                rates = rates @ to_world.T
        heading = math.atan2(to_world[1, 0], to_world[0, 0])
        state = np.array([p.x, p.y, p.z, heading, *rates[0], rates[1, 2]])
        return frames.state_from_ned(state) if self._plant.axes == "ned" else state

    def encode_command(self, message_type: Any, command: Array, state: Array, now: Any) -> Any:
        world = self._plant.command_frame == "world"
        message = twist = message_type()
        if message_type is TwistStamped:
            message.header.stamp = now().to_msg()
            message.header.frame_id = (self._frames or ("", ""))[0 if world else 1]
            twist = message.twist
        twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z = frames.command_in_frame(
            command, state[3], world=world, ned=self._plant.axes == "ned"
        )
        return message

    def state_fault(self, message: Any) -> str:
        frame, plant = message.header.frame_id, self._plant
        if plant.frame_id is not None and frame != plant.frame_id:
            return f"its frame is '{frame}', but plant.frame_id is '{plant.frame_id}'"
        other_axes = "ned" if plant.axes == "enu" else "enu"
        if plant.frame_id is None and other_axes in re.split(r"[^a-z]+", frame.lower()):
            return f"its frame is named '{frame}', but plant.axes is {plant.axes}"
        if frame and frame == message.child_frame_id and plant.twist_frame == "body":
            return f"its twist is in the frame '{frame}' of its pose; set plant.twist_frame: world"
        return ""

    def _fill_state(self, message: Any, state: list[float]) -> None:
        message.header.frame_id = self._plant.frame_id or "odom"
        message.child_frame_id = "base_link"
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y, pose.position.z, heading = state[:4]
        pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
        twist.linear.x, twist.linear.y = frames.turned(state[4], state[5], -heading)
        twist.linear.z, twist.angular.z = state[6:]

    def decode_command(self, message: Any) -> Array:
        return np.array([message.linear.x, message.linear.y, message.linear.z, message.angular.z])


class ArmWire(Wire):
    state_topic, state_type = "joint_states", JointState
    command_topic = "forward_velocity_controller/commands"
    command_types = (Float64MultiArray,)

    def decode_state(self, message: Any) -> Array | None:
        if self.state_fault(message):  # Grippers and wheels share this topic.
            return None
        places = [message.name.index(joint) for joint in self._settings.joints]
        return np.array(
            [values[i] for values in (message.position, message.velocity) for i in places]
        )

    def encode_command(self, message_type: Any, command: Array, state: Array, now: Any) -> Any:
        return Float64MultiArray(data=command.tolist())

    def state_fault(self, message: Any) -> str:
        if missing := [joint for joint in self._settings.joints if joint not in message.name]:
            return f"it lacks {missing} of task.joints, and has {list(message.name)}"
        for field in ("position", "velocity"):
            if len(getattr(message, field)) != len(message.name):
                return f"it does not give a {field} for each joint"
        return ""

    def _fill_state(self, message: Any, state: list[float]) -> None:
        message.name = list(self._settings.joints)
        message.position, message.velocity = state[:3], state[3:]

    def decode_command(self, message: Any) -> Array:
        return np.array(message.data, dtype=float)


def wire_for(mission: Mission) -> Wire:
    return AuvWire(mission) if isinstance(mission.robot, Auv) else ArmWire(mission)
