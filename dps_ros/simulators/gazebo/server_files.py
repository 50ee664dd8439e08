"""The files and environment of one gzserver, in a temporary folder and on a port of its own."""

import os
import shlex
import shutil
import socket
from pathlib import Path
from typing import Any

from dps_ros.control.goal_task import GoalTask
from dps_ros.simulators.base.scratch import ScratchFolder
from dps_ros.simulators.gazebo.installation import Installation
from dps_ros.simulators.gazebo.plugin import compiled_plugin
from dps_ros.simulators.gazebo.worlds import scene_for, write_world


class ServerFiles:
    """The world, the plugin and the environment of one server."""

    def __init__(self, task: GoalTask, conditions: Any) -> None:
        self.installation = Installation.find()
        built = compiled_plugin(self.installation)
        self._scratch = ScratchFolder()
        self.folder = self._scratch.path
        self.world, self.socket = self.folder / "mission.world", self.folder / "bridge.sock"
        plugin, self._preload = (
            Path(shutil.copy(built / name, self.folder)) for name in ("plugin.so", "loopback.so")
        )
        write_world(task, scene_for(task, conditions), self.world, plugin, self.socket)
        self.environment = {
            "GAZEBO_MASTER_URI": f"http://127.0.0.1:{_free_port()}",
            "GAZEBO_IP": "127.0.0.1",
            "IGN_IP": "127.0.0.1",
            "IGN_PARTITION": self.folder.name,
            "GAZEBO_MODEL_DATABASE_URI": "",
            "GAZEBO_LOG_PATH": str(self.folder),
            # Looking for a sound server would leave a `pulse-*` folder behind at every start.
            "ALSOFT_DRIVERS": "null",
        }

    def command(self, program: str, *, offline: bool = False) -> list[str]:
        """The command line that starts `gzserver` or `gzclient`, listening on loopback alone."""
        on_host = self.installation.root is None
        preloads = [str(self._preload)]
        if on_host:
            preloads.append(os.environ.get("LD_PRELOAD", ""))
        path = str(self.installation.which(program) or program) if on_host else program
        words = ["env", f"LD_PRELOAD={':'.join(filter(None, preloads))}", path]
        return self.installation.command(words, self.folder, offline=offline)

    def launchers(self, namespace: str) -> dict[str, str]:
        """The PATH on which gazebo_ros finds scripts that start the two programs as we would.

        Its launch files have no way to pass a namespace. Each run has a clock of its own, so
        `/clock` moves there too. To gzserver, `-r` would mean to record.
        """
        rules = ["--remap", f"__ns:=/{namespace.strip('/')}", "--remap", "/clock:=clock"]
        folder = self.folder / "bin"
        folder.mkdir(exist_ok=True)
        for program, last in (("gzserver", ["--ros-args", *rules]), ("gzclient", [])):
            line = f'exec {shlex.join(self.command(program))} "$@" {shlex.join(last)}'
            (folder / program).write_text(f"#!/bin/sh\n{line}\n")
            (folder / program).chmod(0o755)
        return {"PATH": os.pathsep.join([str(folder), os.environ.get("PATH", os.defpath)])}

    def close(self) -> None:
        """Remove the folder."""
        self._scratch.close()


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
