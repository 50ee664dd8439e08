"""A vehicle's streams of messages, as its state, its range to the seabed and its status."""

import math
import time
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dps_ros.maths import frames
from dps_ros.maths.arrays import Array
from dps_ros.mavlink.link import SILENCE, Link

CLOCK = "ATTITUDE"
"""The message that comes most often."""
_STREAMS = {
    "ATTITUDE": (30, 50),
    "LOCAL_POSITION_NED": (32, 20),
    "SERVO_OUTPUT_RAW": (36, 20),
    "EKF_STATUS_REPORT": (193, 2),
    "DISTANCE_SENSOR": (132, 10),
}
"""The id of each message that is needed, and its rate (Hz)."""
_SET_MESSAGE_INTERVAL = 511
_RATE_CHECK_INTERVAL = 1.0
"""The time between two checks of the streams' rates, which a ground station resets (s)."""
_SLOW_SHARE = 0.7
"""The share of its wanted rate below which a stream is asked for again."""
_ARMED = 128  # MAV_MODE_FLAG_SAFETY_ARMED.
_LOCATED = 8 | 16  # EKF_POS_HORIZ_REL and EKF_POS_HORIZ_ABS.
_CONSTANT_POSITION = 128  # EKF_CONST_POS_MODE.
_DOWNWARDS = 25  # MAV_SENSOR_ROTATION_PITCH_270.
_NO_SIGNAL = 1  # The `signal_quality` of an invalid range.
_REBOOT_STEP = 2000
"""A clock that goes further back than this has been restarted (ms)."""
_STALE_ATTITUDE = 1000
"""A position is dropped if the latest attitude's time is this far from its own (ms)."""
_MODES = {
    0: "STABILIZE",
    1: "ACRO",
    2: "ALT_HOLD",
    3: "AUTO",
    4: "GUIDED",
    7: "CIRCLE",
    9: "SURFACE",
    16: "POSHOLD",
    19: "MANUAL",
    20: "MOTOR_DETECT",
    21: "SURFTRAK",
}


class Status(NamedTuple):
    """What the vehicle's heartbeat and its filter last said."""

    mode: str = ""
    """The flight mode's name, such as GUIDED. Empty before the first heartbeat."""
    is_armed: bool = False
    is_located: bool = True
    """Whether the vehicle's filter has a DVL or another aid for the horizontal position."""

    @property
    def takes_commands(self) -> bool:
        """Whether the vehicle is armed and in GUIDED."""
        return self.is_armed and self.mode == "GUIDED"


class Range(NamedTuple):
    """An echo, and the limits of its range finder (m). The stamp is in nanoseconds."""

    stamp: int
    distance: float
    least: float
    most: float


class Telemetry:
    """The decoder of a vehicle's messages into its state, its ranges and its status.

    Stamps go by the vehicle's clock, from the computer's time at the first message.
    """

    def __init__(
        self, link: Link, on_state: Callable[[int, Array], None], on_range: Callable[[Range], None]
    ) -> None:
        """Listen to `link`. `on_state` gets each stamp (ns) and east-north-up state, (12,)."""
        self._link, self._on_state, self._on_range = link, on_state, on_range
        self.status = Status()
        self.restarts = -1
        """How often the vehicle has rebooted since its first state."""
        self._state, self._state_at = np.zeros(0), -math.inf
        self._attitude: Any = None
        self._counts, self._reviewed_at = Counter[str](), -math.inf
        self._stamped_at, self._position_time, self._epoch = math.inf, -1, 0
        link.on_message.append(self._take)

    @property
    def state(self) -> Array | None:
        """The latest state, or None if none has come for `SILENCE` seconds."""
        return self._state if time.monotonic() - self._state_at < SILENCE else None

    @property
    def uptime(self) -> float:
        """The vehicle's own time at the latest `CLOCK` (s)."""
        return self._attitude.time_boot_ms / 1e3 if self._attitude else 0.0

    def keep_streams(self) -> None:
        """Ask for each stream that is too slow, if it is time to look."""
        if (elapsed := time.monotonic() - self._reviewed_at) < _RATE_CHECK_INTERVAL:
            return
        for name, (number, rate) in _STREAMS.items():
            if self._counts[name] < _SLOW_SHARE * rate * elapsed - 1:
                self._link.command(_SET_MESSAGE_INTERVAL, number, 1e6 / rate)
        self._counts, self._reviewed_at = Counter(), time.monotonic()

    def _take(self, message: Any) -> None:
        kind = message.get_type()
        self._counts[kind] += 1
        if kind == "HEARTBEAT":
            mode = _MODES.get(message.custom_mode, f"number {message.custom_mode}")
            self.status = self.status._replace(mode=mode, is_armed=bool(message.base_mode & _ARMED))
        elif kind == "EKF_STATUS_REPORT":
            is_located = message.flags & _LOCATED and not message.flags & _CONSTANT_POSITION
            self.status = self.status._replace(is_located=bool(is_located))
        elif kind == "ATTITUDE":
            self._attitude = message
        elif kind == "LOCAL_POSITION_NED":
            self._take_position(message)
        elif kind == "DISTANCE_SENSOR":
            self._take_range(message)

    def _take_position(self, position: Any) -> None:
        stamp, attitude, now = self._stamp(position), self._attitude, position.time_boot_ms
        is_fresh = attitude and abs(now - attitude.time_boot_ms) < _STALE_ATTITUDE
        if not is_fresh or now <= self._position_time:  # Two links bring each message twice.
            return
        self._position_time = now
        w, x, y, z = frames.wxyz_from_angles(attitude.yaw, attitude.roll, attitude.pitch)
        spin = attitude.rollspeed, attitude.pitchspeed, attitude.yawspeed
        place = position.x, position.y, position.z
        velocity = position.vx, position.vy, position.vz
        world_spin = frames.matrix_from_xyzw(x, y, z, w) @ np.array(spin)
        values = [*place, x, y, z, w, *velocity, *world_spin]
        self._state = frames.state_from_odometry(values, world=True, ned=True)
        self._state_at = time.monotonic()
        self._on_state(stamp, self._state)

    def _take_range(self, sensor: Any) -> None:
        if sensor.orientation == _DOWNWARDS and sensor.signal_quality != _NO_SIGNAL:
            lengths = sensor.current_distance, sensor.min_distance, sensor.max_distance
            self._on_range(Range(self._stamp(sensor), *(length / 100 for length in lengths)))

    def _stamp(self, message: Any) -> int:
        """A message's stamp (ns). The clock's offset is set anew if the vehicle has rebooted."""
        if message.time_boot_ms < self._stamped_at - _REBOOT_STEP:
            self._epoch, self._position_time = time.time_ns() - message.time_boot_ms * 10**6, -1
            self.restarts += 1
        self._stamped_at = message.time_boot_ms
        return int(self._epoch + message.time_boot_ms * 10**6)
