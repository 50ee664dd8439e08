"""A robot that cannot stand still, from this file alone.

Its command is a rate of turn, a rate of climb and a throttle. On zeros it cruises straight on, and
only a throttle of -1 stops it. It steers only while it moves.
"""

import math
from typing import ClassVar, NamedTuple

import numpy as np
import pytest

from benchmarks.wired_robot import WiredRobot
from dps_ros.maths.compiled import kernel
from dps_ros.maths.numerics import clip, shortest_turn
from dps_ros.mission.mission_file import load_mission
from dps_ros.robots.axes import Axes
from dps_ros.robots.catalogue import ROBOTS
from dps_ros.robots.dynamics import Dynamics, DynamicsKernels
from dps_ros.robots.handling import Handling
from dps_ros.robots.picture import Picture
from dps_ros.robots.probing.probe import Probe
from dps_ros.robots.probing.pulses import both_ways, run_pulses
from dps_ros.robots.probing.response import fit_response
from dps_ros.robots.probing.rig import Reading
from dps_ros.robots.probing.tracking import TrackingMonitor
from dps_ros.robots.robot import Robot
from dps_ros.robots.task_space import TaskKernels, TaskSpace, TaskState
from support import stored

pytestmark = [pytest.mark.slow, pytest.mark.long]
CRUISE, CIRCLE, STOP = 1.0, 2.0, [0.0, 0.0, -1.0]
MISSION = """
task: {name: dart, goal: %s, start: [0, 0, -5], target: [8, 6, -4], duration: 15}
safety: {max_command: 1, start_tolerance: 1.5}
global: {episodes: 300}
online: {episodes: 6}
"""


class Record(NamedTuple):
    sensor_delay: float


@kernel
def advance(data, record, body, command, seconds):
    speed = math.hypot(body[4], body[5])
    speed += (CRUISE * (1 + command[2]) - speed) * min(seconds / 0.5, 1.0)
    body[6], body[7] = speed * command[1], speed * command[0]
    body[3] += seconds * body[7]
    body[4], body[5] = speed * math.cos(body[3]), speed * math.sin(body[3])
    for i in range(3):
        body[i] += seconds * body[4 + i]


@kernel
def steer(data, max_command, heading, state, command):
    turn = clip(2 * shortest_turn(math.atan2(command[1], command[0]) - state[3]), 1.0)
    command[0], command[1], command[2] = turn, command[2], 0.0


def cruising_at(pose):
    heading = pose[3] if len(pose) > 3 else 0.0
    return np.r_[pose[:3], heading, CRUISE * math.cos(heading), CRUISE * math.sin(heading), 0, 0]


class DartAxes(Axes):
    unit, spatial = "m", True

    def commanded_velocity(self, state, command):
        return (1 + command[2]) * np.r_[cruising_at(state)[4:6], command[1]]


class DartDynamics(Dynamics):
    kernels = DynamicsKernels(advance)

    def record(self, conditions):
        return Record(conditions.sensor_delay)

    def body_at(self, conditions, pose):
        return cruising_at(pose)


class DartSpace(TaskSpace):
    kernels = TaskKernels(to_command=steer)


class DartProbe(Probe):
    if_still = "its motor runs"

    def _pulse(self, first):
        pulses = [one for axis in range(3) for one in both_ways(axis, 3 + 2 * axis, 0.5, 0.2)]
        return run_pulses(self._rig, first, pulses, np.zeros(3))

    def _fit(self):
        course, states = self._course, self._course.states
        rates = np.column_stack([states[:, 7], states[:, 6], speeds(states)])
        return fit_response(course.times, course.commands, rates, course.times > 2.5)

    def _direction_fault(self):
        return "its fins are reversed" if (self.response.achieved < 0).any() else None


class DartObedience(TrackingMonitor):
    patience = 3.0

    def _pressed(self, recent, least):
        return least > CRUISE / 2

    def _confirm(self, *, going_on):
        """No current acts on it, so an episode leaves no doubt."""


class DartHandling(Handling):
    stop, probe, tracking_monitor_for = np.array(STOP), DartProbe, DartObedience

    def ready_at(self, position):
        return cruising_at(position)

    def unready(self, state, tolerance, entry):
        return "it is not under way" if np.hypot(*state[4:6]) < CRUISE - tolerance else None

    def waiting(self, place, state):
        angle = math.atan2(*(state[:2] - place.position[:2])[::-1]) + 0.5
        ahead = CIRCLE * np.array([math.cos(angle), math.sin(angle), 0])
        return TaskState(place.position + ahead, state[4:7], math.nan)

    def way_back(self, state, position):
        return [position]

    def homing(self, point, state, max_command, follow):
        return follow(TaskState(point, state[4:7], math.nan))


class Dart(Robot):
    states = ("odom",)
    interfaces: ClassVar = {"velocity": "fins"}
    preset: ClassVar = {"controller": {"kd": 0.0, "limit": 1.0}}

    def __init__(self, settings):
        super().__init__(settings)
        self.axes = axes = DartAxes(("x", "y", "z"), ("heading",), ("turn", "climb", "throttle"))
        self.dynamics, self.space = DartDynamics(axes), DartSpace(axes)
        self.handling, self.picture = DartHandling(axes), Picture(self.space)


@pytest.fixture
def mission(monkeypatch, tmp_path):
    monkeypatch.setitem(ROBOTS.table, "dart", Dart)

    def write(goal):
        (tmp_path / "dart.yaml").write_text(MISSION % goal)
        return tmp_path / "dart.yaml"

    return write


def speeds(states):
    return np.hypot(*np.array(states)[:, 4:6].T)


def test_it_learns_and_gets_a_report(mission, dps, tmp_path):
    dps("learn", mission("reach"), "--out", "run")
    summary = stored("run", "summary")
    assert summary["final_reward"] > summary["baseline_reward"]
    assert (tmp_path / "run" / "report.html").exists()


def test_it_begins_under_way_comes_home_and_is_stopped_its_own_way(mission):
    robot = WiredRobot(mission("reach"), ["plant.reset=home"])
    for _ in range(2):
        episode = robot.run().episode
        assert episode.success, episode.cause
        assert speeds(episode.trace["state"]).min() > 0.9 * CRUISE
        assert episode.trace["state"][0, :3] == pytest.approx([0, 0, -5], abs=1.5)
        robot.executor.release()
        assert robot.commands[-1].tolist() == STOP
        for _ in range(50):
            robot.step()
        assert speeds(robot.states)[-1] < 0.01


def test_it_waits_by_circling(mission):
    robot = WiredRobot(
        mission("hold"), ["plant.reset=none", "safety.fence=[[-40, -40, -20], [40, 40, 0]]"]
    )
    assert robot.run().episode.status == "ok"
    robot.spend(60)
    robot.executor.release()
    waited = np.array(robot.states[-300:-20])
    assert speeds(waited).min() > 0.9 * CRUISE
    assert np.hypot(*(waited[:, :2] - [8, 6]).T) == pytest.approx(CIRCLE, abs=0.7)
    assert robot.commands[-1].tolist() == STOP


def test_it_is_probed_under_way(mission):
    robot = WiredRobot(mission("reach"))
    robot.takes = lambda command: command * [-1, 1, 1]
    assert robot.executor.probe()[0].text == "its fins are reversed"
    assert robot.commands[-1].tolist() == STOP


@pytest.mark.ros
def test_its_interface_halts_it_with_its_own_stop(mission):
    from dps_ros.ros.interfaces.base import CommandInterface

    class Fins(CommandInterface):
        refusal = suits = None

        def encode(self, message_type, command, reading, now):
            return [command.tolist()]

    fins = Fins(load_mission(mission("reach")))
    assert fins.encode_halt(None, Reading(0, cruising_at([0, 0, -5])), None) == [STOP]
