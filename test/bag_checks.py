"""The drive that the tests of bags share, and their checks on it."""

import numpy as np
import pytest

import bag_making as make
from dps_ros.errors import InputError
from dps_ros.logs import read_vehicle_log

pytest.importorskip("rosbags")

LONG, STATES, COMMANDS = make.drive(3000)
SHORT = LONG[:120]
JOINTS = ("shoulder", "elbow")


def assert_drive(log, least=60, most=60):
    """The log is the beginning of the drive, without a gap."""
    for series, values, delay in ((log.state, STATES, 0), (log.command, COMMANDS, 0.005)):
        count = len(series.times)
        assert least <= count <= most
        assert np.array_equal(series.values, values[:count])
        assert np.abs(series.times - np.arange(count) * 0.02 - delay).max() < 1e-9
    assert np.abs(log.state.times - log.state.stamps - 0.003).max() < 1e-9
    assert np.array_equal(log.command.stamps, log.command.times)
    assert log.state.names == ("map", "base_link")


def refusal(path, *arguments, read=read_vehicle_log):
    with pytest.raises(InputError) as caught:
        read(path, *arguments)
    assert str(caught.value).startswith(f"{path}: ")
    assert "\n" not in str(caught.value)
    return str(caught.value)
