"""What the interfaces of ros2_control's controllers share."""

import collections
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.graph import Listener
from dps_ros.ros.interfaces.base import CommandInterface
from dps_ros.ros.ros2_control import hardware_interface
from dps_ros.ros.states.joint_states import JointStates

_RISKS = {
    "velocity": "to a position controller, our stop is the pose with every joint at 0",
    "position": "to a velocity controller, a pose is a speed",
}
"""What happens if each kind of command reaches a controller of the other kind."""
_LEAST_LEAD = 0.02
"""How far the set-point may lead a joint that is at rest (rad or m)."""
_LONGEST_STEP = 0.5
"""The longest step of the set-point's integration, and its lead at the joint's speed (s)."""
_RESPONSE_TIME = 0.3
"""The time that an arm may take to take up a new command (s)."""


class JointInterface(CommandInterface):
    """Commands for a ros2_control controller, which may have other joints too, in any order."""

    takes: ClassVar[str | None]
    """The hardware interface that the controller must have, where its type does not tell."""

    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        self._signs = np.array(self._plant.joint_signs or 1.0)
        self._order(self._plant.command_joints or self._axes.names)

    def refusal(self, listener: Listener) -> str | None:
        taken = hardware_interface(listener) if self.takes else None
        if taken not in (self.takes, None):
            advice = f"or set plant.command: {taken}" if taken in _RISKS else ""
            return (
                f"{listener.node} takes each joint's {taken}, not its {self.takes}; "
                f"name a {self.takes} controller {advice}".strip()
            )
        joints = listener.parameter("joints")
        if not isinstance(joints, list):
            return None
        if lacking := [joint for joint in self._axes.names if joint not in joints]:
            return f"{listener.node} lacks {lacking} of task.joints, and has {joints}"
        if self._plant.command_joints not in (None, tuple(joints)):
            return f"{listener.node} has the joints {joints}; leave plant.command_joints out"
        return None

    def suits(self, listener: Listener) -> bool:
        declared = not self.takes or listener.parameter("interface_name") == self.takes
        return declared and bool(listener.parameter("joints")) and not self.refusal(listener)

    def adopt(self, listener: Listener) -> str | None:
        joints = listener.parameter("joints")
        if isinstance(joints, list):
            self._order(joints)
        if not self.takes or hardware_interface(listener):
            return None
        return f"nothing shows that {listener.node} takes a {self.takes}; {_RISKS[self.takes]}"

    def _order(self, joints: Sequence[str]) -> None:
        self.joints = list(joints)
        self._places = [self.joints.index(joint) for joint in self._axes.names]

    def _rates(self, command: Array) -> list[float]:
        """The velocities in the controller's order and signs, with 0 for its other joints."""
        values = np.zeros(len(self.joints))
        values[self._places] = command * self._scale * self._signs
        return list(values.tolist())


class PoseInterface(JointInterface):
    """Position commands, from a set-point that integrates the commanded velocities.

    A halt holds the pose that was last measured.
    """

    halts_by_pose = True
    repeats_halts = False
    _set_point: Array | None = None
    _recent: collections.deque[tuple[int, Array]]

    def lacking(self) -> str | None:
        unknown = [joint for joint in self.joints if joint not in self._states.reported]
        if not unknown:
            return None
        return f"its controller also drives {unknown}, but joint_states has no position for them"

    def blind(self, state: Array) -> Array:
        if self._set_point is None:
            return state
        return np.append(self._set_point, 0 * self._set_point)

    def reset(self) -> None:
        self._set_point = None

    @property
    def _states(self) -> JointStates:
        assert isinstance(self.source, JointStates)
        return self.source

    def _integration_step(self, seconds: float) -> float:
        """The time to integrate over (s), given the `seconds` since the last set-point."""
        return min(seconds, _LONGEST_STEP)

    def _advance(self, command: Array, reading: Reading) -> Array:
        """The set-point at the time of `reading`, from which `command` goes on.

        As anti-windup, the set-point is clipped to a band about the measured pose.
        """
        measured, stamp = self._axes.position(reading.state), reading.stamp
        if self._set_point is None:
            self._set_point, self._others = measured.copy(), dict(self._states.reported)
            self._recent = collections.deque([(stamp, 0 * command)])
        since, rates = self._recent[-1]
        self._recent.append((stamp, command * self._scale))
        while stamp - self._recent[1][0] > _RESPONSE_TIME * 1e9:
            self._recent.popleft()
        # A lead is explained by the arm's speed, or by a new command that it has yet to take up.
        # Any more is pulled back, since an arm that is held would leap when it is freed.
        change = np.ptp([commanded for _, commanded in self._recent], axis=0)
        lead = _LEAST_LEAD + np.abs(self._axes.velocity(reading.state)) * _LONGEST_STEP
        lead += change * _RESPONSE_TIME
        ahead = self._set_point + rates * self._integration_step(max((stamp - since) / 1e9, 0))
        self._set_point = ahead.clip(measured - lead, measured + lead)
        return self._set_point

    def _positions(self, pose: Array) -> list[float]:
        """The positions as the robot counts them. The controller's other joints stay put."""
        others = self._states.reported if self._set_point is None else self._others
        known = others | dict(zip(self._axes.names, self._states.as_reported(pose), strict=True))
        return [known[joint] for joint in self.joints]
