"""What the package asks of the operating system: a cache folder and tidy child processes."""

import ctypes
import fcntl
import importlib.util
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from dps_ros.errors import InputError, RunError

TIED_TO_PARENT = "DPS_END_WITH_PARENT"
"""The environment variable that makes a node end with its parent.

It is set for nodes under `ros2 launch`, which leaves them running if it is terminated.
"""

libc = ctypes.CDLL(None) if sys.platform == "linux" else None
"""Linux's C library, or None on another system."""

_PR_SET_PDEATHSIG = 1


def user_path(name: str | Path) -> Path:
    """A path with `~` expanded if it names a user; `Path.expanduser` raises if it does not."""
    return Path(os.path.expanduser(name))


def require_rclpy() -> None:
    """Raise `RunError`, with the way to get rclpy, if it is missing."""
    if importlib.util.find_spec("rclpy") is None:
        raise RunError(
            "rclpy is missing: source your ROS 2 setup.bash, or run `pip install '.[ros]'` "
            "from the dps_ros checkout in a virtual environment"
        )


def cache_folder() -> Path:
    """Where compiled kernels, hulls and a simulator's files are kept."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "dps_ros"


@contextmanager
def file_lock(lock: Path, patience: float) -> Iterator[None]:
    """Hold the file `lock`, so that processes take turns at some work.

    That only saves work, so it never fails: after `patience` seconds, or if the file cannot be
    made, the caller goes on without the lock.
    """
    with ExitStack() as stack:
        with suppress(OSError):
            lock.parent.mkdir(parents=True, exist_ok=True)
            file, deadline = stack.enter_context(lock.open("a")), time.monotonic() + patience
            while time.monotonic() < deadline:
                try:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                except BlockingIOError:
                    time.sleep(0.01)
        yield


def shipped(folder: str) -> Path:
    """Find a folder of data, such as `config`: in a checkout, or under the install prefix."""
    package = Path(__file__).resolve().parents[1]
    if (package.parent / "package.xml").is_file():
        return package.parent / folder
    for prefix in package.parents:
        if (found := prefix / "share" / "dps_ros" / folder).is_dir():
            return found
    raise InputError(f"this installation lacks share/dps_ros/{folder}; install dps_ros again")


def end_with_parent(signal_number: int = signal.SIGTERM) -> None:
    """Have Linux signal this process when its parent dies, even by `kill -9`.

    To Linux the parent is the thread that started the process, so that thread must outlive it.
    """
    if libc is not None:
        libc.prctl(_PR_SET_PDEATHSIG, int(signal_number))


def parent_is_suspended() -> bool:
    """Whether the process that started this one is stopped, as by Ctrl-Z."""
    try:
        status = Path(f"/proc/{os.getppid()}/stat").read_text(errors="replace")
    except OSError:
        return False
    return status.rpartition(")")[2].split()[0] == "T"


def end_process(process: "subprocess.Popen[bytes]", patience: float) -> None:
    """Give a child that leads its own group `patience` seconds to exit, then kill the group."""
    with suppress(subprocess.TimeoutExpired):
        process.wait(patience)
    if process.poll() is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait(5)


def describe_exit(status: int) -> str:
    """How a child ended, as the rest of a sentence that names it."""
    if status < 0:
        return f"was killed by {signal.Signals(-status).name}"
    return f"exited with status {status}"
