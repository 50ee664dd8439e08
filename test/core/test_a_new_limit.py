"""A limit that the package does not know, from this file alone."""

import math

import numpy as np
import pytest

from benchmarks.wired_robot import WiredRobot
from dps_ros.limits.base import Limit
from dps_ros.maths.compiled import kernel
from dps_ros.mission.mission_file import load_mission
from dps_ros.search import Trial
from support import ROOT

pytestmark = pytest.mark.slow
SLIDING = f"{ROOT}/examples/own_controller_class/sliding.py:Sliding"


class Tether(Limit):
    def __init__(self, length):
        self.data = length

    @staticmethod
    @kernel
    def violated(length, state, tool):
        return math.hypot(tool[0], tool[1]) > length

    def cause(self, state, tool):
        return "it ran out of tether"


class DepthRating(Tether):
    """Its data has the same type, so only the kernel tells the two loops apart."""

    @staticmethod
    @kernel
    def violated(depth, state, tool):
        return -tool[2] > depth

    def cause(self, state, tool):
        return "it went too deep"


def episode_with(*limits, controller="pd"):
    mission = load_mission("auv", [f"controller.name={controller}"])
    mission.robot_task.limits += limits
    task, sea = mission.task.for_search, mission.simulation.conditions
    return task.run(mission.policy, Trial(np.zeros(18)), sea, mission.rng("test"))


@pytest.mark.long
@pytest.mark.parametrize("controller", ["pd", SLIDING], ids=["compiled", "in Python"])
def test_it_ends_a_simulated_episode_at_the_first_state_past_it(controller):
    free = episode_with(controller=controller)
    path = free.trace["state"][:, :3]
    for limit, past in (
        (Tether(1.0), np.hypot(path[:, 0], path[:, 1]) > 1),
        (DepthRating(3.0), path[:, 2] < -3),
    ):
        held = episode_with(limit, controller=controller)
        assert (held.status, held.cause) == ("aborted", limit.cause(None, None))
        assert np.array_equal(held.trace["state"], free.trace["state"][: past.argmax() + 1])
        assert held.reward < free.reward
    assert episode_with(Tether(50.0), controller=controller).reward == free.reward


def test_it_stops_a_live_robot():
    robot = WiredRobot("auv", ["safety.probe=false"])
    robot.mission.robot_task.limits.append(DepthRating(3.0))
    episode = robot.run().episode
    assert episode.cause == "it went too deep"
    assert episode.trace["state"][-1, 2] == pytest.approx(-3, abs=0.1)
    assert not robot.commands[-1].any()
