"""Read what a fit needs from ArduSub's telemetry logs and DataFlash logs, with pymavlink."""

import contextlib
import io
import math
from collections import defaultdict
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from dps_ros.errors import InputError
from dps_ros.mavlink.link import load_mavutil

_OUTPUTS = range(1, 17)
_ARDUPILOT = 3
"""MAVLink's MAV_AUTOPILOT_ARDUPILOTMEGA."""
_ARMED = 128
"""The bit of a heartbeat's base_mode that says that the vehicle is armed."""
_MICROSECONDS_WRAP = 2**32 / 1e6
"""The period of SERVO_OUTPUT_RAW's clock, which starts again after 72 minutes (s)."""
_RESTART_SECONDS = 5.0
"""A clock that goes further back than this has been restarted (s)."""

SOURCES = {
    ".tlog": {"motion": "LOCAL_POSITION_NED", "attitude": "ATTITUDE", "pwm": "SERVO_OUTPUT_RAW"},
    ".bin": {"motion": "XKF1", "attitude": "XKF1", "pwm": "RCOU"},
}
"""The messages that each kind of row comes from."""


class Contents:
    """A log's `parameters`, and its `rows`, each of which begins with the autopilot's time (s).

    `motion` has the position and velocity, north-east-down. `attitude` has roll, pitch and yaw, and
    the body's rates or NaN. `pwm` has 16 outputs (µs), `estimator` its flags, and `armed` 0 or 1.
    """

    def __init__(self) -> None:
        self.parameters: dict[str, float] = {}
        self.rows: dict[str, list[list[float]]] = defaultdict(list)
        self.damaged = False
        self.uptime = self._earlier = 0.0

    def add(self, kind: str, uptime: float, *values: float) -> None:
        """Add a row. The time goes on through a restart of the autopilot, after a gap."""
        if uptime < self.uptime - _RESTART_SECONDS:
            self._earlier += self.uptime + _RESTART_SECONDS
        self.uptime = uptime
        self.rows[kind].append([self._earlier + uptime, *values])


def is_ardusub_log(path: Path) -> bool:
    """Whether the path is, by its name, a .tlog or a .BIN file."""
    return path.suffix.lower() in SOURCES and not path.is_dir()


def read_contents(path: Path) -> Contents:
    """Read a .tlog or a .BIN file, up to any damage that pymavlink cannot get past."""
    try:
        load_mavutil()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    try:
        with path.open("rb") as file:
            if not file.read(1):
                raise InputError(f"{path}: is empty")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    contents, read = Contents(), _read_tlog if path.suffix.lower() == ".tlog" else _read_dataflash
    # pymavlink prints a line for each bad byte, and raises whatever bad bytes lead to.
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        try:
            read(path, contents)
        except Exception:
            contents.damaged = True
    return contents


def _messages(log: Any, *types: str) -> Iterator[Any]:
    with contextlib.closing(log):
        while (message := log.recv_match(type=list(types))) is not None:
            yield message


def _read_tlog(path: Path, contents: Contents) -> None:
    types = *SOURCES[".tlog"].values(), "HEARTBEAT", "EKF_STATUS_REPORT", "PARAM_VALUE"
    # Not mavlink_connection, which takes some names for addresses or for programs to run.
    system = None
    for m in _messages(load_mavutil().mavlogfile(str(path)), *types):
        kind = m.get_type()
        if m.get_srcComponent() != 1 or (kind == "HEARTBEAT" and m.autopilot != _ARDUPILOT):
            continue
        system = system or m.get_srcSystem()
        if m.get_srcSystem() != system:
            continue
        if kind == "PARAM_VALUE":
            contents.parameters[m.param_id] = m.param_value
        else:
            _add_telemetry(contents, kind, m)


def _add_telemetry(contents: Contents, kind: str, m: Any) -> None:
    if kind == "LOCAL_POSITION_NED":
        contents.add("motion", m.time_boot_ms / 1e3, m.x, m.y, m.z, m.vx, m.vy, m.vz)
    elif kind == "ATTITUDE":
        rates = m.rollspeed, m.pitchspeed, m.yawspeed
        contents.add("attitude", m.time_boot_ms / 1e3, m.roll, m.pitch, m.yaw, *rates)
    elif kind == "SERVO_OUTPUT_RAW":
        ahead = math.remainder(m.time_usec / 1e6 - contents.uptime, _MICROSECONDS_WRAP)
        if m.port == 0 and abs(ahead) < _RESTART_SECONDS:  # Or else the clock is not yet known.
            outputs = (getattr(m, f"servo{n}_raw") for n in _OUTPUTS)
            contents.add("pwm", contents.uptime + ahead, *outputs)
    elif kind == "HEARTBEAT":
        contents.add("armed", contents.uptime, bool(m.base_mode & _ARMED))
    else:
        contents.add("estimator", contents.uptime, m.flags)


def _read_dataflash(path: Path, contents: Contents) -> None:
    log = import_module("pymavlink.DFReader").DFReader_binary(str(path), zero_time_base=True)
    core = 0
    # EKF2, which ArduSub ran before 4.1, logs the same fields under names with an N.
    estimate, status = ("XKF1", "XKF4") if _has(log, "XKF1") else ("NKF1", "NKF4")
    for m in _messages(log, estimate, status, "RCOU", "ARM", "PARM"):
        kind, now = m.get_type(), m.TimeUS / 1e6
        if kind == "PARM":
            contents.parameters[m.Name] = m.Value
        elif kind == "RCOU":
            contents.add("pwm", now, *(getattr(m, f"C{n}", 0) for n in _OUTPUTS))
        elif kind == "ARM":
            if not contents.rows["armed"]:  # It is logged only when it changes.
                contents.rows["armed"].append([0.0, not m.ArmState])
            contents.add("armed", now, m.ArmState)
        elif getattr(m, "C", core) != core:
            continue
        elif kind == status:
            contents.add("estimator", now, m.SS)
            core = max(m.PI, 0)
        else:
            contents.add("motion", now, m.PN, m.PE, m.PD, m.VN, m.VE, m.VD)
            angles = map(math.radians, (m.Roll, m.Pitch, m.Yaw))
            contents.add("attitude", now, *angles, *[math.nan] * 3)


def _has(log: Any, name: str) -> bool:
    return name in log.name_to_id and bool(log.counts[log.name_to_id[name]])
