"""Send set-points to a vehicle in GUIDED, and hold it in place if they stop coming."""

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from dps_ros.maths import frames
from dps_ros.maths.arrays import Array
from dps_ros.mavlink.fail_safe import as_lead
from dps_ros.mavlink.link import Link
from dps_ros.mavlink.telemetry import CLOCK, Telemetry
from dps_ros.robots.marine.common import YAW
from dps_ros.robots.marine.setpoints import Setpoint

_LOCAL_NED = 1  # MAV_FRAME_LOCAL_NED.
# The bits of SET_POSITION_TARGET_LOCAL_NED's mask, each for a part that is to be ignored.
_IGNORE_POSITION = 0b111
_IGNORE_VELOCITY = 0b111 << 3
_IGNORE_ACCELERATION = 0b111 << 6
_IGNORE_HEADING = 1 << 10
_IGNORE_YAW_RATE = 1 << 11
_ZERO = (0.0, 0.0, 0.0)
_LONGEST_STREAM = 0.3
"""A set-point moves on for no longer than this without another (s)."""
_REPEATS = 3
"""How often a set-point of our own is sent, since a datagram may be lost."""


class Guidance:
    """The sender of set-points to an ArduSub that is armed and in GUIDED.

    It sends nothing but set-points, and drives no vehicle that its pilot has taken back.
    """

    def __init__(self, link: Link, telemetry: Telemetry, gains: Mapping[str, float]) -> None:
        """Steer through `link`, with the vehicle's `gains` from `Configuration.conditions`."""
        self._link, self._telemetry, self._gains = link, telemetry, gains
        self._moving_since = math.inf
        """The time of the last command, unless that holds the vehicle in place (s)."""
        self._has_target = False
        """Whether ArduSub may still have a set-point of ours."""
        self._stream: tuple[Setpoint, float] | None = None
        """The set-point that moves, and the vehicle's time when it came (s)."""
        link.on_message.append(self._tick)

    def send_setpoint(self, point: Setpoint) -> None:
        """Send an east-north-up position (m) with its velocity (m/s), and a heading (rad)."""
        self._steer(_IGNORE_YAW_RATE, *_fields(as_lead(point, self._gains)))
        if not point.velocity.any():
            self._moving_since = math.inf
        elif math.isfinite(self._moving_since):
            self._stream = point, self._telemetry.uptime

    def send_velocity(self, command: Array) -> None:
        """Send a velocity `command`: forward, left and up (m/s), and the yaw rate (rad/s)."""
        if (state := self._telemetry.state) is not None:
            *velocity, rate = frames.command_in_frame(command, state[YAW], world=True, ned=True)
            self._steer(_IGNORE_POSITION | _IGNORE_HEADING, *_ZERO, *velocity, *_ZERO, 0.0, rate)

    def watch(self, silence: float) -> None:
        """Hold a vehicle whose set-points have stopped for so many seconds; free a disarmed one.

        After a velocity, ArduSub would go on for 3 s, and then drift and turn. It keeps a position
        through a disarm, and would dive back there once armed. A velocity clears that.
        """
        status, state = self._telemetry.status, self._telemetry.state
        if status.mode != "GUIDED":  # Leaving that mode has cleared our set-point.
            self._has_target, self._moving_since, self._stream = False, math.inf, None
        if self._has_target and not status.is_armed:
            self._has_target = False
            for _ in range(_REPEATS):
                self._send(
                    _IGNORE_POSITION | _IGNORE_HEADING,
                    *_fields(Setpoint(np.zeros(3), np.zeros(3), 0.0)),
                )
        if state is not None and time.monotonic() - self._moving_since >= silence:
            for _ in range(_REPEATS):
                self.send_setpoint(Setpoint.holding(state))

    def leave(self) -> None:
        """Leave the vehicle where it is, with a bare position, which a disarm does clear."""
        self.watch(0.0)
        if self._has_target and (state := self._telemetry.state) is not None:
            for _ in range(_REPEATS):
                self._steer(_IGNORE_VELOCITY | _IGNORE_YAW_RATE, *_fields(Setpoint.holding(state)))

    def _tick(self, message: Any) -> None:
        """Move the set-point on between two commands, since steps would wear the thrusters."""
        if message.get_type() != CLOCK or self._stream is None:
            return
        point, began = self._stream
        elapsed = self._telemetry.uptime - began
        if 0 < elapsed < _LONGEST_STREAM and self._telemetry.status.takes_commands:
            ahead = point._replace(position=point.position + point.velocity * elapsed)
            self._send(_IGNORE_YAW_RATE, *_fields(as_lead(ahead, self._gains)))

    def _steer(self, ignored: int, *fields: float) -> None:
        """Send a set-point if the vehicle takes commands and its state is fresh.

        A place that was worked out from an old state may be far from the vehicle.
        """
        self._moving_since, self._stream = math.inf, None
        if self._telemetry.status.takes_commands and self._telemetry.state is not None:
            self._send(ignored, *fields)
            self._moving_since, self._has_target = time.monotonic(), True

    def _send(self, ignored: int, *fields: float) -> None:
        header = 0, *self._link.target, _LOCAL_NED, ignored | _IGNORE_ACCELERATION
        self._link.send("set_position_target_local_ned", *header, *fields)


def _fields(point: Setpoint) -> tuple[float, ...]:
    """The position, velocity and acceleration north-east-down, the yaw and its rate."""
    position, velocity = (frames.swap_ned(vector.tolist()) for vector in point[:2])
    return *position, *velocity, *_ZERO, (math.pi / 2 - point.heading) % math.tau, 0.0
