"""A bad state, a held robot, a dropped link and a pilot, in every activity."""

import numpy as np
import pytest

from benchmarks.faults import CASES, draw
from benchmarks.faulty_robot import (
    BAD_STATES,
    DROP,
    HELD,
    LOST_LOCK,
    PILOT,
    STUCK,
    FaultyRobot,
    meet,
)
from benchmarks.tethered_robot import AsPlant, TetheredRobot
from benchmarks.wired_robot import WiredRobot
from dps_ros.errors import Interruption
from dps_ros.estimation.identification.stretches import unbroken
from dps_ros.execution.job import Purpose
from dps_ros.execution.pilot import PilotWatch
from dps_ros.learning.online_phase import run_online_phase
from dps_ros.learning.progress import Progress
from dps_ros.store.journal import read_journal
from dps_ros.store.policy_file import SavedPolicy
from dps_ros.store.run_folder import RunFolder

pytestmark = [pytest.mark.slow, pytest.mark.mujoco]
UNPROBED = ("safety.probe=false", "plant.current=[0, 0, 0]", "plant.sensor_noise=0.005")
SQUARE = (
    *UNPROBED,
    "task.start=[0, 0, -1]",
    "task.goal=route",
    "task.waypoints=[[2, 0, -1], [2, 2, -1], [0, 2, -1]]",
    "task.closed=true",
    "plant.reset=none",
)


@pytest.mark.parametrize(("seed", "case"), [*enumerate(dict.fromkeys(CASES))], ids=str)
def test_the_robot_is_soon_stopped_and_stays_so(seed, case):
    fault, _, family = case
    _, result = draw(meet, case, seed)
    assert not result.left_moving
    assert not result.set_off_again
    assert not result.scored or fault == STUCK  # A drift below the threshold cannot be seen.
    if fault in BAD_STATES:
        assert result.travel < {"vehicle": 1.5, "arm": 0.5}[family]
    else:
        assert result.seconds < {HELD: 7, DROP: 0.21, PILOT: 0.11}[fault]


class CreepingVehicle(WiredRobot):
    """Its x sticks in the second trial. It creeps off too slowly for that to show at once."""

    def __init__(self, *changes):
        super().__init__("bluerov2_hold", [*UNPROBED, "task.duration=5", *changes])
        self.frozen, self.dice = None, np.random.default_rng(0)
        self.reports = self.stuck

    def stuck(self, state):
        if self.seconds > 7 and not self.requests:
            self.frozen = state[0] if self.frozen is None else self.frozen
            state[0] = self.frozen + self.dice.normal(0, 0.005)
            state[6] = 0.02 + self.dice.normal(0, 0.005) + max(self.seconds - 16, 0) * 0.1
        return state


def test_trials_on_an_axis_that_is_found_stuck_later_are_void_afterwards(tmp_path):
    robot = CreepingVehicle("online.episodes=8", "online.calibrate=false", "plant.reset=none")
    mission, plant, folder = robot.mission, AsPlant(robot), RunFolder(tmp_path)
    with folder.claim(mission):
        start = SavedPolicy(np.zeros(mission.policy.size))
        summary = run_online_phase(mission, folder, plant, start, Progress(quiet=True))
    statuses = [outcome.episode.status for outcome in plant.outcomes]
    found, records = statuses.index("void"), read_journal(folder.journal)
    assert found >= 2
    assert [record.status for record in records[1 : found + 1]] == ["void"] * found
    assert "it was found later that" in records[1].cause
    assert records[-1].status == "ok"
    assert summary["void_episodes"] >= found


def test_an_axis_that_is_found_stuck_between_trials_voids_the_earlier_ones_at_the_next():
    robot = CreepingVehicle("plant.reset=none")
    assert [robot.run().episode.status for _ in range(2)] == ["ok", "ok"]
    robot.spend(30)
    assert robot.run().voids_earlier >= 1
    assert len(robot.requests) == 1


def test_a_hold_is_no_success_on_a_lost_lock():
    robot = FaultyRobot(LOST_LOCK, "episode", 5, "bluerov2_hold", ["safety.probe=false"])
    episode = robot.run().episode
    assert (episode.status, episode.success) == ("void", None)
    assert "standard deviation of 1e+03 m, above safety.max_uncertainty" in episode.cause
    assert robot.driven[-1] <= robot.onset


def test_an_arm_that_stops_obeying_is_not_probed_before_a_person_has_looked():
    robot = WiredRobot("arm", ["plant.reset=home", "plant.sensor_noise=0.002"])
    robot.executor.probe()
    robot.takes = lambda command: command * (robot.activity != "running")
    trial = robot.mission.reference, robot.mission.policy.idle, Purpose.TRIAL
    assert robot.executor.carry_out(*trial).episode.status == "void"
    sent = len(robot.commands)

    def ask(request):
        robot.requests.append(len(robot.commands))
        robot.executor.resume()

    robot.ask = ask
    robot.run()
    assert not np.any(robot.commands[sent : robot.requests[0]])


def test_a_way_home_that_stalls_within_the_tolerance_has_arrived():
    robot = WiredRobot("auv", [*UNPROBED, "plant.reset=home", "safety.start_tolerance=0.3"])
    robot.run()
    robot.takes = lambda command: (
        command * (robot.activity != "resetting" or np.abs(robot.states[-1][:3]).max() > 0.26)
    )
    episode = robot.run().episode
    assert episode.status == "ok"
    assert 0.15 < np.abs(episode.trace["state"][0, :3]).max() < 0.3


def test_a_stop_that_is_never_seen_to_arrive_raises_the_alarm_at_its_deadline():
    robot = TetheredRobot(10, 1e3, "auv", [*UNPROBED, "safety.stop_timeout=3"])
    assert robot.run().episode.status == "void"
    (alarm,) = robot.alarms
    assert "MAY STILL BE MOVING" in alarm
    assert "safety.stop_timeout (3 s)" in alarm


@pytest.mark.parametrize(("current", "deaf", "alarms"), [(-1.2, False, 0), (0, True, 1)])
def test_a_drift_raises_no_alarm_but_a_command_that_is_kept_does(current, deaf, alarms):
    sea = (f"plant.current=[{current}, 0, 0]", "plant.layer_depth=0", "task.start=[0, 0, -1]")
    robot = WiredRobot("auv", [*UNPROBED, *sea, "plant.reset=none", "task.duration=4"])
    if deaf:
        robot.halt = lambda state: None
    robot.run(purpose=Purpose.DEPLOYMENT)
    assert len(robot.alarms) == alarms


def test_after_a_drop_a_lap_goes_on_from_its_place_and_is_fitted_but_not_scored():
    robot = FaultyRobot(DROP, "episode", 10, "auv", SQUARE)
    outcome = robot.run()
    trace = outcome.episode.trace
    assert (outcome.episode.status, outcome.interruption) == ("void", Interruption.DROPPED)
    assert len(trace["command"]) == robot.mission.reference.steps
    wanted = trace["state"][:-1, :3] + trace["observation"][:, :3]
    assert np.abs(np.diff(wanted, axis=0)).max() < 0.05
    before, after = unbroken(robot.mission.robot_task, trace, after_reset=False)
    assert len(before) + len(after) == robot.mission.reference.steps - 1
    assert robot.run().episode.status == "ok"


def test_a_long_drop_is_not_carried_on_from():
    robot = FaultyRobot(DROP, "episode", 10, "auv", [*SQUARE, "safety.max_drop=0"])
    outcome = robot.run()
    assert outcome.interruption is None
    assert "no new state" in outcome.episode.cause or "gap" in outcome.episode.cause
    assert not robot.held.any()


def test_an_echo_is_no_pilot_even_after_a_stall_of_ours():
    watch = PilotWatch()
    watch.sent(0, "cmd_vel", 0.0, stop=True)
    assert watch.is_echo(30, "cmd_vel", 0.0)
    assert not watch.is_echo(30, "cmd_vel", 0.1)
    assert not watch.is_echo(30, "thruster", 0.0)
    assert not all(watch.is_echo(now, "cmd_vel", 0.0) for now in np.arange(30, 33, 0.05))


@pytest.mark.parametrize("owned", [False, True])
def test_a_foreign_stop_is_a_pilots_unless_a_guard_owns_up_to_it(owned):
    watch = PilotWatch()
    watch.heard(0, may_be_guard=True)
    if owned:
        watch.guard_stops(0.02)
    assert any(map(watch.has_taken_over, np.arange(0.03, 1, 0.05))) != owned
