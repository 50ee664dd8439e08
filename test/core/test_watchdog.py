"""The watchdog and the resets, on sequences of states that no real-time test could repeat."""

import itertools

import numpy as np
import pytest

from dps_ros.errors import VoidEpisodeError
from dps_ros.execution.connection import Connection
from dps_ros.execution.executor import Executor
from dps_ros.execution.job import Purpose
from dps_ros.execution.watchdog import Watchdog
from dps_ros.mission.mission_file import load_mission
from dps_ros.robots.probing.rig import Reading


class Recorded(Connection):
    """It has a clock of its own, so that a busy machine changes nothing."""

    def __init__(self, stamps, wait=0.0):
        self._readings = (Reading(round(stamp * 1e9), np.zeros(8)) for stamp in stamps)
        self.time, self._wait = 0.0, wait

    def now(self):
        return self.time

    def next_reading(self, deadline):
        self.time += self._wait
        return next(self._readings, None)


def answered(stamps, count, wait=0.0):
    link = Recorded(stamps, wait)
    mission = load_mission("auv", ["plant.kind=external"])
    steps = Watchdog(mission.robot_task, link, mission.plant).control_steps(link.next_reading(0))
    return [(step, seconds) for step, seconds, _ in itertools.islice(steps, count)]


@pytest.mark.parametrize("rate", [10, 13, 15, 50, 400])
def test_any_rate_with_jitter_gives_one_answer_a_period(rate):
    stamps = (np.arange(30 * rate) + np.random.default_rng(0).uniform(-0.1, 0.1, 30 * rate)) / rate
    steps, seconds = zip(*answered(stamps + 7, 240), strict=True)
    assert steps == tuple(range(240))
    assert seconds == pytest.approx(np.arange(240) / 10, abs=0.8 / rate)


def test_late_and_repeated_states_are_passed_over():
    assert answered([5, 5.1, 5.1, 4.0, 5.2], 3) == [(0, 0), (1, 0.1), (2, 0.2)]


@pytest.mark.parametrize(
    ("stamps", "cause"),
    [
        ([5, 5.1, 5.6], "gap or jump .* states$"),
        ([5, 0, 0.1], "jumped back"),
        ([5, 5, 5], "no new state"),
    ],
)
def test_trouble_with_time_voids_the_episode(stamps, cause):
    with pytest.raises(VoidEpisodeError, match=cause):
        answered(stamps, 9)


def test_a_gap_after_a_slow_command_is_laid_to_the_controller():
    link, mission = Recorded([5, 5.1, 5.6]), load_mission("auv", ["plant.kind=external"])
    steps = Watchdog(mission.robot_task, link, mission.plant).control_steps(link.next_reading(0))
    assert [next(steps)[0], next(steps)[0]] == [0, 1]
    link.time += 0.25
    with pytest.raises(VoidEpisodeError, match=r"the controller node hung for 0.25 s"):
        next(steps)


@pytest.mark.parametrize("stamps", [[5, 5.1], [5, 5.1, 8.1]], ids=["none waits", "a state waits"])
def test_a_hang_in_a_wait_is_named_whether_or_not_a_state_has_come_meanwhile(stamps):
    link, mission = Recorded(stamps), load_mission("auv", ["plant.kind=external"])
    steps = Watchdog(mission.robot_task, link, mission.plant).control_steps(link.next_reading(0))
    assert [next(steps)[0], next(steps)[0]] == [0, 1]
    link._wait = 3.0
    with pytest.raises(VoidEpisodeError, match=r"the controller node hung for 3.00 s"):
        next(steps)


def test_stamps_that_crawl_do_not_leave_a_command_standing():
    with pytest.raises(VoidEpisodeError, match="too slowly"):
        answered(itertools.count(0, 1e-6), 2, wait=0.01)


class Drifting(Connection):
    """A robot that goes along x whatever it is told."""

    def __init__(self, start, speed):
        self.start, self.speed, self.steps, self.commands = start, speed, 0, []

    def now(self):
        return self.steps / 10

    def next_reading(self, deadline):
        self.steps += 1
        x = self.start + self.speed * self.now() + 1e-3 * np.sin(self.steps)
        return Reading(self.steps * 10**8, np.array([x, x / 1e6, x / 1e6, 0, self.speed, 0, 0, 0]))

    def wait_until(self, done, deadline):
        return done()

    def send(self, command, state):
        self.commands.append(command[0])

    def halt(self, state):
        self.commands.append(0)

    def report(self, activity):
        pass

    warn = alarm = report


@pytest.mark.parametrize(
    ("start", "speed", "most_commands", "cause"),
    [
        (500, 0, 0, "not safe to drive home"),
        (30.1, 0.5, 60, "not safe to drive home"),
        (30.5, 0, 62, "no progress"),
        (27.5, 0.5, 52, "not safe to drive home"),
    ],
    ids=["far outside", "going further out", "stuck outside", "leaving"],
)
def test_the_way_home_is_fenced(start, speed, most_commands, cause):
    link = Drifting(start, speed)
    mission = load_mission("auv", ["plant.kind=external", "plant.reset=home", "safety.probe=false"])
    outcome = Executor(mission, link).carry_out(
        mission.reference, mission.policy.idle, Purpose.TRIAL
    )
    assert cause in outcome.episode.cause
    assert np.count_nonzero(link.commands) <= most_commands
    assert not any(link.commands[-1:])


def test_a_hang_with_a_state_in_hand_is_named_at_the_gap_that_follows():
    link, mission = Recorded([5, 5.1, 8.1]), load_mission("auv", ["plant.kind=external"])
    steps = Watchdog(mission.robot_task, link, mission.plant).control_steps(link.next_reading(0))
    next(steps)
    usual, link._wait = link._wait, 3.0
    next(steps)
    link._wait = usual
    with pytest.raises(VoidEpisodeError, match=r"the controller node hung for 3"):
        next(steps)
