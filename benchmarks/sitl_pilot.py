"""The ground station of an ArduSub in SITL: it arms it, sets its current, and watches it."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.maths.frames import swap_ned
from dps_ros.mavlink.link import load_mavutil

MODES = {"ALT_HOLD": 2, "GUIDED": 4, "POSHOLD": 16}
_ARM, _SET_MODE, _SET_MESSAGE_INTERVAL = 400, 176, 511
_STREAMS = (32, 36, 164)  # LOCAL_POSITION_NED, SERVO_OUTPUT_RAW, and SIMSTATE.
_WITH_VELOCITY, _WITHOUT_VELOCITY = 0b1001_1100_0000, 0b1001_1111_1000
_THRUSTERS = 8
"""At the most. Any other output among these stands still."""
_FULL_THRUST, _DEAD_BAND = 51.48, 25
"""Those of SIM_Submarine (N, µs)."""


class Pilot:
    """It refuses anything but a simulation, since it arms the vehicle."""

    def __init__(self, address: str) -> None:
        self._port = load_mavutil().mavlink_connection(address, retries=30)
        self._lock = threading.Lock()
        self.latest: dict[str, Any] = {}
        self.path: list[list[float]] = []
        """Rows of the vehicle's time (s), and its place by its own navigation (m, ENU)."""
        self.wear = 0.0
        """The thrusters' summed change of force (N)."""
        self._forces = np.zeros(_THRUSTERS)
        threading.Thread(target=self._listen, daemon=True).start()
        self.until(lambda: "HEARTBEAT" in self.latest, 60)
        self.until(lambda: self.path and "SIMSTATE" in self.latest, 120, self._ask_for_streams)

    @property
    def seconds(self) -> float:
        return self.path[-1][0]

    @property
    def place(self) -> Array:
        return np.array(self.path[-1][1:])

    def take_over(self, mode: str = "GUIDED", *, armed: bool = True) -> None:
        def ask() -> None:
            self._command(_SET_MODE, 1, MODES[mode])
            self._command(_ARM, float(armed))

        def has_it() -> bool:
            heartbeat = self.latest["HEARTBEAT"]
            return (heartbeat.custom_mode, bool(heartbeat.base_mode & 128)) == (MODES[mode], armed)

        self.until(has_it, 120, ask)

    def set_current(self, speed: float) -> None:
        """Towards the west (m/s)."""
        for name, value in (("SIM_WIND_T", 1), ("SIM_WIND_DIR", 90), ("SIM_WIND_SPD", speed)):
            self._send("param_set", 1, 1, name.encode(), value, 9)

    def steer(self, place: Any, velocity: Any = None, heading: float = 0.0) -> None:
        """With no velocity, ArduSub plans its own way to the place."""
        mask = _WITHOUT_VELOCITY if velocity is None else _WITH_VELOCITY
        fields = *swap_ned(place), *swap_ned(np.zeros(3) if velocity is None else velocity), 0, 0, 0
        yaw = (math.pi / 2 - heading) % math.tau
        self._send("set_position_target_local_ned", 0, 1, 1, 1, mask, *fields, yaw, 0)

    def wait(self, seconds: float) -> None:
        """On the vehicle's clock."""
        end = self.seconds + seconds
        self.until(lambda: self.seconds >= end, 30 + 3 * seconds)

    def until(
        self, done: Callable[[], object], timeout: float, ask: Callable[[], None] | None = None
    ) -> None:
        deadline = time.monotonic() + timeout
        while not done():
            if time.monotonic() > deadline:
                raise TimeoutError(f"the simulated vehicle did not answer in {timeout:g} s")
            if ask:
                ask()
            time.sleep(0.5 if ask else 0.005)

    def _ask_for_streams(self) -> None:
        for number in _STREAMS:
            self._command(_SET_MESSAGE_INTERVAL, number, 1e6 if number == _STREAMS[-1] else 5e4)

    def _command(self, number: int, first: float, second: float = 0.0) -> None:
        self._send("command_long", 1, 1, number, 0, first, second, 0, 0, 0, 0, 0)

    def _send(self, name: str, *fields: Any) -> None:
        with self._lock:
            getattr(self._port.mav, f"{name}_send")(*fields)

    def _listen(self) -> None:
        while True:
            message = self._port.recv_match(blocking=True, timeout=1)
            if message is None or message.get_srcComponent() != 1:
                continue
            self.latest[kind := message.get_type()] = message
            if kind == "HEARTBEAT":  # As a ground station with a joystick at rest.
                self._send("heartbeat", 6, 8, 0, 0, 4)
                self._send("manual_control", 1, 0, 0, 500, 0, 0)
            elif kind == "LOCAL_POSITION_NED":
                place = swap_ned((message.x, message.y, message.z))
                self.path.append([message.time_boot_ms / 1e3, *place])
            elif kind == "SERVO_OUTPUT_RAW":
                pulses = np.array(
                    [getattr(message, f"servo{n}_raw") - 1500 for n in range(1, _THRUSTERS + 1)]
                )
                outputs = np.where(
                    (abs(pulses) > _DEAD_BAND) & (abs(pulses) < 500), pulses / 400, 0
                )
                forces = _FULL_THRUST * outputs * abs(outputs)
                self.wear, self._forces = self.wear + abs(forces - self._forces).sum(), forces
