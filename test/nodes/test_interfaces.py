"""Commands as messages, without a robot."""

import numpy as np
import pytest

from dps_ros.mission.mission_file import load_mission
from dps_ros.robots.probing.rig import Reading

pytestmark = pytest.mark.ros


def interface_at(name, command):
    """The interface, once it has heard of a robot at its start, and that state."""
    from dps_ros.ros.interfaces.base import interface_for
    from dps_ros.ros.states.base import source_for

    mission = load_mission(name, ["plant.kind=external", f"plant.command={command}"])
    interface, source = interface_for(mission), source_for(mission)
    state = mission.robot_task.robot.handling.ready_at(mission.reference.start)
    source.take(next(iter(source.topics)), source.encode(state, 0))
    interface.source = source
    return interface, state


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("bluerov2", "velocity"),
        ("bluerov2", "thrusters"),
        ("arm", "velocity"),
        ("arm", "position"),
        ("arm", "trajectory"),
    ],
)
def test_our_own_command_is_known_when_it_comes_back(name, command):
    from rclpy.serialization import deserialize_message, serialize_message

    interface, state = interface_at(name, command)
    kind, reading = interface.types[0], Reading(0, state)
    going = interface.encode(kind, np.full(4 if name == "bluerov2" else 3, 0.1), reading, None)
    for message in going + interface.encode_halt(kind, reading, None):
        assert deserialize_message(serialize_message(message), kind) == message


def test_the_set_point_is_pulled_back_to_an_arm_that_is_held():
    interface, state = interface_at("arm", "position")
    for step in range(100):
        reading = Reading(step * 10**7, state)
        (message,) = interface.encode(interface.types[0], np.full(3, 0.8), reading, None)
    assert np.array(message.data) - state[:3] == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("gaps", "made_up"),
    [
        ([0.02], 0.02),
        ([0.1], 0.025),
        ([0.35, 0.01, 0.2], 0.025),
        (["halt", 0.25], 0.025),
        ([0.008, 0.008, 0.03] * 40, 0.03),
    ],
    ids=["jitter", "a stall", "two stalls", "a stall as it sets off", "bursts"],
)
def test_a_set_point_makes_up_for_usual_gaps_but_does_not_leap_after_a_stall(gaps, made_up):
    interface, state = interface_at("arm", "position")
    state[3:], seconds, sent = 0.5, 0.0, []
    for gap in [0.01] * 50 + gaps:
        if gap == "halt":
            interface.reset()
        else:
            seconds += gap
        reading = Reading(round(seconds * 1e9), state)
        sent += interface.encode(interface.types[0], np.full(3, 0.5), reading, None)
        state[:3] = sent[-1].data
    assert np.subtract(sent[-1].data, sent[-2].data) == pytest.approx(0.5 * made_up)
