"""The executor's state machine, under goals, cancels, pauses, faults and kills in any order."""

import collections
import itertools

import numpy as np
import pytest

from benchmarks.served_robot import ENDS, ServedRobot
from benchmarks.torpedoes import live_torpedo
from benchmarks.wired_robot import WiredRobot
from dps_ros.errors import RunError
from dps_ros.execution.job import Purpose
from dps_ros.execution.orders import Order
from dps_ros.execution.states import TRANSITIONS, Event, State
from dps_ros.search import Trial
from dps_ros.serving.requests import from_text

pytestmark = pytest.mark.slow
CALM = (
    "task.start=[0, 0, -3]",
    "simulation.current=[0, 0, 0]",
    "plant.current=[0, 0, 0]",
    "plant.sensor_noise=0.002",
    "plant.reset=none",
    "safety.stop_timeout=3",
    "safety.max_drop=6",
)


class Mishaps:
    """What may happen to any robot. `is_held` says that only a person may let it move again."""

    def __init__(self, *robot, **options):
        self.silent_until = self.garbled_until = self.refused_until = 0.0
        self.is_held = self.pilot = False
        self.turned = 0.0
        super().__init__(*robot, **options)

    def mishaps(self):
        def later(name, seconds):
            return lambda: setattr(self, name, self.seconds + seconds)

        return [
            self.pause,
            self.resume,
            self.resume,
            self.resume,
            later("silent_until", 1),
            later("silent_until", 5),
            later("silent_until", 9),
            later("garbled_until", 0.3),
            later("refused_until", 2),
            lambda: setattr(self, "pilot", True),
            lambda: setattr(self, "turned", self.turned + 1.0),
            lambda: self.executor.abandon("its client was killed"),
        ]

    def pause(self):
        self.executor.pause()
        self.is_held = True

    def resume(self):
        self.is_held = False
        self.executor.resume()

    def step(self):
        reading = super().step()
        if self.seconds < self.garbled_until:
            reading.state[0] = np.nan
        return None if self.seconds < self.silent_until else reading

    def pilot_has_taken_over(self):
        taken, self.pilot = self.pilot, False
        self.is_held |= taken
        return taken

    def refusal(self):
        return "it is disarmed" if self.seconds < self.refused_until else None

    def ask(self, request):
        self.is_held = True

    def alarm(self, text):
        self.is_held = True

    def send(self, command, state):
        if command.any():
            assert not self.is_held
            assert self.executor.state.drives
        super().send(command, state)


class Ordered(Mishaps, WiredRobot):
    """Something happens to it every few seconds. Its orders come straight from the test."""

    def __init__(self, seed, *, serves):
        self.serves, self.rng, self.until = serves, np.random.default_rng(seed), 0
        self.numbers, self.sent, self.results = itertools.count(1), [], []
        self.places_without_goal = [[]]
        probes = seed % 3 == 0
        super().__init__("auv", [*CALM, f"safety.probe={probes}", "task.duration=5"], seed)
        if not probes:  # The probe would rightly refuse a wrong compass.
            self.reports = lambda state: state + self.turned * np.eye(8)[3]
        self.executor.on_result.append(self.results.append)

    def order(self):
        order = Order(next(self.numbers), trial=Trial(np.zeros(18)))
        if self.serves:
            here = self.states[-1][:3]
            leg = {"goal": "route", "waypoints": [(here + self.rng.uniform(-1, 1, 3)).tolist()]}
            order = Order(order.number, (leg,), tuple(here), stops=self.executor.stops)
        self.sent.append(order.number)
        self.executor.submit(order)

    def cancel(self):
        self.executor.submit(Order(next(self.numbers)))

    def step(self):
        if self.states and self.seconds < self.until:
            while self.rng.random() < 0.06:
                self.rng.choice([*[self.order] * 6, self.cancel, self.cancel, *self.mishaps()])()
        reading = super().step()
        # The probe moves it, and so does a compass that is wrong.
        if len(self.results) < len(self.sent) or self.activity == "probing" or self.turned:
            self.places_without_goal.append([])
        else:
            self.places_without_goal[-1].append(self.states[-1][:4])
        return reading


@pytest.mark.parametrize("serves", [True, False], ids=["goals", "trials"])
@pytest.mark.parametrize("seed", range(20))
def test_nothing_moves_without_a_live_order_and_each_order_has_one_result(seed, serves):
    robot = Ordered(seed, serves=serves)
    robot.until = 90
    robot.spend(robot.until)
    robot.cancel()
    cancelled_at = robot.seconds
    robot.executor.spin(lambda: len(robot.results) == len(robot.sent) or robot.seconds > 100)
    assert robot.seconds < cancelled_at + 1.5
    robot.resume()
    robot.spend(15)
    robot.executor.end()
    assert sorted(result.number for result in robot.results) == robot.sent
    assert not robot.held.any()
    for places in filter(lambda places: len(places) > 1, robot.places_without_goal):
        assert np.ptp(places, axis=0).max() < 0.8  # It coasts, and comes back.
        assert len(places) < 120 or np.ptp(places[100:], axis=0).max() < 0.1


class Served(Mishaps, ServedRobot):
    pass


@pytest.mark.long
@pytest.mark.parametrize("seed", range(6))
def test_each_goal_gets_one_final_status_and_is_on_record_whenever_the_kill_comes(seed, tmp_path):
    changes = [*CALM, f"safety.approve={seed % 3 == 0}"]
    robot, rng, names = (
        Served("auv", tmp_path, changes, piece=0.05),
        np.random.default_rng(seed),
        [],
    )

    def submit():
        names.append(len(names))
        target = (robot.states[-1][:3] + rng.uniform(-1, 1, 3)).round(2).tolist()
        text = f"{{id: {names[-1]}, goal: carry, target: {target}, duration: 4}}"
        robot.server.submit(from_text(text, ""))

    def script():
        answers = [lambda yes=yes: robot.server.answer(approved=yes) for yes in (True, True, False)]
        while robot.seconds < 80:
            yield from robot.wait(rng.exponential(1.5))
            rng.choice([*[submit] * 10, robot.server.cancel, *answers, *robot.mishaps()])()
            moved = {one["id"] for _, one in robot.statuses if one["state"] == "executing"}
            assert moved <= {goal["id"] for goal in robot.folder.goals.read()}

    robot.play(script())
    robot.server.close()
    finals = collections.Counter(one["id"] for _, one in robot.statuses if one["state"] in ENDS)
    assert finals == dict.fromkeys(names, 1)
    last = {one["id"]: one["state"] for _, one in robot.statuses}
    assert set(last.values()) <= set(ENDS)


def test_only_a_resume_leads_from_a_state_that_needs_one_to_motion():
    for state, transitions in TRANSITIONS.items():
        for event, after in transitions.items():
            if state.needs_resume and event not in (Event.RESUME, Event.HALT):
                assert after.needs_resume or after is State.ENDED
    assert TRANSITIONS.keys() == set(State)


@pytest.mark.long
def test_after_the_alarm_a_torpedo_waits_for_a_person_and_then_goes_on():
    robot = live_torpedo(3, ["safety.probe=false"])
    healthy, driven_at = robot.navigation, []
    robot.navigation = lambda reading: None if 60 < robot.seconds < 85 else healthy(reading)

    def ask(request):
        robot.requests.append(request)
        for _ in range(200):
            robot.step()
        driven_at.append(np.flatnonzero(np.any(robot.commands, axis=1))[-1])
        robot.executor.resume()

    robot.ask = ask
    outcome = robot.run(purpose=Purpose.DEPLOYMENT)
    assert "MAY STILL BE MOVING" in robot.alarms[0]
    assert "it will then go on with its goal" in robot.requests[0]
    assert driven_at[0] < 61 / robot.mission.robot_task.period
    assert len(outcome.episode.trace["command"]) == robot.mission.reference.steps


@pytest.mark.parametrize("answer", ["resume", "end"])
def test_an_axis_that_cannot_be_checked_is_tried_harder_and_then_needs_a_yes(answer):
    robot = WiredRobot("auv", [*CALM, "plant.reset=home", "safety.fence=[[-9, -9, -9], [9, 9, 1]]"])
    robot.takes = lambda command: command * [1, 1, 1, 0]

    def ask(request):
        robot.requests.append(request)
        assert np.abs(robot.commands).max(axis=0) == pytest.approx([0.4, 0.4, 0.4, 0.8])
        getattr(robot.executor, answer)()

    robot.ask = ask
    outcome = robot.run()
    assert robot.requests == ["The probe could not check yaw. If you know the wiring to be right"]
    assert bool(outcome.seconds) == (answer == "resume")


def test_the_probe_comes_before_the_way_home_from_outside_the_fence():
    fence = "safety.fence=[[-3, -3, -6], [3, 3, 1]]"
    robot = WiredRobot("auv", [*CALM, "plant.reset=home", "task.target=[0, 1, -3]", fence])
    robot.physics._body[0] = 3.2
    robot.takes = lambda command: command * [-1, 1, 1, 1]
    with pytest.raises(RunError, match="failed the motion probe"):
        robot.run()
    assert np.array(robot.states)[:, 0].max() < 3.6


def test_a_vehicle_is_back_on_station_after_an_outage_between_trials():
    sea = ("plant.current=[0.25, 0, 0]", "plant.layer_depth=0", "safety.rest_tolerance=0.5")
    near = ("task.target=[0, 1, -3]", "plant.reset=home", "safety.probe=false")
    robot = WiredRobot("auv", [*CALM, *sea, *near])
    robot.run()
    began, place = robot.seconds, robot.states[-1][:3]
    robot.navigation = lambda reading: None if 5 < robot.seconds - began < 6 else reading
    robot.spend(40)
    assert robot.executor.state is State.HOLDING
    assert robot.states[-1][:3] == pytest.approx(place, abs=0.2)


def test_a_wait_for_a_robot_that_never_gets_back_to_its_lap_has_a_deadline(monkeypatch):
    hold = ("task.goal=hold", "task.target=[0, 0, -3]", "task.duration=2", "safety.probe=false")
    robot = WiredRobot("auv", [*CALM, *hold, "plant.home_timeout=5"])
    robot.run()
    robot.spend(1)
    monkeypatch.setattr(robot.mission.robot_task.robot.handling, "can_go_on", lambda *_: False)
    robot.ask = lambda request: (robot.requests.append(request), robot.executor.end())
    assert robot.run().episode.status == "void"
    assert "in plant.home_timeout" in robot.requests[0]
    assert robot.seconds < 12


def test_a_controller_that_may_take_positions_gets_no_velocity_without_a_yes():
    robot = WiredRobot("arm")
    robot.doubt = "nothing shows that it takes a velocity"

    def ask(request):
        robot.requests.append((request, len(robot.commands)))
        robot.executor.resume()

    robot.ask = ask
    assert robot.run().seconds
    assert robot.run().seconds
    ((request, sent),) = robot.requests
    assert "nothing shows" in request
    assert not sent


@pytest.mark.parametrize("passed", [False, True])
@pytest.mark.parametrize("purpose", [Purpose.TRIAL, Purpose.DEPLOYMENT])
def test_a_deployment_is_probed_unless_its_wiring_has_passed(purpose, passed):
    robot, activities = WiredRobot("auv", CALM), set()
    robot.has_passed_probe, robot.report = lambda: passed, activities.add
    assert robot.run(purpose=purpose).verdict == "succeeded"
    assert ("probing" in activities) == (purpose is Purpose.TRIAL or not passed)
