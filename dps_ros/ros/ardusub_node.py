"""The node `ardusub`: a vehicle's MAVLink link, as the topics of an ordinary robot."""

import math
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Range as RangeMessage

from dps_ros.errors import RunError
from dps_ros.maths.arrays import Array
from dps_ros.mavlink.configuration import Configuration, read_configuration
from dps_ros.mavlink.guidance import Guidance
from dps_ros.mavlink.link import Link
from dps_ros.mavlink.recorder import TelemetryRecorder
from dps_ros.mavlink.telemetry import Range, Status, Telemetry
from dps_ros.mission.mission import Mission
from dps_ros.ros.interfaces.base import interface_for
from dps_ros.ros.interfaces.setpoint import TOPIC, read_setpoint
from dps_ros.ros.range_port import RANGE_TOPIC
from dps_ros.ros.runtime import Runtime, best_effort
from dps_ros.ros.states.odom import Odom

_LOST_POSITION_VARIANCE = 1e6
"""The variance of a position that the vehicle's filter has given up (m²)."""
_STATUS_INTERVAL = 0.5
"""The time between two reports on `/diagnostics` while nothing changes (s)."""
_GUARD_MARGIN = 0.3
"""The guard gets this much longer than its time-out to stop the vehicle first (s)."""


def run_ardusub_node(runtime: Runtime, mission: Mission, folder: Path) -> None:
    """Connect to the vehicle, check it, and bridge it to ROS until a signal ends the process.

    The vehicle's telemetry is recorded under `folder`.
    """
    plant, task, log = mission.plant, mission.robot_task, runtime.node.get_logger()
    assert plant.address is not None
    with ExitStack() as held:
        link = held.enter_context(closing(Link(plant.address, plant.system_id)))
        with runtime.in_background():
            link.connect(plant.connect_timeout)
            recorder = held.enter_context(closing(TelemetryRecorder(folder, log.warning)))
            link.on_message.append(recorder.add)
            vehicle = read_configuration(link)
        for finding in vehicle.findings(task.robot.thrusters, task.safety.max_command):
            if finding.blocks:
                raise RunError(f"{finding.subject}: {finding.text}")
            log.info(f"{finding.subject}: {finding.text}")
        ArduSubNode(runtime, mission, link, vehicle).serve()


class ArduSubNode:
    """The bridge that publishes `odom`, `range` and a status, and takes `setpoint` or `cmd_vel`."""

    def __init__(
        self, runtime: Runtime, mission: Mission, link: Link, vehicle: Configuration
    ) -> None:
        self._runtime, self._link, node = runtime, link, runtime.node
        self._telemetry = Telemetry(link, self._publish_state, self._publish_range)
        self._guidance = Guidance(link, self._telemetry, vehicle.conditions())
        self._odom = Odom(mission)
        self._timeout = mission.robot_task.safety.guard_timeout + _GUARD_MARGIN
        self._states = runtime.publisher(Odometry, "odom", 10)
        self._ranges = runtime.publisher(RangeMessage, RANGE_TOPIC, 10)
        self._reports = runtime.publisher(DiagnosticArray, "/diagnostics", 10)
        self._reported: tuple[bool, Status] = True, Status()
        self._reported_at, self._restarts = -math.inf, 0
        self._interface = interface_for(mission)
        (topic,) = self._interface.topics
        callback = self._on_setpoint if topic == TOPIC else self._on_velocity
        node.create_subscription(self._interface.types[0], topic, callback, best_effort(1))
        runtime.every(0.0, self._tick)
        runtime.shorten_pauses()

    def serve(self) -> None:
        """Bridge until the process ends, and then leave a moving vehicle holding its place."""
        try:
            self._runtime.serve()
        finally:
            self._guidance.leave()

    def _tick(self) -> None:
        self._link.poll()
        self._telemetry.keep_streams()
        self._guidance.watch(self._timeout)
        news = self._link.is_up, self._telemetry.status
        if news != self._reported or time.monotonic() - self._reported_at > _STATUS_INTERVAL:
            self._report(*news)

    def _on_setpoint(self, message: Any) -> None:
        if point := read_setpoint(message):
            self._guidance.send_setpoint(point)

    def _on_velocity(self, message: Twist) -> None:
        state = self._telemetry.state
        if state is None:
            return
        command = self._interface.decode(message, state)
        if np.isfinite(command).all():
            self._guidance.send_velocity(command)

    def _publish_state(self, stamp: int, state: Array) -> None:
        message = self._odom.encode(state, stamp)
        variance = 0.0 if self._telemetry.status.is_located else _LOST_POSITION_VARIANCE
        message.pose.covariance[0] = message.pose.covariance[7] = variance
        self._states.publish(message)

    def _publish_range(self, echo: Range) -> None:
        message = RangeMessage(range=echo.distance, min_range=echo.least, max_range=echo.most)
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(echo.stamp, 10**9)
        self._ranges.publish(message)

    def _report(self, is_up: bool, status: Status) -> None:
        """Log what has changed, and publish the vehicle's status on `/diagnostics`.

        The keys are those of mavros's heartbeat, so that one listener serves both.
        """
        log, (was_up, before) = self._runtime.node.get_logger(), self._reported
        self._reported, self._reported_at = (is_up, status), time.monotonic()
        if was_up and not is_up:
            log.error(f"the link to the vehicle on {self._link.address} is lost")
        elif is_up and not was_up:
            log.info("the link to the vehicle is back")
        if before.is_located and not status.is_located:
            log.error("the vehicle's filter has lost its position; take it out of GUIDED now")
        if self._telemetry.restarts > self._restarts:
            self._restarts = self._telemetry.restarts
            log.error("the vehicle has rebooted, which may have moved its origin and so the fence")
        values = {
            "Autopilot type": "ArduPilot",
            "Mode": status.mode,
            "System status": "ACTIVE" if status.is_armed else "STANDBY",
        }
        fault = None
        if not is_up:
            fault = "the link is lost"
        elif not status.is_located:
            fault = "no position"
        name = self._runtime.node.get_fully_qualified_name()
        report = DiagnosticStatus(
            name=f"{name}: Heartbeat", message=fault or "OK", hardware_id=name
        )
        report.level = DiagnosticStatus.ERROR if fault else DiagnosticStatus.OK
        report.values = [KeyValue(key=key, value=value) for key, value in values.items()]
        message = DiagnosticArray(status=[report])
        message.header.stamp = self._runtime.node.get_clock().now().to_msg()
        self._reports.publish(message)
