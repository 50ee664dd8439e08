"""Gazebo as a simulator, and the life of a gzserver that this process starts."""

import os
import signal
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from dps_ros.control.goal_task import GoalTask
from dps_ros.errors import SettingError
from dps_ros.process.host import describe_exit, end_process, end_with_parent
from dps_ros.simulators.base.simulator import Launch, Simulator
from dps_ros.simulators.gazebo.bridge import Bridge
from dps_ros.simulators.gazebo.installation import Installation
from dps_ros.simulators.gazebo.plugin import compiled_plugin
from dps_ros.simulators.gazebo.server_files import ServerFiles


class Gazebo(Simulator):
    """Gazebo Classic, stepped through a plugin of ours."""

    node = "gazebo_bridge"
    parameters: ClassVar[Mapping[str, str]] = {
        "gui": "Whether to start gzclient too.",
        "socket": "That of a gzserver which the launch file starts.",
    }

    def check(self, task: GoalTask, conditions: Any) -> None:
        if getattr(conditions, "autopilot", None) == "ardusub":
            cause = "Gazebo Classic has no ardusub loop; set it to generic, or use kind: builtin"
            raise SettingError("autopilot", cause)
        if getattr(conditions, "position_loop", False):
            raise SettingError("position_loop", "Gazebo Classic has no position loop; use kind: gz")
        if any(len(obstacle.faces) for obstacle in task.robot.obstacles):
            raise SettingError(
                "kind", "Gazebo Classic has only boxes between corners; use kind: gz"
            )
        if any(getattr(conditions, "seabed_slope", ())):
            raise SettingError(
                "seabed_slope", "Gazebo Classic's seabed is level; use kind: builtin"
            )

    def prepare(self) -> None:
        compiled_plugin(Installation.find())

    def open(self, task: GoalTask, conditions: Any, **given: str) -> AbstractContextManager[Bridge]:
        if socket := given.get("socket"):
            return closing(Bridge(task, conditions, Path(socket)))
        return _own_server(task, conditions, gui=given.get("gui", "").lower() == "true")

    def join_launch(self, launch: Launch, task: GoalTask, conditions: Any) -> dict[str, str]:
        from dps_ros.simulators.gazebo.gazebo_ros import join_launch  # It needs `launch`.

        return join_launch(launch, task, conditions)


@contextmanager
def _own_server(task: GoalTask, conditions: Any, *, gui: bool) -> Iterator[Bridge]:
    with ExitStack() as stack:
        files = stack.enter_context(closing(ServerFiles(task, conditions)))
        server = _start(files, ["gzserver", "--verbose", str(files.world)], offline=not gui)
        # Killed outright: gzserver has nothing to save, and its own shutdown can hang.
        stack.callback(end_process, server, 0)
        bridge = Bridge(task, conditions, files.socket, partial(_exit_report, server, files))
        stack.callback(bridge.close)
        if gui:
            stack.callback(end_process, _start(files, ["gzclient"], offline=False), 0)
        yield bridge


def _start(files: ServerFiles, arguments: list[str], *, offline: bool) -> "subprocess.Popen[bytes]":
    environment = os.environ | files.environment
    if files.installation.root is not None:
        environment["HOME"] = str(files.folder)
    with (files.folder / f"{arguments[0]}.log").open("wb") as log:
        return subprocess.Popen(
            files.command(arguments[0], offline=offline) + arguments[1:],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env=environment,
            start_new_session=True,
            preexec_fn=partial(end_with_parent, signal.SIGKILL),
        )


def _exit_report(
    server: "subprocess.Popen[bytes]", files: ServerFiles, patience: float
) -> str | None:
    """How the server ended, with its last line; None if it still runs after `patience` (s)."""
    try:
        status = server.wait(patience)
    except subprocess.TimeoutExpired:
        return None
    lines = (files.folder / "gzserver.log").read_text(errors="replace").strip().splitlines()
    last_line = f"; its last line: {lines[-1]}" if lines and status != -signal.SIGKILL else ""
    return describe_exit(status) + last_line
