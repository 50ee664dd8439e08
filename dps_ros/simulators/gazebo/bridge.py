"""Step and reset a Gazebo world through the plugin's socket."""

import os
import signal
import socket
import struct
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from dps_ros.control.goal_task import GoalTask
from dps_ros.errors import RunError
from dps_ros.maths.arrays import Array
from dps_ros.process import interrupts
from dps_ros.simulators.base.simulated import Physics
from dps_ros.simulators.gazebo.worlds import scene_for

_START_TIMEOUT = 60.0
"""How long gzserver may take to load the plugin, and then to answer the first reset (s)."""
_ANSWER_TIMEOUT = 5.0
"""How long gzserver may take over any later request (s)."""


def _no_exit_report(seconds: float) -> None:
    time.sleep(seconds)


class Bridge(Physics):
    """Gazebo Classic's physics, reached through the plugin's Unix socket.

    Args:
        task: The task whose robot is in the world.
        conditions: The conditions of the first reset.
        path: The socket's path.
        exit_report: Waits the given seconds for the server to end, and says how it did; gives None
            if it still runs.
    """

    def __init__(
        self,
        task: GoalTask,
        conditions: Any,
        path: Path,
        exit_report: Callable[[float], str | None] = _no_exit_report,
    ) -> None:
        self._task, self._exit_report = task, exit_report
        self.contact = ""
        """The first two links of an arm that have touched since the reset, or nothing."""
        self._scene = scene_for(task, conditions)
        self._failure = ""
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._socket.settimeout(_START_TIMEOUT)
        deadline = time.monotonic() + _START_TIMEOUT
        while self._socket.connect_ex(str(path)):
            interrupts.raise_if_signalled()
            if ending := exit_report(0.05):
                raise RunError(f"gzserver {ending}")
            if time.monotonic() > deadline:
                raise RunError(f"gzserver did not load the plugin within {_START_TIMEOUT:g} s")
        self._conditions, self._clock = conditions, (0, 0)
        self.reset(conditions, task.robot.dynamics.body_at(conditions, task.reference.start))
        self._socket.settimeout(_ANSWER_TIMEOUT)

    def reset(self, conditions: Any, body: Array) -> Array:
        if conditions != self._conditions:
            self._conditions, self._scene = conditions, scene_for(self._task, conditions)
        return self._ask("reset", body=body, clock=self._clock, **self._scene.settings)

    def advance(self, command: Array) -> Array:
        return self._ask("step", count=self._scene.steps_per_command, command=command)

    def set_clock(self, stamp: int) -> None:
        self._clock = divmod(stamp, 10**9)

    def check(self) -> None:
        self._ask("state")

    def close(self) -> None:
        """Close the socket, which also ends the server."""
        self._socket.close()

    def _ask(self, verb: str, **values: Any) -> Array:
        lines = [
            f"{name} {' '.join(map(repr, np.ravel(value).tolist()))}"
            for name, value in values.items()
        ]
        answer = self._exchange("\n".join([verb, *lines]).encode())
        state, _, contact = answer.decode(errors="replace").partition("\n")
        if contact and not self.contact:
            print(f"warning: Gazebo reports a contact between {contact}", file=sys.stderr)
        self.contact = contact
        # ODE's last bits depend on earlier episodes; rounding keeps them out of the rewards.
        return np.array([float(word) for word in state.split()]).round(9)

    def _exchange(self, request: bytes) -> bytes:
        try:
            self._socket.send(request)
            if answer := self._socket.recv(4096):
                return answer
        except TimeoutError:
            # Kept, or a later request would blame the kill that follows.
            self._failure = (
                f"did not answer for {self._socket.gettimeout():g} s: it hangs, or was paused "
                "(pause a run with dps/pause)"
            )
            self._kill_server()
        except OSError:
            pass
        raise RunError(f"gzserver {self._failure or self._exit_report(1.0) or 'died'}")

    def _kill_server(self) -> None:
        """Kill the socket's peer, since the server may be the launch file's child and not ours."""
        credentials = self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
        if (pid := struct.unpack("3i", credentials)[0]) > 0:
            with suppress(OSError):
                os.kill(pid, signal.SIGKILL)
