"""The nodes that look at a robot before anything moves it."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from dps_ros.errors import RunError
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.robots.probing.finding import Finding
from dps_ros.ros.command_port import CommandPort
from dps_ros.ros.execution_node import ExecutionNode
from dps_ros.ros.preflight import Preflight
from dps_ros.ros.runtime import Runtime, open_node
from dps_ros.ros.state_port import StatePort


def check_robot(
    mission: Mission, arguments: Sequence[str], timeout: float, *, move: bool
) -> Iterator[Finding]:
    """Run `dps check` on a new node, and yield the findings.

    Args:
        mission: The mission that the robot must match.
        arguments: The node's `--ros-args`.
        timeout: How long to wait for the robot (s).
        move: Whether to run the motion probe too. That takes a whole controller node, with its
            guard and its stop service.
    """
    runtime = open_node("dps_check", arguments)
    if move:
        with closing(ExecutionNode(runtime, mission, Path("runs") / "checks")) as node:
            yield from node.probe(timeout)
    else:
        states = StatePort(runtime, mission)
        port = CommandPort(runtime, mission, states)
        yield from Preflight(runtime, mission, states, port, resets=True).run(timeout)


def locate(runtime: Runtime, mission: Mission) -> Array:
    """The robot's position (m or rad): the median of three readings, after the preflight check."""
    states = StatePort(runtime, mission)
    check = Preflight(runtime, mission, states, CommandPort(runtime, mission, states), resets=False)
    findings = check.run(mission.plant.connect_timeout)
    if faults := [finding for finding in findings if finding.blocks]:
        cause = "task.start is `here`, but the robot failed the check, so nothing was moved:"
        raise RunError("\n  ".join([cause, *map(str, faults)]))
    axes = mission.robot_task.axes
    position = np.median(
        [axes.position(reading.state) for reading in [*states.recent][-3:]], axis=0
    )
    if axes.spatial:  # Afloat, its noise may put it above the surface.
        position[2] = min(position[2], 0.0)
    return np.asarray(position.round(4))
