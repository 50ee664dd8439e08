"""The simulator node. It speaks only what a robot would: state, commands and a reset."""

import math
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import Range
from std_srvs.srv import Trigger

from dps_ros.errors import RunError
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.ros.command_port import SIMULATED
from dps_ros.ros.interfaces.base import interface_for
from dps_ros.ros.range_port import RANGE_TOPIC
from dps_ros.ros.reset_service import RESET_SERVICE
from dps_ros.ros.runtime import Runtime
from dps_ros.ros.states.base import source_for
from dps_ros.ros.target_port import TARGET_TOPIC
from dps_ros.simulators.base.moving_target import MovingTarget
from dps_ros.simulators.base.simulated import Physics, SimulatedRobot

_IDLE_INTERVAL = 0.05
"""The time after which a simulator in lockstep repeats its last state (s)."""
_COMMAND_TIMEOUT = 0.5
"""The age at which a command gives way to a stop in real time (s), or two periods if longer."""
_LONGEST_RANGE = 100.0
"""The `max_range` of the simulated range finder (m)."""


class SimulatorNode:
    """A simulated robot behind a real robot's topics, in lockstep or in real time.

    `episodes_before` makes a resumed run meet the noise that an unbroken one would.
    """

    def __init__(
        self, runtime: Runtime, mission: Mission, physics: Physics, episodes_before: int
    ) -> None:
        self._runtime, self._mission, self._task = runtime, mission, mission.robot_task
        self._interface, self._source = interface_for(mission), source_for(mission)
        self._simulated = SimulatedRobot(self._task, physics)
        self._episode = episodes_before
        self._stop = self._command = self._task.robot.handling.stop
        self._commanded_at = self._published_at = -np.inf
        self._stamp = time.time_ns()
        self._reset_robot()
        self._simulated.advance(self._stop)  # Compiles the model before anything waits on it.
        self._state = self._reset_robot()
        node, interface = runtime.node, self._interface
        ((topic, (state_type,)),) = self._source.topics.items()
        self._publisher = node.create_publisher(state_type, topic, 10)
        has_seabed = not math.isnan(self._simulated.seabed)
        self._ranges = node.create_publisher(Range, RANGE_TOPIC, 10) if has_seabed else None
        self._began, self._shown = self._stamp, -1
        self._rng = mission.rng("target")
        self._frame = self._task.robot.frames[0] or mission.plant.frame_id or "odom"
        if mission.plant.target:
            self._targets = node.create_publisher(PoseStamped, TARGET_TOPIC, 10)
        # Our controller node uses the second names. The first are a robot's, for any other program.
        for prefix in ("", SIMULATED):
            topic = prefix + interface.topics[0]
            node.create_subscription(interface.types[0], topic, self._on_command, 10)
            node.create_service(Trigger, prefix + RESET_SERVICE, self._on_reset)

    def serve(self) -> None:
        """Answer commands and resets until a signal ends the process."""
        if self._mission.plant.lockstep:
            self._runtime.every(_IDLE_INTERVAL, self._repeat_state)
            self._runtime.serve()
        tick = time.monotonic()
        while True:
            # After a stall, go on from now: a burst of steps would outrun the controller node.
            tick = max(tick + self._task.period, time.monotonic() + self._task.period / 2)
            self._runtime.wait(lambda: False, tick)
            fresh = tick - self._commanded_at < max(_COMMAND_TIMEOUT, 2 * self._task.period)
            self._move_to(self._simulated.advance(self._command if fresh else self._stop))

    def _on_command(self, message: Any) -> None:
        command = self._interface.decode(message, self._state)
        if not np.abs(command).max() < 1e3:
            return
        self._command, self._commanded_at = command, time.monotonic()
        if self._mission.plant.lockstep:
            self._move_to(self._simulated.advance(command))

    def _on_reset(self, request: Any, response: Any) -> Any:
        self._command = self._stop
        try:
            state = self._reset_robot(self._task.period_ns if self._mission.plant.lockstep else 0)
        except RunError as error:
            self._runtime.fail_after_callback(error)
            response.message = str(error)
            return response
        self._episode += 1
        if self._mission.plant.lockstep:
            self._move_to(state)
        response.success = True
        return response

    def _reset_robot(self, nanoseconds: int = 0) -> Array:
        self._simulated.physics.set_clock(self._stamp + nanoseconds)
        rng = self._mission.rng("plant", self._episode)
        return self._simulated.reset(
            self._mission.reference, self._mission.plant_world.conditions, rng
        )

    def _move_to(self, state: Array) -> None:
        self._state = state
        self._stamp += self._task.period_ns
        if target := self._mission.plant.target:
            self._publish_target(target)
        self._publish()

    def _publish_target(self, target: MovingTarget) -> None:
        """Publish the target's pose at its rate, with the same delay as the robot's state."""
        seconds = (self._stamp - self._began) / 1e9
        count = math.floor(seconds * target.rate + 1e-6)
        if count == self._shown:
            return
        self._shown, message = count, PoseStamped()
        place, heading = target.at(seconds - self._mission.plant_world.conditions.sensor_delay)
        message.header.frame_id = self._frame
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(self._stamp, 10**9)
        p, q = message.pose.position, message.pose.orientation
        p.x, p.y, p.z = self._rng.normal(place, target.noise).tolist()
        q.w, q.z = math.cos(heading / 2), math.sin(heading / 2)
        self._targets.publish(message)

    def _repeat_state(self) -> None:
        """Repeat the state and its stamp, for a controller node that is late or has lost it."""
        if time.monotonic() - self._published_at > _IDLE_INTERVAL:
            self._simulated.physics.check()
            self._publish()

    def _publish(self) -> None:
        if self._ranges and self._ranges.get_subscription_count():
            altitude = max(float(self._state[2]) - self._simulated.seabed, 1e-3)
            message = Range(range=altitude, max_range=_LONGEST_RANGE)
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(self._stamp, 10**9)
            self._ranges.publish(message)
        self._publisher.publish(self._source.encode(self._state, self._stamp))
        self._published_at = time.monotonic()
