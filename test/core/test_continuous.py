"""Goals that go on, on sequences of events that no real-time test could repeat."""

import numpy as np
import pytest

from benchmarks.wired_robot import WiredRobot
from dps_ros.errors import Interruption, VoidEpisodeError
from dps_ros.execution.job import Purpose
from dps_ros.goals.reach import Reach

CALM = (
    "plant.current=[0, 0, 0]",
    "task.start=[0, 0, -1]",
    "plant.reset=none",
    "safety.probe=false",
)


class Vehicle(WiredRobot):
    """It is paused at the given step, and resumed at once."""

    def __init__(self, *changes, interrupt=None):
        self.interrupt, self.node_alive = interrupt, True
        super().__init__("auv", [*CALM, "simulation.current=[0, 0, 0]", *changes])

    def step(self):
        if len(self.states) == self.interrupt:
            self.executor.pause(request="Go on")
        return super().step()

    def base_command(self, state, wanted):
        if not self.node_alive:
            raise VoidEpisodeError("silent")
        return np.array([0.1, 0, 0, 0])

    def await_base_command(self, wanted):
        pass


def test_after_a_pause_a_closed_route_finishes_its_lap_and_cuts_no_corner():
    square = "task.waypoints=[[3, 0, -1], [3, 3, -1], [0, 3, -1]]"
    vehicle = Vehicle("task.goal=route", square, "task.closed=true", interrupt=240)
    assert vehicle.run().interruption is Interruption.PAUSED
    assert not vehicle.held.any()
    assert vehicle.run().episode.success
    from_the_middle = np.linalg.norm(np.array(vehicle.states)[:, :2] - 1.5, axis=1)
    assert from_the_middle.min() > 1.2


def test_after_a_pause_a_hold_goes_on_from_where_it_is():
    vehicle = Vehicle("task.goal=hold", "task.target=[2, 0, -1]", interrupt=200)
    assert vehicle.run().interruption is Interruption.PAUSED
    assert vehicle.run().episode.reward > -0.05


@pytest.mark.parametrize("goal", ["hold", "carry"])
def test_it_keeps_station_in_a_current_until_its_learner_is_gone(goal):
    sea = ("plant.current=[0.2, 0, 0]", "plant.layer_depth=0", "safety.rest_tolerance=0.3")
    vehicle = Vehicle(f"task.goal={goal}", "task.target=[2, 0, -1]", "plant.reset=home", *sea)
    vehicle.run()
    vehicle.spend(200)
    assert vehicle.states[-1][:3] == pytest.approx([2, 0, -1], abs=0.15)
    assert vehicle.held.any()
    vehicle.executor.abandon("the learner went silent")
    assert not vehicle.held.any()


def test_it_does_not_resist_a_person_who_places_it():
    vehicle = Vehicle("task.target=[2, 0, -1]", "plant.reset=operator")
    assert vehicle.run().episode.status == "ok"
    assert not vehicle.executor.link.moving


def test_between_episodes_the_users_node_drives_and_its_silence_stops_the_robot():
    changes = ("task.goal=hold", "task.target=[0, 0, -1]", "task.duration=1")
    vehicle = Vehicle(*changes, "controller.name=external")
    vehicle.run()
    vehicle.spend(2)
    assert vehicle.held.tolist() == [0.1, 0, 0, 0]
    vehicle.node_alive = False
    sent = np.count_nonzero(np.any(vehicle.commands, axis=1))
    vehicle.spend(30)
    assert not vehicle.held.any()
    assert np.count_nonzero(np.any(vehicle.commands, axis=1)) == sent


def test_a_law_for_another_goal_is_refused_and_the_robot_is_stopped():
    vehicle = Vehicle("task.goal=hold", "task.target=[2, 0, -1]", "plant.reset=none")
    vehicle.run()
    other = vehicle.mission.robot_task.reference(Reach, Reach.Settings())
    with pytest.raises(ValueError, match="another shape"):
        vehicle.executor.carry_out(other, vehicle.mission.policy.idle, Purpose.TRIAL)
    assert not vehicle.held.any()
