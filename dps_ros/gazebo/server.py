"""The life of a gzserver that this process starts."""

import os
import signal
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any

from dps_ros.gazebo.bridge import Bridge
from dps_ros.gazebo.stage import Stage
from dps_ros.host import describe_exit, end_process, end_with_parent
from dps_ros.tasks.robot.robot import AnyRobot


@contextmanager
def open_gazebo(robot: AnyRobot, conditions: Any, *, gui: bool = False) -> Iterator[Bridge]:
    """Start one server for the caller's whole run, and leave none behind."""
    with ExitStack() as stack:
        stage = stack.enter_context(closing(Stage(robot, conditions)))
        server = _start(stage, ["gzserver", "--verbose", str(stage.world)], offline=not gui)
        # Killed outright: gzserver has nothing to save, and its own shutdown can hang.
        stack.callback(end_process, server, 0)
        bridge = Bridge(robot, conditions, stage.socket, partial(_fate, server, stage))
        stack.callback(bridge.close)
        if gui:
            stack.callback(end_process, _start(stage, ["gzclient"], offline=False), 0)
        yield bridge


def _start(stage: Stage, arguments: list[str], *, offline: bool) -> "subprocess.Popen[bytes]":
    environment = os.environ | stage.environment
    if stage.installation.root is not None:
        environment["HOME"] = str(stage.folder)
    with (stage.folder / f"{arguments[0]}.log").open("wb") as log:
        return subprocess.Popen(
            stage.installation.command(arguments, stage.folder, offline=offline),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env=environment,
            start_new_session=True,
            preexec_fn=partial(end_with_parent, signal.SIGKILL),
        )


def _fate(server: "subprocess.Popen[bytes]", stage: Stage, patience: float) -> str:
    """How the server ended, with its last words; nothing if it still runs."""
    try:
        status = server.wait(patience)
    except subprocess.TimeoutExpired:
        return ""
    lines = (stage.folder / "gzserver.log").read_text(errors="replace").strip().splitlines()
    last_words = f"; its last line: {lines[-1]}" if lines and status != -signal.SIGKILL else ""
    return describe_exit(status) + last_words
