"""One controller node serves one goal after another."""

import time
from contextlib import closing

import numpy as np
import pytest

from dps_ros.control.scenario import noiseless
from dps_ros.execution.job import Purpose
from dps_ros.goals.hold import Hold, HoldSettings
from dps_ros.goals.reach import Reach
from dps_ros.goals.route import Route, RouteSettings
from dps_ros.maths import compiled
from dps_ros.mission.mission_file import load_mission
from dps_ros.policies.linear import LinearPolicy
from dps_ros.search import Trial
from support import PATIENT

pytestmark = pytest.mark.ros


def test_three_goals_of_three_lengths_need_no_restart_and_no_compiling(
    runtime, robot, probe, monkeypatch, tmp_path
):
    from visualization_msgs.msg import MarkerArray

    from dps_ros.ros.execution_node import ExecutionNode
    from dps_ros.ros.runtime import latched

    robot("--speed", 6, "--rate", 20, "--heading", 0)
    scenes = probe.listen(MarkerArray, "dps/scene", latched(10))
    first = ("task.goal=hold", "task.target=[1, 0, -1]", "task.duration=12")
    changes = ("plant.kind=external", "plant.reset=none", "safety.probe=false", *PATIENT)
    mission = load_mission("auv", [*first, *changes])
    task, sea, late = mission.robot_task, mission.simulation.conditions, []

    def law(reference):
        policy = LinearPolicy(mission.policy.settings, reference.shape)
        return policy.law(Trial(np.full(policy.size, 0.001)))

    def simulate(reference):
        scenario = noiseless(task.robot.dynamics, reference, sea, reference.start)
        return task.simulate(law(reference), reference, scenario)

    simulate(mission.reference)
    with closing(ExecutionNode(runtime, mission, tmp_path)) as node:
        compiled.report_first_calls(lambda: late.append(True))
        route = RouteSettings(((1, 2, -1), (-1, 2, -1)), speed=0.25, heading="track")
        reach = Reach.Settings(target=(-1, -1, -0.5), radius=0.4, duration=18.0)
        references = [
            task.reference(Hold, HoldSettings(target=(1, 0, -1), duration=12.0)),
            task.reference(Route, route, start=(1, 0, -1)),
            task.reference(Reach, reach, start=(-1, 2, -1)),
        ]
        episodes = [
            node.executor.carry_out(one, law(one), Purpose.TRIAL).episode for one in references
        ]
        node.executor.release()
        runtime.wait(lambda: len(scenes) > 3, time.monotonic() + 10)
    assert [len(one.trace["command"]) for one in episodes] == [120, 160, 180]
    for reference, episode in zip(references, episodes, strict=True):
        assert episode.success, episode.cause
        assert episode.trace["state"][-1, :3] == pytest.approx(reference.tool_path[-1], abs=0.4)
        assert simulate(reference).success
    assert not late
    target = scenes[-1][1].markers[0].points[0]
    assert (target.x, target.y, target.z) == reach.target
