"""A trace crosses between the nodes to the bit, and a damaged one not at all."""

import json

import numpy as np
import pytest

from dps_ros.execution.orders import Result
from dps_ros.learning.plant import Outcome
from dps_ros.mission.mission_file import load_mission
from dps_ros.ros.protocol import Codec
from dps_ros.tasks import Episode

TRACE = {"state": np.array([[0.1, np.nan], [-np.inf, 1e-320]]).T, "command": np.empty((0, 4))}


@pytest.fixture
def codec():
    return Codec(load_mission("auv"))


@pytest.fixture
def text(codec):
    return codec.encode_result(Result("learner", 1, Outcome(Episode(1.5, True, TRACE), 2.0)))


def test_a_trace_arrives_as_it_was(codec, text):
    trace = codec.decode_result(text).outcome.episode.trace
    assert trace.keys() == TRACE.keys()
    for name, rows in TRACE.items():
        assert (trace[name].shape, trace[name].tobytes()) == (rows.shape, rows.tobytes())


@pytest.mark.parametrize(
    "damage", [{"data": "abc"}, {"data": "AAAA"}, {"data": None}, {"shape": [3, 2]}, {"more": 1}]
)
def test_a_damaged_trace_is_no_result(codec, text, damage):
    data = json.loads(text)
    data["trace"]["state"] |= damage
    assert codec.decode_result(json.dumps(data)) is None
