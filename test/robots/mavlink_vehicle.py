"""A stand-in for an ArduSub on a MAVLink port, in a thread. It imports nothing from dps_ros.

Its messages and their handling are those of ArduPilot's GCS_MAVLink_Sub.cpp, GCS_Common.cpp and
GCS_Param.cpp. Its position comes at 3 Hz until more is asked for.
"""

import math
import socket
import threading
import time

import hull
import numpy as np
from ardusub import ArduSub
from pymavlink.dialects.v20 import ardupilotmega as mavlink

MODES = {"MANUAL": 19, "GUIDED": 4, "POSHOLD": 16}
PARAMETERS = {
    "FRAME_CONFIG": 2,
    "PSC_POSXY_P": 1.0,
    "PSC_VELXY_P": 6.0,
    "PSC_VELXY_I": 0.5,
    "PSC_VELZ_P": 8.0,
    "PSC_ACCZ_P": 0.5,
    "PSC_ACCZ_I": 0.1,
    "PSC_JERK_XY": 5.0,
    "PSC_JERK_Z": 50.0,
    "WPNAV_SPEED": 100.0,
    "WPNAV_ACCEL": 250.0,
    "FS_PILOT_INPUT": 2,
    "FS_GCS_ENABLE": 2,
    "FS_LEAK_ENABLE": 1,
    "FS_EKF_ACTION": 0,
    **{f"MOT_{motor}_DIRECTION": 1 for motor in range(1, 9)},
    **{f"SERVO{n}_FUNCTION": 32 + n if n <= 8 else 0 for n in range(1, 17)},
}
SEABED = -6.0


def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class MavlinkVehicle:
    """It sends to `port` on loopback, as BlueOS's router does, at `speed` times real time."""

    def __init__(self, port, system=1, version=(4, 5, 7), parameters=PARAMETERS, speed=1.0):
        self.hull, self.version, self.parameters = hull.Hull(0.5), version, parameters
        self.autopilot = ArduSub(self.hull)
        self.hull.current[:] = 0.1, -0.05, 0
        self.heard, self.is_cut, self.filter_flags = [], False, 0b11_0011_1111
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self._port, self._speed, self._is_over = port, speed, False
        self._link = mavlink.MAVLink(self, system, 1)
        self._camera = mavlink.MAVLink(self, system, mavlink.MAV_COMP_ID_CAMERA)
        self.reboot()
        self.autopilot.set_posvel(self.hull.place, np.zeros(3), self.hull.heading)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def reboot(self):
        self._booted, self._due = self.hull.seconds - 30, {}
        self.intervals = {"heartbeat": 1.0, "local_position_ned": 1 / 3, "attitude": 0.1}

    def set_mode(self, mode):
        self.autopilot.set_mode(mode)
        self._due["heartbeat"] = 0.0

    def setpoints(self):
        return [one for one in self.heard if one.get_type() == "SET_POSITION_TARGET_LOCAL_NED"]

    def close(self):
        self._is_over = True
        self._thread.join(5)
        self._socket.close()

    def write(self, packet):
        if not self.is_cut:
            self._socket.sendto(packet, ("127.0.0.1", self._port))

    def _run(self):
        due = time.monotonic()
        while not self._is_over:
            self._receive()
            self.hull.push(self.autopilot.wrench(hull.PERIOD))
            self._stream()
            due = max(due + hull.PERIOD / self._speed, time.monotonic() - 0.05)
            time.sleep(max(due - time.monotonic(), 0))

    def _receive(self):
        while True:
            try:
                packet = self._socket.recv(4096)
            except OSError:
                return
            for message in (not self.is_cut and self._link.parse_buffer(packet)) or ():
                if getattr(message, "target_system", 0) in (0, self._link.srcSystem):
                    self.heard.append(message)
                    self._handle(message)

    def _handle(self, m):
        if m.get_type() == "PARAM_REQUEST_READ" and m.param_id in self.parameters:
            self._link.param_value_send(m.param_id.encode(), self.parameters[m.param_id], 9, 0, 0)
        elif m.get_type() == "SET_POSITION_TARGET_LOCAL_NED":
            velocity = [m.vy, m.vx, -m.vz]
            if m.type_mask & 0b111:
                self.autopilot.set_velocity(velocity, -m.yaw_rate)
            elif m.type_mask & 0b111000:
                self.autopilot.set_destination([m.y, m.x, -m.z], math.pi / 2 - m.yaw)
            else:
                self.autopilot.set_posvel([m.y, m.x, -m.z], velocity, math.pi / 2 - m.yaw)
        elif m.get_type() == "COMMAND_LONG" and m.command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
            self.intervals[mavlink.mavlink_map[int(m.param1)].msgname.lower()] = m.param2 / 1e6
        elif m.get_type() == "COMMAND_LONG" and m.command == mavlink.MAV_CMD_REQUEST_MESSAGE:
            version = int.from_bytes(bytes([*self.version, 255]), "big")
            self._link.autopilot_version_send(0, version, 0, 0, 0, *[[0] * 8] * 3, 0, 0, 0)

    def _stream(self):
        _, place, heading, nu = self.hull.measured()
        now, (east, north, up) = self.hull.seconds, self.hull.to_world() @ nu[:3]
        ms = round(1e3 * (now - self._booted))
        armed, mode = 128 * self.autopilot.armed, MODES[self.autopilot.mode]
        pushes = self.autopilot.outputs * [1, 1, 1, 1, -1, -1, -1, -1]
        yaw = math.remainder(math.pi / 2 - heading, math.tau)
        fields = {
            "heartbeat": (12, 3, 1 | armed, mode, 4 if armed else 3),
            "attitude": (ms, 0, 0, yaw, 0, 0, -nu[3]),
            "local_position_ned": (ms, place[1], place[0], -place[2], north, east, -up),
            "servo_output_raw": (1000 * ms, 0, *(1500 + 400 * pushes).astype(int).tolist()),
            "ekf_status_report": (self.filter_flags, 0, 0, 0, 0, 0),
            "distance_sensor": (ms, 50, 3000, round(100 * (place[2] - SEABED)), 1, 0, 25, 0),
        }
        for name, values in fields.items():
            if name in self.intervals and now >= self._due.get(name, 0.0):
                self._due[name] = max(self._due.get(name, 0.0) + self.intervals[name], now)
                getattr(self._link, f"{name}_send")(*values)
                if name == "heartbeat":
                    self._camera.heartbeat_send(mavlink.MAV_TYPE_CAMERA, 8, 0, 0, 4)
