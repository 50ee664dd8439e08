"""ArduSub's .tlog and .BIN."""

import struct
import sys

import numpy as np
import pytest

import drive_making as drive
from dps_ros.errors import InputError
from drive_making import NED_ANGLES, NED_POSITION, NED_VELOCITY, TIMES, assert_states, read

mavlink = pytest.importorskip("pymavlink.dialects.v20.ardupilotmega")

DIRECTIONS = [-1, -1, 1, 1, -1, 1, 1, -1]
HEAVY = {"FRAME_CONFIG": 2} | {f"MOT_{n + 1}_DIRECTION": d for n, d in enumerate(DIRECTIONS)}
# ArduSub's factors for each motor of the Heavy, and the axis and sign of each in the data sheet.
STICKS = {
    "forward": ([-1, -1, 1, 1, 0, 0, 0, 0], 0, 1),
    "right": ([1, -1, 1, -1, 0, 0, 0, 0], 1, -1),
    "up": ([0, 0, 0, 0, -1, -1, -1, -1], 2, 1),
    "roll right": ([0, 0, 0, 0, 1, -1, 1, -1], 3, 1),
    "nose up": ([0, 0, 0, 0, -1, -1, 1, 1], 4, -1),
    "turn right": ([1, -1, -1, 1, 0, 0, 0, 0], 5, -1),
}
AIDED, UNAIDED = 831, 167


def pulses(stick="forward"):
    return [1500 + 200 * f * d for f, d in zip(STICKS[stick][0], DIRECTIONS, strict=True)]


def tlog(path, outputs=None, parameters=HEAVY, boot=100.0, armed=None, without=""):
    link, records = mavlink.MAVLink(None, 1, 1), []
    records += [
        link.param_value_encode(name.encode(), value, 9, 0, 0) for name, value in parameters.items()
    ]
    for row, time in enumerate(boot + TIMES):
        rates, ms = drive.BODY_TWIST[row, 3:] * drive.FLIP, round(1e3 * time)
        angles = (NED_ANGLES[row] + np.pi) % (2 * np.pi) - np.pi
        records += [
            link.attitude_encode(ms, *angles, *rates),
            link.local_position_ned_encode(ms, *NED_POSITION[row], *NED_VELOCITY[row]),
            link.servo_output_raw_encode(1000 * ms % 2**32, 0, *(outputs or pulses())),
            link.heartbeat_encode(12, 3, 128 * (armed is None or row in armed), 19, 4),
            link.ekf_status_report_encode(AIDED, 0, 0, 0, 0, 0),
        ]
    path.write_bytes(
        b"".join(
            struct.pack(">Q", 1_700_000_000 * 10**6 + 1000 * i) + record.pack(link)
            for i, record in enumerate(records)
            if record.get_type() != without
        )
    )
    return path


def dataflash(path, outputs=None, parameters=HEAVY, flags=AIDED):
    formats = {
        "PARM": ("QNf", "Name,Value"),
        "XKF1": ("QB" + "f" * 9, "C,Roll,Pitch,Yaw,VN,VE,VD,PN,PE,PD"),
        "XKF4": ("QBIb", "C,SS,PI"),
        "RCOU": ("Q" + "H" * 8, ",".join(f"C{n}" for n in range(1, 9))),
    }
    layouts = {name: "<" + codes.replace("N", "16s") for name, (codes, _) in formats.items()}
    data = b""
    for number, (name, (codes, fields)) in enumerate(formats.items()):
        texts = name.encode(), codes.encode(), f"TimeUS,{fields}".encode()
        size = 3 + struct.calcsize(layouts[name])
        data += b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", number, size, *texts)
    records = [("PARM", 0, name.encode(), value) for name, value in parameters.items()]
    for row, time in enumerate(100 + TIMES):
        estimate = *np.degrees(NED_ANGLES[row]), *NED_VELOCITY[row], *NED_POSITION[row]
        records += [
            ("XKF1", time, 1, *[0] * 9),  # A second estimator, which is not in use.
            ("XKF1", time, 0, *estimate),
            ("XKF4", time, 0, flags, 0),
            ("RCOU", time, *(outputs or pulses())),
        ]
    for name, time, *values in records:
        data += bytes([0xA3, 0x95, list(formats).index(name)])
        data += struct.pack(layouts[name], round(1e6 * time), *values)
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("stick", STICKS)
@pytest.mark.parametrize(("write", "name"), [(tlog, "a.tlog"), (dataflash, "a.BIN")])
def test_each_stick_pushes_the_data_sheets_vehicle_its_own_way(tmp_path, write, name, stick):
    log = read(write(tmp_path / name, pulses(stick)))
    assert_states(log, 1e-3)
    wrench, (_, axis, sign) = drive.wrench_of(log)[0], STICKS[stick]
    assert np.abs(wrench).argmax() == axis
    assert np.sign(wrench[axis]) == sign


def test_six_thrusters_on_outputs_in_another_order(tmp_path):
    functions = {f"SERVO{8 - motor}_FUNCTION": 33 + motor for motor in range(6)}
    outputs = [1100, 0, *pulses("up")[5::-1]]
    path = dataflash(tmp_path / "a.bin", outputs, HEAVY | functions | {"FRAME_CONFIG": 1})
    forces = read(
        path, "task.model=bluerov2_standard", "plant.thruster_efficiency=1"
    ).command.values
    assert np.sign(forces[0]).tolist() == [0, 0, 0, 0, 1, 1]


def test_the_outputs_clock_may_wrap(tmp_path):
    log = read(tlog(tmp_path / "a.tlog", boot=4290))
    assert log.command.times[1:] == pytest.approx(log.state.times[1:] - 0.025)


def test_the_time_on_deck_is_left_out(tmp_path):
    log = read(tlog(tmp_path / "a.tlog", armed=range(50, 200)))
    assert log.state.values[:, :3] == pytest.approx(drive.POSITION[50:], abs=1e-5)
    assert any("50 of the 200 states" in note for note in log.notes)


def test_channels_stand_in_for_parameters_that_were_not_recorded(tmp_path):
    path = tlog(tmp_path / "a.tlog", parameters={})
    with pytest.raises(InputError, match=r"lacks the parameter FRAME_CONFIG.*--remap channels"):
        read(path)
    forces = read(path, channels="1,2,-3,-4,5,-6,-7,8").command.values
    assert forces == pytest.approx(read(tlog(tmp_path / "b.tlog")).command.values)


@pytest.mark.parametrize(("write", "name"), [(tlog, "a.tlog"), (dataflash, "a.BIN")])
def test_a_cut_file_gives_what_came_before_and_garbage_is_refused(tmp_path, write, name):
    path = write(tmp_path / name)
    path.write_bytes(path.read_bytes()[:-5001])
    assert 140 < len(read(path).state.times) < 195
    path.write_bytes(np.random.default_rng(0).bytes(3000))
    with pytest.raises(InputError, match="is not a log of ArduSub"):
        read(path)


def test_a_log_that_holds_too_little_says_what_is_missing(tmp_path):
    logs = {
        r"no position \(LOCAL_POSITION_NED\)": tlog(
            tmp_path / "a.tlog", without="LOCAL_POSITION_NED"
        ),
        "never armed": tlog(tmp_path / "b.tlog", armed=()),
        "no level position": dataflash(tmp_path / "c.BIN", flags=UNAIDED),
        "has 6 thrusters": dataflash(tmp_path / "d.BIN", parameters=HEAVY | {"FRAME_CONFIG": 1}),
    }
    for message, path in logs.items():
        with pytest.raises(InputError, match=message):
            read(path)


def test_without_pymavlink_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymavlink", None)
    with pytest.raises(InputError, match=r"pip install '\.\[ardusub\]'"):
        read(tmp_path / "a.tlog")
