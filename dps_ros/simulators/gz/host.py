"""The life of the process that runs Gazebo's server, and of the window."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterable
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import numpy as np

from dps_ros.errors import RunError
from dps_ros.maths.arrays import Array
from dps_ros.process.host import describe_exit, end_process, end_with_parent
from dps_ros.simulators.base.scratch import ScratchFolder
from dps_ros.simulators.gz.host_build import HOST, PRELOAD, built_host
from dps_ros.simulators.gz.installation import Installation

_LOAD_TIMEOUT = 60.0
"""The time allowed for loading a world, until a first load has been timed (s)."""
_STEP_TIMEOUT = 5.0
"""The time allowed for the answer to a step or a check (s)."""
_DISCOVERY_GROUP = "239.255.0.7"  # Gazebo's usual one.
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_ERROR = re.compile(r"\[Err\]|Error|Assert|what\(\)")
_NOT_LOADED = re.compile(
    r"Failed to (load|find) (system )?plugin|Unable to load the .* library|No physics plugins"
)


class Host:
    """The child process that runs Gazebo's server, and any window.

    `host_source/host.cpp` describes the protocol. Any failure of the process raises `RunError`.
    """

    def __init__(self, *, window: bool = False) -> None:
        self._installation, self.has_window = Installation.find(), window
        self._built, self._failure, self._loads = built_host(self._installation), "", 0
        self._load_timeout = _LOAD_TIMEOUT
        self._load_took: float | None = None
        if window and not self._installation.which("gz"):
            raise RunError("gui: Gazebo's window needs the program `gz`, which is not on PATH")
        if window and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
            raise RunError("gui: there is no display for Gazebo's window; DISPLAY is not set")
        with ExitStack() as self._held:
            scratch = ScratchFolder()
            self._held.callback(scratch.close)
            self.folder = scratch.path
            self._socket, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
            self._held.enter_context(self._socket)
            with theirs:
                self.process = self._start([str(self._built / HOST)], "server", theirs)
            self._held = self._held.pop_all()

    def load(self, lines: Iterable[str]) -> None:
        """Start a new server. Gazebo's own reset would lose the buoyancy."""
        os.truncate(self.folder / "server.log", 0)
        self._loads, began = self._loads + 1, time.monotonic()
        self._ask(b"L" + "\n".join(lines).encode(), self._load_timeout)
        self._load_took = time.monotonic() - began
        if self.has_window and self._loads == 1:
            self._start(
                [str(self._installation.which("gz")), "sim", "-g", "--force-version", "8"], "window"
            )

    def step(self, count: int, inputs: Array, size: int) -> tuple[Array, str]:
        """Publish `inputs` and take `count` steps; return `size` readings and any contact."""
        request = b"S" + np.append(float(count), inputs).tobytes()
        if self._load_took is None:
            answer = self._ask(request, _STEP_TIMEOUT)
        else:
            answer = self._first_step(request, self._load_took)
        return np.frombuffer(answer, count=size), answer[8 * size :].decode(errors="replace")

    def check(self) -> None:
        """Raise `RunError` if the server has died or hangs."""
        self._ask(b"?", _STEP_TIMEOUT)

    def close(self) -> None:
        """End the processes, and remove their folder."""
        self._held.close()

    def _start(
        self, command: list[str], name: str, stdin: Any = subprocess.DEVNULL
    ) -> "subprocess.Popen[bytes]":
        environment = os.environ | {
            "GZ_IP": "127.0.0.1",
            "GZ_PARTITION": self.folder.name,
            "GZ_RELAY": "",
            "GZ_DISCOVERY_MULTICAST_IP": _DISCOVERY_GROUP,
            "HOME": str(self.folder),  # Gazebo would keep logs and settings there.
            "XAUTHORITY": os.environ.get("XAUTHORITY") or os.path.expanduser("~/.Xauthority"),
            "LD_PRELOAD": str(self._built / PRELOAD),
        }
        if not self.has_window:
            del environment["GZ_DISCOVERY_MULTICAST_IP"]
        log: IO[bytes]
        with (self.folder / f"{name}.log").open("ab") as log:
            process = subprocess.Popen(
                command,
                stdin=stdin,
                stdout=log,
                stderr=log,
                env=environment | self._installation.environment,
                start_new_session=True,
                preexec_fn=partial(end_with_parent, signal.SIGKILL),
            )
        self._held.callback(end_process, process, 0)
        return process

    def _ask(self, request: bytes, timeout: float) -> bytes:
        if not self._failure:
            try:
                self._socket.settimeout(timeout)
                self._socket.send(request)
                answer = self._socket.recv(1 << 16)
            except TimeoutError:
                answer = f"!did not answer for {timeout:.0f} s: it hangs".encode()
            except OSError:
                answer = b""
            if answer.startswith(b"="):
                return answer[1:]
            end_process(self.process, 0 if answer else 2)
            ending = answer[1:].decode(errors="replace") or describe_exit(self.process.returncode)
            self._failure = f"Gazebo's server {ending}{self._first_error()}"
        raise RunError(self._failure)

    def _first_step(self, request: bytes, load_took: float) -> bytes:
        """Take the step in which physics loads the world, and set the load timeout by its time."""
        began, answer = time.monotonic(), self._ask(request, self._load_timeout)
        self._load_timeout = _STEP_TIMEOUT + 2 * (load_took + time.monotonic() - began)
        self._load_took = None
        self._check_loaded()
        return answer

    def _check_loaded(self) -> None:
        """Raise if a system did not load. Gazebo itself carries on, even without its physics."""
        errors = [line for line in self._log() if _ERROR.search(line)]
        if any(map(_NOT_LOADED.search, errors)):
            self._failure = f"Gazebo's server did not load a system{self._first_error()}"
            raise RunError(self._failure)
        if self._loads == 1:
            for line in dict.fromkeys(errors):
                print(f"warning: Gazebo says: {line}", file=sys.stderr)

    def _first_error(self) -> str:
        lines = self._log()
        line = next(filter(_ERROR.search, lines), "".join(lines[-1:]))
        return f"; it said: {line[:400]}" if line else ""

    def _log(self) -> list[str]:
        text = _COLOUR.sub("", (self.folder / "server.log").read_text(errors="replace"))
        return [line.strip() for line in text.splitlines() if line.strip()]
