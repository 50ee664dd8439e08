import sqlite3
from dataclasses import replace

import numpy as np
import pytest
from bag_checks import COMMANDS, JOINTS, SHORT, STATES, assert_drive, refusal

import bag_making as make
from dps_ros.errors import RunError
from dps_ros.logs import (
    Log,
    Series,
    read_arm_log,
    read_vehicle_log,
    write_arm_log,
    write_vehicle_log,
)


@pytest.fixture
def log(tmp_path_factory):
    return read_vehicle_log(make.write_mcap(tmp_path_factory.mktemp("bag") / "a.mcap", SHORT))


def test_a_written_bag_reads_back_and_suits_humble(tmp_path, log):
    from rosbags.rosbag2 import Reader

    write_vehicle_log(tmp_path / "run #1" / "bag", log)
    bag = (tmp_path / "run #1").rename(tmp_path / "run") / "bag"
    assert list(bag.parent.iterdir()) == [bag]
    assert_drive(read_vehicle_log(bag))
    metadata = (bag / "metadata.yaml").read_text()
    assert all(line in metadata for line in ("version: 8", "sqlite3", "offered_qos_profiles: ''"))
    with Reader(bag) as reader:
        written = [(c.topic, c.msgtype, data) for c, _, data in reader.messages()]
    assert written[1::2] == [(topic, kind, data) for topic, kind, _, data in SHORT[1::2]]


def test_a_written_arm_bag_reads_back(tmp_path):
    times = np.array([0, 0.5])
    state = Series("arm/joint_states", times, times - [0, 1], STATES[:4, :2].T, JOINTS)
    write_arm_log(tmp_path / "bag", Log(state, Series("/go", times, times, COMMANDS[:2, :2])))
    log = read_arm_log(tmp_path / "bag", JOINTS)
    assert (log.state.topic, log.state.stamps.tolist()) == ("/arm/joint_states", [0, -0.5])
    assert np.array_equal(log.state.values, state.values)
    assert np.array_equal(log.command.values, COMMANDS[:2, :2])


def test_a_write_that_fails_leaves_nothing(tmp_path, log, monkeypatch):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    path = tmp_path / "bag"
    assert "exists already" in refusal(tmp_path, log, read=write_vehicle_log)
    assert "6 values" in refusal(path, replace(log, command=log.state), read=write_vehicle_log)
    timeless = replace(log, state=replace(log.state, stamps=log.state.stamps * np.nan))
    assert "cannot hold" in refusal(path, timeless, read=write_vehicle_log)
    monkeypatch.setattr("rosbags.rosbag2.Writer.write", full)
    with pytest.raises(RunError, match="disk is full"):
        write_vehicle_log(path, log)
    assert not list(tmp_path.iterdir())
