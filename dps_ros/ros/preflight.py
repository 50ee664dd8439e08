"""The preflight check, before the first motion: is the robot there, and does it match the mission?

A remapping is suggested only where it is known to be right.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from dps_ros.config.ros_names import last_part
from dps_ros.estimation.health import HealthMonitor
from dps_ros.execution.resets import start_fault
from dps_ros.mission.mission import Mission
from dps_ros.robots.probing.finding import Finding
from dps_ros.robots.probing.rig import Reading
from dps_ros.ros.autopilot_status import rate_advice
from dps_ros.ros.base_command import BASE_TOPIC, base_types
from dps_ros.ros.command_port import CommandPort
from dps_ros.ros.graph import UNKNOWN_NODE, Graph, PendingError
from dps_ros.ros.messages import by_name, type_name
from dps_ros.ros.range_port import RANGE_TOPIC
from dps_ros.ros.reset_service import KNOWN_RESETS, RESET_SERVICE, RESET_TYPES, is_no_reset
from dps_ros.ros.runtime import Runtime
from dps_ros.ros.state_port import StatePort
from dps_ros.simulators.base.simulator import simulator_nodes

_POLL_INTERVAL = 0.05
"""The time between two rounds of the check (s)."""
_MISMATCH_PATIENCE = 2.0
"""How long the check goes on after a mismatch (s).

A mismatch will not mend itself, but discovery may still be turning up the right peer.
"""
_DISCOVERY_PATIENCE = 5.0
"""How long it goes on if a peer is missing too (s). DDS announces itself every 3 s."""
_STAMPS_FOR_A_RATE = 6
"""The number of distinct stamps from which the state's rate is estimated."""
_RATE_SLACK = 1.1
"""The factor by which the needed rate may exceed the measured one."""
_RIVALS = {"controller", "dps_check"}
"""The nodes whose commands show another run of ours, and not a joystick."""


def intrusion(node: Any, states: StatePort) -> str | None:
    """Why a simulated plant's state may be mixed up with a real robot's, or None."""
    publishers = node.get_publishers_info_by_topic(next(iter(states.source.topics)))
    ours = {*simulator_nodes(), UNKNOWN_NODE}
    strangers = sorted({info.node_name for info in publishers} - ours)
    if not strangers:
        return None
    return (
        f"{strangers} publish the robot's state, and a simulated run must not drive a robot or "
        "pass for one; use a namespace, or plant.kind: external"
    )


class Preflight:
    """The check of a robot's topics and services against the mission. It moves nothing.

    It only listens, and reads the ROS graph and other nodes' parameters. After `run`,
    `command_type`, `base_type` and `reset_type` hold the ROS types that were found. The reset
    service is checked only if the job `resets` the robot.
    """

    def __init__(
        self,
        runtime: Runtime,
        mission: Mission,
        states: StatePort,
        port: CommandPort,
        *,
        resets: bool,
    ) -> None:
        self._runtime, self._node, self._states, self._port = runtime, runtime.node, states, port
        self._mission, self._plant, self._interface = mission, mission.plant, port.interface
        self._resets = resets and mission.plant.reset == "service"
        self._external = mission.plant.is_real
        self._graph = Graph(runtime.node)
        self.command_type: Any = None
        self.base_type: Any = None
        self.reset_type: Any = None
        self.doubt: str | None = None
        """Why the robot may take our commands for something else, if it may."""

    def run(self, timeout: float, abandon: Callable[[], bool] = lambda: False) -> list[Finding]:
        """Repeat the check until nothing blocks, and return the last findings.

        It gives up after `timeout` seconds, soon after a mismatch, or once `abandon()` is true.
        """
        deadline, mismatch_at = time.monotonic() + timeout, math.inf
        with closing(self._graph):
            while True:
                parts = [
                    self._state,
                    self._range,
                    self._commands,
                    self._base,
                    self._reset,
                    self._clock,
                ]
                parts += [self._port.autopilot.findings, self._port.stop_service.findings]
                parts += [self._port.controllers.findings, self._states.scaling.findings]
                findings = [finding for part in parts for finding in part()]
                now, verdicts = time.monotonic(), {finding.verdict for finding in findings}
                if "mismatch" in verdicts:
                    mismatch_at = min(mismatch_at, now)
                patience = _DISCOVERY_PATIENCE if "missing" in verdicts else _MISMATCH_PATIENCE
                late = now > min(deadline, mismatch_at + patience)
                if not any(finding.blocks for finding in findings) or late or abandon():
                    return findings
                self._runtime.wait(abandon, now + _POLL_INTERVAL)

    # The state

    def _state(self) -> Iterator[Finding]:
        source, recent = self._states.source, self._states.recent
        name = self._node.resolve_topic_name(next(iter(source.topics)))
        if not self._external and (fault := intrusion(self._node, self._states)):
            yield Finding("mismatch", name, fault)
        topics = [
            self._state_topic(topic, by_name(types)) for topic, types in source.topics.items()
        ]
        if any(finding.blocks for finding in topics):
            yield from topics
        elif fault := source.fault():
            yield Finding("mismatch", name, fault)
        elif not recent or source.silent_part():
            yield Finding("missing", name, source.silent_part() or "no whole state has arrived")
        else:
            yield self._rate(topics[0])
            yield from topics[1:]
            goal = None if self._plant.reset == "none" else self._mission.reference
            if not np.isfinite(recent[-1].state).all():
                yield Finding("missing", name, "its values are not finite, or its quaternion is 0")
            elif doubt := self._health_fault(recent[-1]):
                yield Finding("missing", name, doubt)
            elif fault := start_fault(self._mission.robot_task, goal, recent[-1].state):
                yield Finding("note", name, f"the robot is not at the start: {fault}")

    def _range(self) -> Iterator[Finding]:
        if not (self._mission.reference.follows_seabed and self._states.range):
            return
        name = self._node.resolve_topic_name(RANGE_TOPIC)
        if self._states.range.is_fresh:
            yield Finding("ok", name, "sensor_msgs/msg/Range")
        elif self._graph.publishers(RANGE_TOPIC):  # At the start the seabed may be out of reach.
            yield Finding("note" if self._external else "ok", name, "no valid range has come yet")
        else:
            yield Finding("missing", name, "a leg keeps an altitude, but nothing publishes a range")

    def _health_fault(self, reading: Reading) -> str | None:
        """Why the health monitor would refuse this reading, or None."""
        health = HealthMonitor(self._mission.robot_task)
        health.observe(reading, None)
        if not health.fault:
            return None
        return f"{health.fault.text}; if that is a placeholder, set that key to null"

    def _state_topic(self, topic: str, allowed: dict[str, Any]) -> Finding:
        name = self._node.resolve_topic_name(topic)
        offered = list(self._graph.publishers(topic).values())
        if not offered:
            others = [
                candidate
                for candidate, _ in self._graph.topics([*allowed])
                if self._graph.publishers(candidate)
            ]
            hint = f"; of its type there is {', '.join(others)}" if others else ""
            if len(others) == 1 and len(self._states.source.topics) == 1:
                hint = f"; perhaps remap {topic}:={others[0]}"
            return Finding("missing", name, f"nothing publishes this topic{hint}")
        if not (fitting := [kind for kind in offered if kind in allowed]):
            return Finding(
                "mismatch", name, f"its type is {offered[0]}, not {' or '.join(allowed)}"
            )
        self._states.listen(topic, allowed[fitting[0]])
        if not self._states.counts[topic]:
            return Finding("missing", name, "it has a publisher, but no message arrives")
        return Finding("ok", name, fitting[0])

    def _rate(self, heard: Finding) -> Finding:
        """The finding for the state topic that was `heard`, with its rate checked."""
        name, stamps = heard.subject, [reading.stamp for reading in self._states.recent]
        if self._plant.lockstep:
            return Finding("ok", name, f"{heard.text}, in lockstep")
        if len(stamps) == 1 and self._states.counts.total() > _STAMPS_FOR_A_RATE:
            return Finding(
                "missing", name, "its stamps do not advance; is the clock paused or unset?"
            )
        intervals = np.diff(stamps) / 1e9
        if (intervals > 0).sum() < _STAMPS_FOR_A_RATE - 1:
            return Finding("missing", name, "too few messages arrive to tell their rate")
        rate = 1 / float(np.median(intervals[intervals > 0]))
        text = f"{heard.text} at a rate of {rate:.1f} Hz"
        for needed, reason in (
            (1 / self._mission.robot_task.period, "task.control_rate"),
            (self._interface.loop_rate, "what our velocity loop needs"),
        ):
            if needed > _RATE_SLACK * rate:
                text += f", below {reason} ({needed:g} Hz){rate_advice(name)}"
                return Finding("mismatch", name, text)
        return Finding("ok", name, text)

    # The commands

    def _commands(self) -> Iterator[Finding]:
        for topic in self._port.topics:
            name = self._node.resolve_topic_name(topic)
            others = set(self._graph.publishers(topic))
            try:
                yield from self._command(topic, name)
                others -= {
                    listener.node for listener in self._graph.listeners(topic)
                }  # Two-way bridges.
            except PendingError as node:
                yield Finding("missing", name, f"{node} has yet to say what it takes")
            others = set(map(last_part, others)) - {"guard"}
            if others:
                text = f"{sorted(others)} can command the robot too"
                yield Finding("mismatch" if others & _RIVALS else "note", name, text)

    def _command(self, topic: str, name: str) -> Iterator[Finding]:
        allowed, listeners = by_name(self._interface.types), self._graph.listeners(topic)
        fitting = [listener for listener in listeners if listener.type in allowed]
        volatile = [listener for listener in fitting if not listener.wants_latched]
        types = sorted({listener.type for listener in volatile})
        asked = volatile if self._external else []
        if not listeners:
            hint = self._remapping(topic, list(allowed))
            yield Finding("missing", name, f"nothing subscribes to this topic{hint}")
        elif not fitting:
            wanted = " or ".join(allowed)
            yield Finding("mismatch", name, f"its type is {listeners[0].type}, not {wanted}")
        elif not volatile:
            text = "the subscriber's QoS asks for transient-local durability; commands are volatile"
            yield Finding("mismatch", name, text)
        elif len(types) > 1:
            yield Finding("mismatch", name, f"its subscribers want {types}; set plant.command_type")
        elif refusal := next(filter(None, map(self._interface.refusal, asked)), None):
            yield Finding("mismatch", name, refusal)
        else:
            doubts = [self._interface.adopt(listener) for listener in asked]
            for listener in asked:
                self._port.autopilot.adopt(listener)
                self._port.controllers.adopt(listener)
            self.command_type = allowed[types[0]]
            lacking = self._interface.lacking()
            yield Finding("missing", name, lacking) if lacking else Finding("ok", name, types[0])
            self.doubt = doubts[0] if doubts and all(doubts) else None
            if self.doubt:
                yield Finding("note", name, self.doubt)

    def _remapping(self, topic: str, types: list[str]) -> str:
        """Advice to append to a finding: the topics that are known to suit, if there are any."""

        def suits(name: str) -> bool:
            try:
                listeners = self._graph.listeners(name)
                return any(
                    listener.type in types and self._interface.suits(listener)
                    for listener in listeners
                )
            except PendingError:
                return False

        if not self._external:
            return ""
        right = sorted(filter(suits, {name for name, _ in self._graph.topics(types)}))
        return f"; remap {topic}:={' or '.join(right)}" if right else ""

    def _base(self) -> Iterator[Finding]:
        """The findings for the topic of the user's own controller node, if there is one."""
        if not self._mission.robot_task.controller.remote:
            return
        name, (topic, types) = self._node.resolve_topic_name(BASE_TOPIC), base_types(self._mission)
        allowed, offered = by_name(types), set(self._graph.publishers(BASE_TOPIC).values())
        if name in map(self._node.resolve_topic_name, self._interface.topics):
            yield Finding("mismatch", name, f"{BASE_TOPIC} is remapped to the robot's own commands")
        elif not offered:
            advice = f"start your controller with {topic}:={BASE_TOPIC}"
            yield Finding("missing", name, f"nothing publishes this topic; {advice}")
        elif len(offered) > 1 or not offered <= set(allowed):
            found, wanted = " and ".join(sorted(offered)), " or ".join(allowed)
            yield Finding("mismatch", name, f"its type is {found}, not {wanted}")
        else:
            self.base_type = allowed[offered.pop()]
            yield Finding("ok", name, type_name(self.base_type))

    # The reset service and the clock

    def _reset(self) -> Iterator[Finding]:
        if not self._resets:
            return
        name = self._node.resolve_service_name(self._port.reset_service)
        allowed = by_name(RESET_TYPES)
        services = dict(self._node.get_service_names_and_types())
        advice = "without one, set plant.reset to home or operator"
        if is_no_reset(name):
            yield Finding(
                "mismatch", name, f"this service does not put the robot at the start; {advice}"
            )
        elif not (offered := services.get(name)):
            if known := [service for service in services if last_part(service) in KNOWN_RESETS]:
                advice = f"remap {RESET_SERVICE}:={max(known, key=last_part)}"
            yield Finding("missing", name, f"no such service for plant.reset: service; {advice}")
        elif offered[0] not in allowed:
            yield Finding("mismatch", name, f"its type is {offered[0]}, not {' or '.join(allowed)}")
        else:
            self.reset_type = allowed[offered[0]]
            yield Finding("ok", name, offered[0])

    def _clock(self) -> Iterator[Finding]:
        simulated = self._node.get_parameter("use_sim_time").value
        if simulated and self._external and not self._graph.publishers("/clock"):
            yield Finding(
                "missing", "/clock", "use_sim_time is set, but nothing publishes the time"
            )
