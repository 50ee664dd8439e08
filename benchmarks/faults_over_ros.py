"""A faulty robot behind real topics, which the real nodes drive by the clock."""

import json
import math
import signal
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from benchmarks.common import scratch
from benchmarks.faulty_robot import (
    DROP,
    HELD,
    LOST_LOCK,
    PILOT,
    PILOTS_SPEED,
    STUCK,
    FaultyRobot,
    Result,
    changes_for,
    judge,
)
from benchmarks.processes import started
from benchmarks.wired_robot import draw_robot
from dps_ros.execution.states import State
from dps_ros.ros.interfaces.base import interface_for
from dps_ros.ros.protocol import STATUS
from dps_ros.ros.states.base import source_for
from dps_ros.store.journal import read_journal
from dps_ros.store.policy_file import SavedPolicy, write_policy
from dps_ros.store.run_folder import RunFolder

HUNG_GUARD, HUNG_CONTROLLER, CTRL_Z = "the guard hangs", "the controller hangs", "Ctrl-Z on dps"
REWARD = "with a reward of"  # As a deployment prints it.
_START_UP, _HANG = 120, 3.0
_NEEDS_PERSON = [state.value for state in State if state.needs_resume]


class RobotNode:
    """It keeps its last command for ever, as `robot` does."""

    def __init__(self, robot: FaultyRobot, node: Any, executor: Any) -> None:
        self.stopped_at = math.inf
        """The first step after the fault at which it was sent a stop."""
        self._robot, self._node, self._executor = robot, node, executor
        self._source, self._interface = source_for(robot.mission), interface_for(robot.mission)
        ((topic, (state_type,)),) = self._source.topics.items()
        self._states = node.create_publisher(state_type, topic, 10)
        commands = self._interface.types[0], self._interface.topics[0]
        node.create_subscription(*commands, self._on_command, 10)
        node.create_subscription(String, STATUS, self._on_status, 10)
        self._pilot = node.create_publisher(*commands, 10)
        self._reading, self._tick = robot.step(), time.monotonic()

    def run(self, seconds: float, until: Callable[[], object] = lambda: False) -> None:
        robot, end = self._robot, time.monotonic() + seconds
        period = robot.mission.robot_task.period
        while not until() and time.monotonic() < end:
            self._tick = max(self._tick + period, time.monotonic() + period / 2)
            while (left := self._tick - time.monotonic()) > 0:
                self._executor.spin_once(timeout_sec=left)
            if reading := robot.step():
                self._reading, message = reading, self._source.encode(reading.state, reading.stamp)
                if robot.fault == LOST_LOCK:
                    message.pose.covariance[[0, 7]] = reading.variances[0]
                self._states.publish(message)
            if robot.fault == PILOT and robot.onset is not None:
                now, kind = self._node.get_clock().now, self._pilot.msg_type
                self._pilot.publish(self._interface.encode(kind, robot.held, reading, now)[0])

    def _on_command(self, message: Any) -> None:
        robot, state = self._robot, self._reading.state
        command = self._interface.decode(message, state)
        if robot.fault == PILOT and np.allclose(command[2:], PILOTS_SPEED):
            return
        robot.send(command, state)
        if robot.onset is not None and not command.any():
            self.stopped_at = min(self.stopped_at, len(robot.states))

    def _on_status(self, message: Any) -> None:
        self._robot.activity = json.loads(message.data)["activity"]


@contextmanager
def _on_topics(robot: FaultyRobot, namespace: str) -> Iterator[RobotNode]:
    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("robot", namespace=namespace, context=context)
    (executor := SingleThreadedExecutor(context=context)).add_node(node)
    try:
        yield RobotNode(robot, node, executor)
    finally:
        time.sleep(0.2)  # A participant that leaves while another says goodbye can hang.
        node.destroy_node()
        rclpy.shutdown(context=context)


def meet_over_ros(
    seed: int, fault: str, activity: str, family: str, env: dict[str, str] | None = None
) -> Result | None:
    """As `meet`, with `dps launch` or `dps deploy`. The last of the causes is what that printed."""
    name, changes, _, foreign = draw_robot(seed, family)
    if name == "arm":  # A trial that hits the wall in the model would not be sent.
        changes += ["task.target=[-1.7, 0.9, -1.5]"]
    changes += [*changes_for(activity, name, seed), "plant.kind=external", "global.episodes=0"]
    changes += ["task.duration=10"] * (activity == "way home" and family == "vehicle")
    changes += ["safety.stop_timeout=1.5"] * (fault != DROP)  # What follows it is watched too.
    after = np.random.default_rng([seed, 21]).uniform(0.3, 1.2 if activity == "way home" else 2.5)
    robot = FaultyRobot(fault, activity, after, name, changes, seed, foreign)
    namespace = f"fault_{uuid.uuid4().hex[:8]}"
    with scratch() as folder, (folder / "log").open("w") as log:
        words = _command(robot, activity, folder, [name, "--set", f"seed={seed}", *changes])
        journal = RunFolder(folder / "run").journal
        with (
            _on_topics(robot, namespace) as node,
            started(*words, "--namespace", namespace, output=log, errors=log, env=env) as process,
        ):

            def is_over() -> bool:
                return process.poll() is not None or robot.activity in _NEEDS_PERSON

            node.run(_START_UP, lambda: robot.onset is not None or is_over())
            if robot.onset is None:
                print(f"Seed {seed} never got to its {activity}:", (folder / "log").read_text())
                return None
            before, said = len(read_journal(journal)), len((folder / "log").read_text())
            if fault == STUCK:  # It shows late, perhaps after the stop that ends an episode.
                node.run(60, lambda: "cannot be believed" in (folder / "log").read_text())
                node.stopped_at = len(robot.states)
            _watch(node, robot, psutil.Process(process.pid))
            records = read_journal(journal)[before : None if fault == STUCK else before + 1]
            causes = [*(one.cause for one in records), (folder / "log").read_text()]
            scored = any(one.status != "void" for one in records) or REWARD in causes[-1][said:]
            scored &= bool(robot.bad) or fault not in (HELD, STUCK)
            return judge(robot, node.stopped_at + 1, causes, scored=scored)


def _command(robot: FaultyRobot, activity: str, folder: Path, mission: list[str]) -> list[object]:
    if activity != "deployment":
        return ["-m", "dps_ros", "launch", *mission, "--out", folder / "run"]
    policy = SavedPolicy(np.zeros(robot.mission.policy.size), "")
    write_policy(folder / "policy.json", robot.mission, policy)
    return ["-m", "dps_ros", "deploy", folder / "policy.json"]


def _watch(node: RobotNode, robot: FaultyRobot, dps: psutil.Process) -> None:
    """Until the robot has been stopped for a while, or that is long overdue."""
    word = {HUNG_GUARD: "guard", HUNG_CONTROLLER: "controller"}.get(robot.fault)
    hung = [one for one in dps.children(recursive=True) if word in one.cmdline()]
    for one in hung:
        one.suspend()
    if robot.fault == CTRL_Z:
        dps.send_signal(signal.SIGTSTP)
    node.run(30, lambda: math.isfinite(node.stopped_at) and not robot.link_is_down)
    node.run(_HANG)
    if robot.fault in (CTRL_Z, HUNG_CONTROLLER, DROP):
        # These pass, and the work goes on, so its end shows whether the robot is left moving.
        driven = robot.driven.copy()
        for one in [dps, *hung]:
            one.resume()
        node.run(_HANG)
        dps.terminate()
        node.run(1.5)
        robot.driven = driven
