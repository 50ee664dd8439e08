"""Send set-points to a vehicle in GUIDED, and hold it in place if they stop coming."""

import math
import time

from dps_ros.maths import frames
from dps_ros.maths.arrays import Array
from dps_ros.mavlink.link import Link
from dps_ros.mavlink.telemetry import Telemetry
from dps_ros.robots.marine.common import YAW
from dps_ros.robots.marine.setpoints import Setpoint

_LOCAL_NED = 1
# The bits of SET_POSITION_TARGET_LOCAL_NED's mask, each for a part that is to be ignored.
_POSITION, _ACCELERATION, _HEADING, _YAW_RATE = 0b111, 0b111 << 6, 1 << 10, 1 << 11
_ZERO = (0.0, 0.0, 0.0)
_HOLDS = 3
"""How often a hold of our own is sent, since a datagram may be lost."""


class Guidance:
    """It sends nothing but set-points, and none to a vehicle that its pilot has taken back."""

    def __init__(self, link: Link, telemetry: Telemetry) -> None:
        self._link, self._telemetry = link, telemetry
        self._moving_since = math.inf
        """The time of the last set-point, unless that holds the vehicle in place (s)."""

    def send_setpoint(self, point: Setpoint) -> None:
        """A position with its velocity, and a heading."""
        position, velocity = (frames.swap_ned(one.tolist()) for one in point[:2])
        heading = (math.pi / 2 - point.heading) % math.tau
        self._send(_YAW_RATE, *position, *velocity, *_ZERO, heading, 0.0)
        if not point.velocity.any():
            self._moving_since = math.inf

    def send_velocity(self, command: Array) -> None:
        """Forward, left and up (m/s), and the yaw rate (rad/s)."""
        if (state := self._telemetry.state) is not None:
            *velocity, rate = frames.command_in_frame(command, state[YAW], world=True, ned=True)
            self._send(_POSITION | _HEADING, *_ZERO, *velocity, *_ZERO, 0.0, rate)

    def hold_after(self, silence: float) -> None:
        """Hold the vehicle where it is, if no set-point has come for so many seconds.

        Left alone, ArduSub would go on for 3 s, and after a velocity it would drift and turn.
        """
        state = self._telemetry.state
        if state is not None and time.monotonic() - self._moving_since >= silence:
            for _ in range(_HOLDS):
                self.send_setpoint(Setpoint.holding(state))

    def _send(self, ignored: int, *fields: float) -> None:
        self._moving_since = math.inf
        if self._telemetry.status.takes_commands:
            header = 0, *self._link.target, _LOCAL_NED, ignored | _ACCELERATION
            self._link.send("set_position_target_local_ned", *header, *fields)
            self._moving_since = time.monotonic()
