"""A made-up drive whose states are known exactly, for the tests of each kind of log."""

import numpy as np
from scipy.spatial.transform import Rotation

from dps_ros.logs.robots import read_recording
from dps_ros.mission.mission_file import load_mission

TIMES = np.arange(200) / 20
FLIP = np.array([1, -1, -1])


def _pose(t):
    """East, north and up; and a roll, a pitch and a heading that passes half a turn."""
    position = np.column_stack([2 * np.sin(0.3 * t), 0.2 * t, -2 - 0.5 * np.cos(0.4 * t)])
    return position, np.column_stack([0.1 * np.sin(t), 0.2 * np.cos(0.5 * t), 2 + 0.3 * t])


POSITION, ANGLES = _pose(TIMES)
TURN = Rotation.from_euler("xyz", ANGLES)
VELOCITY = (_pose(TIMES + 1e-6)[0] - POSITION) / 1e-6
RATES = (Rotation.from_euler("xyz", _pose(TIMES + 1e-6)[1]) * TURN.inv()).as_rotvec() / 1e-6
BODY_TWIST = np.hstack([TURN.inv().apply(VELOCITY), TURN.inv().apply(RATES)])
COMMANDS = np.random.default_rng(0).uniform(-0.5, 0.5, (10, 4)).repeat(20, axis=0)
TWISTS = np.insert(COMMANDS, [3, 3], 0, axis=1)
NED_POSITION, NED_VELOCITY = (rows[:, [1, 0, 2]] * [1, 1, -1] for rows in (POSITION, VELOCITY))
NED_ANGLES = ANGLES * FLIP + [0, 0, np.pi / 2]


def read(path, *changes, mission="bluerov2", **names):
    return read_recording(load_mission(mission, ("plant.kind=external", *changes)), path, names)


def assert_states(log, tolerance=1e-4, rows=slice(1, -1)):
    """The log has the drive's states. A derived rate is coarse at either end."""
    truth = np.hstack([POSITION, ANGLES[:, [2, 0, 1]], VELOCITY, RATES[:, [2, 0, 1]]])
    errors = log.state.values - truth
    errors[:, 3] = np.sin(errors[:, 3] / 2)
    assert np.abs(errors[rows]).max() < tolerance
    assert np.abs(log.state.times - log.state.times[0] - TIMES).max() < 1e-5


def wrench_of(log, model="bluerov2"):
    """The force and the torque that a log's thrusts give: forward, left and up."""
    assert log.thrusts
    sheet = load_mission("bluerov2", [f"task.model={model}"]).robot_task.robot.sheet
    return log.command.values @ sheet.layout.thrusters[:, :6]
