"""The link to one ArduSub, among all the systems and components that share an address."""

import contextlib
import io
import math
import os
import socket
import time
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any

from dps_ros.errors import InputError, RunError, SettingError
from dps_ros.process import interrupts

SILENCE = 2.5
"""A vehicle that has sent nothing for this long is lost. Its heartbeat comes each second (s)."""
_ARDUPILOT = 3  # MAV_AUTOPILOT_ARDUPILOTMEGA.
_SUBMARINE = 12  # MAV_TYPE_SUBMARINE.
_ONBOARD_CONTROLLER = 18  # MAV_TYPE_ONBOARD_CONTROLLER.
_NO_AUTOPILOT = 8  # MAV_AUTOPILOT_INVALID.
_ACTIVE = 4  # MAV_STATE_ACTIVE.
_OUR_COMPONENT = 191  # MAV_COMP_ID_ONBOARD_COMPUTER.
_HEARTBEAT_INTERVAL = 1.0
"""The time between two heartbeats of our own (s)."""
_DISCOVERY_TIME = 1.2
"""The time that other vehicles get to show themselves, after the first has (s)."""
_TCP_TIMEOUT = 1.0
"""The time that a TCP connection may take to open (s)."""
_MOST_IN_A_POLL = 200
"""The most messages that one `poll` handles."""
_POLL_INTERVAL = 0.01
"""The time between two polls in `wait` (s)."""


def load_mavutil() -> Any:
    """pymavlink's `mavutil`, for ArduPilot's dialect of MAVLink 2."""
    os.environ["MAVLINK20"] = "1"  # pymavlink's switch; the parser of version 2 reads both.
    try:
        mavutil = import_module("pymavlink.mavutil")
        mavutil.set_dialect("ardupilotmega")
    except ImportError:
        cause = "ArduSub needs pymavlink; install it with `pip install '.[ardusub]'`"
        raise InputError(cause) from None
    return mavutil


class Link:
    """A MAVLink connection to one ArduSub, which reopens itself if it breaks.

    It speaks as a computer on the vehicle, so that the ground station's failsafe still works.
    """

    def __init__(self, address: str, system: int | None) -> None:
        """Prepare a link to `address`, as pymavlink writes it, for the vehicle with id `system`.

        With no `system`, `connect` takes the only vehicle that is there.
        """
        self.address, self._system, self._component = address, system, 0
        self.on_message: list[Callable[[Any], None]] = []
        """Callbacks that get every message of the vehicle's autopilot."""
        self._mavutil, self._port = load_mavutil(), None
        self._vehicles: dict[int, int] = {}
        self._heard_at = self._greeted_at = self._opened_at = -math.inf
        self._fault = ""

    @property
    def is_up(self) -> bool:
        """Whether the vehicle has been heard lately."""
        return time.monotonic() - self._heard_at < SILENCE

    @property
    def target(self) -> tuple[int, int]:
        """The ids of the vehicle's system, and of its autopilot."""
        return self._system or 0, self._component

    def connect(self, timeout: float) -> None:
        """Wait up to `timeout` seconds for the vehicle; `RunError` if it does not show itself."""
        if not self.wait(self._has_found, timeout):
            seen = f"; there are the systems {sorted(self._vehicles)}" if self._vehicles else ""
            whose = f" with the id {self._system}" if self._system else ""
            cause = self._fault or f"no heartbeat of an ArduSub{whose} came in {timeout:g} s{seen}"
            raise RunError(f"plant.address {self.address}: {cause}")
        if self._system is None:
            self.wait(lambda: False, _DISCOVERY_TIME)
            if len(self._vehicles) > 1:
                cause = f"{self.address} has the vehicles {sorted(self._vehicles)}; name yours"
                raise SettingError("plant.system_id", cause)
            (self._system,) = self._vehicles
        self._component, self._heard_at = self._vehicles[self._system], time.monotonic()

    def wait(self, done: Callable[[], object], timeout: float) -> bool:
        """Handle messages until `done()`. False after `timeout` seconds."""
        deadline = time.monotonic() + timeout
        while not done():
            interrupts.raise_if_signalled()
            if time.monotonic() > deadline:
                return False
            self.poll()
            time.sleep(_POLL_INTERVAL)
        return True

    def poll(self) -> None:
        """Handle the messages that have come, and open the port anew while the vehicle is lost."""
        now = time.monotonic()
        is_stream = not self.address.startswith("udp")  # Only that can break for good.
        if now - max(self._opened_at, self._heard_at) > SILENCE and (is_stream or not self._port):
            self._open()
        if self._port and now - self._greeted_at > _HEARTBEAT_INTERVAL:
            self._greeted_at = now
            self.send("heartbeat", _ONBOARD_CONTROLLER, _NO_AUTOPILOT, 0, 0, _ACTIVE)
        for message in self._receive():
            source = message.get_srcSystem(), message.get_srcComponent()
            if message.get_type() == "HEARTBEAT" and _is_ardusub(message):
                self._vehicles.setdefault(*source)
            if self._component and source == self.target:
                self._heard_at = now
                for listener in self.on_message:
                    listener(message)

    def send(self, name: str, *fields: Any) -> None:
        """Send the message that pymavlink calls `name`. On a broken link it is lost."""
        if self._port:
            self._port.mav.srcSystem = self._system or 1
            with self._guarded():
                getattr(self._port.mav, f"{name}_send")(*fields)

    def command(self, number: int, *parameters: float) -> None:
        """Send the MAV_CMD with that `number` to the vehicle."""
        padded = (*parameters, *[0.0] * (7 - len(parameters)))
        self.send("command_long", *self.target, number, 0, *padded)

    def close(self) -> None:
        """Close the port. A later `poll` may open it again."""
        port, self._port = self._port, None
        if port:
            with contextlib.suppress(OSError):
                port.close()

    def _has_found(self) -> bool:
        return self._system in self._vehicles if self._system else bool(self._vehicles)

    def _open(self) -> None:
        self.close()
        self._opened_at, self._fault = time.monotonic(), ""
        scheme, usual = self.address.partition(":")[0], socket.getdefaulttimeout()
        socket.setdefaulttimeout(_TCP_TIMEOUT)  # pymavlink has no argument for that.
        try:
            with self._guarded():
                if scheme in ("udpin", "udp"):
                    _require_free(*self.address.split(":")[1:])
                is_serial = self.address.startswith("/dev/")  # Its name may have a colon.
                opener = self._mavutil.mavserial if is_serial else self._open_socket
                self._port = opener(self.address, source_component=_OUR_COMPONENT)
        finally:
            socket.setdefaulttimeout(usual)

    def _open_socket(self, address: str, **options: int) -> Any:
        return self._mavutil.mavlink_connection(address, retries=0, **options)

    def _receive(self) -> list[Any]:
        messages: list[Any] = []
        with self._guarded():
            while self._port and len(messages) < _MOST_IN_A_POLL:
                if (message := self._port.recv_msg()) is None:
                    break
                messages.append(message)
        return messages

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        """Close a port that fails, to be opened again later, and explain a bad address.

        pymavlink's output is dropped, since it would print a line for each try.
        """
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                yield
        except OSError as error:
            self._fault = f"cannot be opened: {error.strerror or error}"
            self.close()
        except ValueError as error:
            raise SettingError("plant.address", f"{self.address} is not valid: {error}") from None
        except ImportError:
            raise InputError(
                f"plant.address {self.address}: needs `pip install pyserial`"
            ) from None


def _require_free(host: str, port: str) -> None:
    """Raise `OSError` if the UDP port is in use.

    pymavlink would share the port, and so take the telemetry from a program that has it.
    """
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind((host, int(port)))


def _is_ardusub(heartbeat: Any) -> bool:
    return bool(heartbeat.autopilot == _ARDUPILOT and heartbeat.type == _SUBMARINE)
