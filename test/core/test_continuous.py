"""Goals that go on, on sequences of events that no real-time test could repeat."""

import numpy as np
import pytest

from dps_ros.errors import Interruption, VoidEpisodeError
from dps_ros.execution.connection import Connection
from dps_ros.execution.runner import EpisodeRunner
from dps_ros.goals.reach import Reach
from dps_ros.mission.mission_file import load_mission
from dps_ros.robots.probing.rig import Reading
from dps_ros.simulators.base.simulated import SimulatedRobot
from dps_ros.simulators.builtin import BuiltinPhysics

CALM = ("plant.kind=external", "plant.current=[0, 0, 0]", "task.start=[0, 0, -1]")


class Vehicle(Connection):
    """The built-in model as a connection, which is interrupted at the given step."""

    def __init__(self, *changes, interrupt=None):
        self.mission = mission = load_mission("auv", [*CALM, *changes])
        self.robot = SimulatedRobot(mission.robot_task, BuiltinPhysics(mission.robot_task))
        self.states = [
            self.robot.reset(mission.reference, mission.plant_world.conditions, mission.rng("test"))
        ]
        self.command, self.interrupt, self.node_alive = np.zeros(4), interrupt, True
        self.runner = EpisodeRunner(mission, self)

    def run(self):
        return self.runner.run(
            self.mission.policy.idle, self.mission.reference, reset=False, go_on=True
        )

    def next_reading(self, deadline):
        self.states.append(self.robot.advance(self.command))
        if len(self.states) == self.interrupt:
            raise VoidEpisodeError(Interruption.PAUSED)
        return Reading(len(self.states) * 10**8, self.states[-1])

    def next_reading_while_stopping(self, deadline):
        return self.next_reading(deadline)

    def send(self, command, state):
        self.command, self.last_driven = command.copy(), len(self.states)

    def halt(self, state):
        self.command = np.zeros(4)

    def base_command(self, state, wanted):
        if not self.node_alive:
            raise VoidEpisodeError("silent")
        return np.array([0.1, 0, 0, 0])

    def await_base_command(self, wanted):
        pass

    def report(self, activity):
        pass

    warn = report


def test_after_a_pause_a_closed_route_finishes_its_lap_and_cuts_no_corner():
    square = "task.waypoints=[[3, 0, -1], [3, 3, -1], [0, 3, -1]]"
    vehicle = Vehicle("task.goal=route", square, "task.closed=true", interrupt=240)
    assert vehicle.run().interruption is Interruption.PAUSED
    assert not vehicle.command.any()
    assert vehicle.run().episode.success
    from_the_middle = np.linalg.norm(np.array(vehicle.states)[:, :2] - 1.5, axis=1)
    assert from_the_middle.min() > 1.2


def test_after_a_pause_a_hold_goes_on_from_where_it_is():
    vehicle = Vehicle("task.goal=hold", "task.target=[2, 0, -1]", interrupt=200)
    assert vehicle.run().interruption is Interruption.PAUSED
    assert vehicle.run().episode.reward > -0.05


def test_it_keeps_station_between_episodes_but_not_for_ever():
    vehicle = Vehicle("task.goal=hold", "task.target=[2, 0, -1]", "task.duration=1")
    vehicle.run()
    vehicle.runner.keep_station(lambda: False, 30)
    assert vehicle.states[-1][:3] == pytest.approx([2, 0, -1], abs=0.05)
    assert not vehicle.command.any()


def test_between_episodes_the_users_node_drives_and_its_silence_stops_the_robot():
    changes = ("task.goal=hold", "task.target=[0, 0, -1]", "task.duration=1")
    vehicle = Vehicle(*changes, "controller.name=external")
    vehicle.run()
    vehicle.runner.keep_station(lambda: len(vehicle.states) > 30, 30)
    assert vehicle.command.tolist() == [0.1, 0, 0, 0]
    vehicle.node_alive = False
    vehicle.runner.keep_station(lambda: False, 30)
    assert not vehicle.command.any()
    assert vehicle.last_driven < 34


def test_a_law_for_another_goal_is_refused_and_the_robot_is_stopped():
    vehicle = Vehicle("task.goal=hold", "task.target=[2, 0, -1]", "plant.reset=none")
    vehicle.run()
    other = vehicle.mission.robot_task.reference(Reach, Reach.Settings())
    with pytest.raises(ValueError, match="another shape"):
        vehicle.runner.run(vehicle.mission.policy.idle, other)
    assert not vehicle.command.any()
