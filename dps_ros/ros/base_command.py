"""The topics between us and the user's own controller node."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from trajectory_msgs.msg import JointTrajectoryPoint

from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.robots.axes import Axes
from dps_ros.robots.task_space import TaskState
from dps_ros.ros.interfaces.base import CommandInterface, interface_for
from dps_ros.ros.runtime import Runtime, best_effort, latched

BASE_TOPIC = "base_cmd_vel"
REFERENCE_TOPIC = "dps/reference"


def base_types(mission: Mission) -> tuple[str, Sequence[Any]]:
    """The topic that the user's node would publish on without us, and the types that it may use."""
    free = replace(mission, plant=replace(mission.plant, command_type="auto"))
    interface = interface_for(free, "velocity")
    return interface.topics[0], interface.types


class BaseCommandPort:
    """The link to the user's controller node: the reference out, its newest valid command in."""

    def __init__(self, runtime: Runtime, axes: Axes, interface: CommandInterface) -> None:
        self.heard_at = -math.inf
        self._node, self._axes, self._interface = runtime.node, axes, interface
        self._message: Any = None
        self._references = self._node.create_publisher(
            JointTrajectoryPoint, REFERENCE_TOPIC, latched()
        )

    def connect(self, message_type: Any) -> None:
        """Subscribe to that node's commands, once their type is known."""
        self._node.create_subscription(message_type, BASE_TOPIC, self._on_command, best_effort())

    def command(self, state: Array) -> Array:
        """The newest command, as the robot in `state` would take it."""
        return self._interface.decode(self._message, state)

    def publish_reference(self, wanted: TaskState) -> None:
        """Publish the wanted position and velocity, with the heading last if there is one."""
        headings = [] if math.isnan(wanted.heading) else [wanted.heading]
        self._references.publish(
            JointTrajectoryPoint(
                positions=wanted.position.tolist() + headings,
                velocities=wanted.velocity.tolist() + [0.0] * len(headings),
            )
        )

    def _on_command(self, message: Any) -> None:
        command = self._interface.decode(message, np.zeros(2 * self._axes.coordinates))
        if np.isfinite(command).all():
            self._message, self.heard_at = message, time.monotonic()
