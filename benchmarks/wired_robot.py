"""Simulated robots behind a `Connection`, rightly or wrongly wired, without ROS."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks import foreign_torpedo
from benchmarks.foreign_vehicle import draw_plant, foreign_task
from benchmarks.navigation import Navigation
from dps_ros.errors import RunError
from dps_ros.execution.executor import Executor
from dps_ros.execution.job import Purpose
from dps_ros.execution.orders import apply_slew_limit
from dps_ros.execution.rehearsal import Rehearsal
from dps_ros.learning.plant import Outcome
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission_file import load_mission
from dps_ros.robots.probing.rig import Echo, Reading
from dps_ros.search import Trial
from dps_ros.simulators.base.simulated import Physics, SimulatedRobot
from dps_ros.simulators.builtin import BuiltinPhysics

KINDS = (
    "foreign BlueROV2",
    "foreign BlueROV2 holding",
    "Girona 500",
    "simple AUV",
    "arm",
    "manipulator",
)


class WiredRobot(Rehearsal):
    """`takes` turns what we send into what the robot does, and `reports` changes its states."""

    serves = False

    def __init__(
        self,
        name: str,
        changes: Sequence[str] = (),
        seed: int = 0,
        foreign: Any = None,
        physics: Physics | None = None,
    ) -> None:
        mission = load_mission(name, ["plant.kind=external", *changes], seed)
        self.takes: Callable[[Array], Array] = lambda command: command
        self.reports: Callable[[Array], Array] = lambda state: state
        self.navigation: Callable[[Reading], Reading] = lambda reading: reading
        self.states: list[Array] = []
        self.commands: list[Array] = []
        self.warnings: list[str] = []
        self.alarms: list[str] = []
        self.requests: list[str] = []
        self.activity, self.has_sonar = "idle", False
        on_it = (
            foreign_torpedo.foreign_task
            if isinstance(foreign, foreign_torpedo.Torpedo)
            else foreign_task
        )
        task = on_it(mission).robot_task if foreign else mission.robot_task
        self.physics = physics or BuiltinPhysics(task)
        conditions = foreign or mission.plant_world.conditions
        super().__init__(
            mission, SimulatedRobot(task, self.physics), conditions, mission.rng("wired")
        )
        if self.serves:
            apply_slew_limit(mission.robot_task)
        self.executor = Executor(mission, self, serves=self.serves)

    @property
    def seconds(self) -> float:
        """Since it was switched on."""
        return len(self.states) * self.mission.robot_task.period

    def run(self, theta: Array | None = None, purpose: Purpose = Purpose.TRIAL) -> Outcome:
        """An episode, by default with no correction. A stop that follows it is seen through."""
        trial = Trial(np.zeros(self.mission.policy.size) if theta is None else theta)
        link = self.executor.link
        outcome = self.executor.carry_out(
            self.mission.reference, self.mission.policy.law(trial), purpose
        )
        self.executor.spin(lambda: link.moving or not link.may_move)
        return outcome

    def spend(self, seconds: float) -> None:
        """Give the executor no order for that long, as a learner does while it works."""
        end = self.seconds + seconds
        self.executor.spin(lambda: self.seconds > end)

    def step(self) -> Reading | None:
        """Let a control period pass, and give the state that is sent, if one is."""
        self.states.append(self._robot.advance(self.takes(self.held.copy())))
        stamp = len(self.states) * self.mission.robot_task.period_ns
        reading = Reading(stamp, self.reports(self.states[-1].copy()))
        if self.has_sonar:
            height = self.states[-1][2] - self._robot.seabed
            slant = height / self.mission.robot_task.axes.uprightness(self.states[-1])
            reading = dataclasses.replace(reading, echo=Echo(stamp, float(slant)))
        return self.navigation(reading)

    @property
    def command_joints(self) -> Sequence[str]:
        return self.mission.robot_task.axes.names

    def now(self) -> float:
        return self.seconds

    def send(self, command: Array, state: Array) -> None:
        super().send(command, state)
        self.commands.append(self.held)

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def alarm(self, text: str) -> None:
        self.alarms.append(text)

    def ask(self, request: str) -> None:
        """A person resumes at once, and leaves the robot where it is."""
        self.requests.append(request)
        self.executor.resume()

    def report(self, activity: str) -> None:
        self.activity = activity


def draw_robot(seed: int, family: str = "") -> tuple[str, list[str], int, Any]:
    """The arguments of a rightly wired robot, with a current or a load, noise and delay.

    Of our own models every fourth has no noise. `family` may ask for a vehicle or an arm.
    """
    rng, kinds = np.random.default_rng([seed, 12]), {"vehicle": KINDS[:4], "arm": KINDS[4:]}
    choice = kinds.get(family, KINDS)
    kind, noisy = choice[seed % len(choice)], float(rng.random() > 0.25)
    # Waves and noise would keep some from ever being at rest, which is not what is tested here.
    changes = ["safety.rest_tolerance=0.5"] * (kind not in KINDS[4:])
    bearing, speed = rng.uniform(-np.pi, np.pi), rng.uniform(0.1, 0.65)
    if kind == "foreign BlueROV2":
        return "bluerov2", changes, seed, draw_plant(seed, (0.5, 0.65), np.pi, True)
    if kind == "foreign BlueROV2 holding":
        changes += ["safety.fence=[[-10, -10, -13], [10, 10, 7]]"]  # Room for random policies.
        return "bluerov2_hold", changes, seed, draw_plant(seed, (0.1, 0.4), bearing, False)
    if kind in KINDS[4:]:
        name, plant = kind, {"payload": rng.uniform(0.5, 1.6), "sensor_delay": rng.uniform(0, 0.15)}
        if kind == "arm":
            plant |= {
                "friction": rng.uniform(0.5, 2),
                "sensor_noise": noisy * rng.uniform(5e-4, 5e-3),
            }
        else:
            plant |= {"sensor_noise": noisy * rng.uniform(1e-5, 5e-4)}
            changes += ["task.obstacles=[]", "task.stop_time=0.5"]
    else:
        speed *= noisy or rng.random() < 0.5
        name, plant = (
            "auv",
            {
                "current": [float(speed * np.cos(bearing)), float(speed * np.sin(bearing)), 0],
                "layer_depth": rng.choice([0.0, 2.0]),
                "heading": rng.uniform(-np.pi, np.pi),
                "sensor_noise": noisy * rng.uniform(0.005, 0.08),
                "sensor_delay": rng.uniform(0, 0.5),
            },
        )
    if kind == "Girona 500":
        name = "bluerov2"
        plant |= {
            "gusts": noisy * rng.uniform(0, 0.05),
            "heading_noise": noisy * rng.uniform(0, 0.03),
        }
        changes += ["task.model=girona500", "simulation={}", "plant={kind: external}"]
    return name, [*changes, *(f"plant.{key}={value}" for key, value in plant.items())], seed, None


def random_robot(seed: int, changes: Sequence[str] = ()) -> WiredRobot:
    """The robot of `draw_robot`, with these changes to its mission."""
    name, drawn, _, foreign = draw_robot(seed)
    robot = WiredRobot(name, [*drawn, *changes], seed, foreign)
    robot.navigation = Navigation(robot.mission.robot_task.axes, seed)
    return robot


def false_alarms(seed: int, episodes: int = 3, *, at_rest: bool = False) -> list[str]:
    """What the probe and the watch hold against that robot, under PD and random policies.

    With `at_rest` it is only to stay where it is, under PD.
    """
    robot, rng = random_robot(seed), np.random.default_rng([seed, 13])
    if at_rest:
        task, start = robot.mission.robot_task, robot.mission.reference.start
        place = task.robot.space.task_state(task.robot.handling.ready_at(start)).position
        hold = ["task.goal=hold", f"task.target={place.tolist()}", "plant.reset=none"]
        robot = random_robot(seed, hold)
    size = robot.mission.policy.size
    try:
        outcomes = [
            robot.run(rng.normal(0, 0.15 * i * (not at_rest), size)) for i in range(episodes)
        ]
    except RunError as error:
        return [str(error)]
    voids = [one.episode.cause for one in outcomes if one.episode.status == "void"]
    return (
        voids
        + robot.alarms
        + [text for text in robot.warnings if "could not be checked" not in text]
    )
