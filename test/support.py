"""Helpers that the tests and the benchmarks share."""

import json
import os
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).parent.parent
STORED = ROOT / "test" / "stored"
# Episodes of 20 steps, with a target that can be reached in that time.
SHORT = (
    "task.duration=2",
    "task.target=[0.5, 0.1, -0.4]",
    "task.radius=0.4",
    "global.episodes=30",
    "global.population=20",
)
# A test's robot runs several times faster than the clock, so a busy machine would look like a gap.
PATIENT = ("safety.state_timeout=3", "safety.guard_timeout=3")
LATE_KERNEL = "is being compiled during the run, so commands may be late"


def journal(folder, phase=None):
    path = Path(folder) / "episodes.jsonl"
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [line for line in map(json.loads, lines) if phase in (None, line["phase"])]


def crash_after(folder, lines, torn=b""):
    """Leave the journal, the traces and the summary as a crash after that many episodes would."""
    path = Path(folder) / "episodes.jsonl"
    path.write_bytes(b"".join(path.read_bytes().splitlines(True)[:lines]) + torn)
    Path(folder, "summary.json").unlink()
    online = len(journal(folder, "online"))
    for trace in Path(folder).glob("traces/*.npz"):
        if int(trace.stem) > online:
            trace.unlink()
    if not online:
        for name in ("policy", "handover"):
            Path(folder, f"{name}.json").unlink()


def stored(folder, name):
    return json.loads((Path(folder) / f"{name}.json").read_text())


def stored_runs(pattern="format_*"):
    """The released runs' folders, as a test's parameters."""
    return [
        pytest.param(
            path,
            id=path.name,
            marks=[pytest.mark.slow] * (path / "calibration.json").exists()
            + [pytest.mark.mujoco] * ("manipulator" in path.name),
        )
        for path in sorted(STORED.glob(pattern))
    ]


def as_on_a_robot():
    """The environment in which our nodes use UDP, as they do unless discovery is kept local.

    In shared memory, a node that is killed while it holds a lock stalls the guard for a second.
    """
    from rclpy.utilities import get_rmw_implementation_identifier

    is_fast_dds = "fastrtps" in get_rmw_implementation_identifier()
    if not is_fast_dds or os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") != "LOCALHOST":
        return None
    profile = str(ROOT / "test" / "loopback_udp.xml")
    return os.environ | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "FASTRTPS_DEFAULT_PROFILES_FILE": profile,
        "FASTDDS_DEFAULT_PROFILES_FILE": profile,
    }


def wait_for(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return result


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Process:
    def __init__(self, command, log, **options):
        self._log = log
        self._seen = set()
        with log.open("wb") as file:
            self.popen = subprocess.Popen(
                [str(word) for word in command],
                stdout=file,
                stderr=file,
                stdin=subprocess.DEVNULL,
                start_new_session=True,
                **{"cwd": log.parent, **options},
            )

    @property
    def output(self):
        return self._log.read_text()

    def descendants(self):
        with suppress(psutil.NoSuchProcess):
            if self.popen.poll() is None:
                self._seen.update(psutil.Process(self.popen.pid).children(recursive=True))
        return [process for process in self._seen if is_alive(process)]

    def descendant(self, word):
        """The one whose command line has `word`, perhaps at the end of a path; or None."""
        for process in self.descendants():
            with suppress(psutil.NoSuchProcess):
                if word in map(os.path.basename, process.cmdline()):
                    return process
        return None

    def finish(self, status=0, timeout=120):
        self.descendants()
        assert self.popen.wait(timeout) == status, self.output
        assert "Traceback" not in self.output, self.output
        assert LATE_KERNEL not in self.output, self.output
        return self.output

    def end(self):
        others = self.descendants()
        self.popen.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.popen.wait(5)
        self.popen.kill()
        self.popen.wait(5)
        for process in others:
            with suppress(psutil.NoSuchProcess):
                process.kill()
