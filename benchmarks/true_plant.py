"""A foreign vehicle as only a benchmark may know it."""

import itertools
from collections.abc import Sequence

import numpy as np

from benchmarks.common import (
    scratch,
)
from benchmarks.foreign_vehicle import Plant, foreign_task
from dps_ros import logs
from dps_ros import search as dps_search
from dps_ros.control.scenario import Scenario, draw
from dps_ros.estimation.identification.findings import Findings
from dps_ros.estimation.identification.from_logs import fit_logs
from dps_ros.estimation.identification.logs import read_segments
from dps_ros.estimation.identification.pattern import pattern_mission
from dps_ros.estimation.identification.segment import Segment
from dps_ros.learning.simulation import Job
from dps_ros.maths import frames
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.search import Trial
from dps_ros.simulators.base.simulated import SimulatedRobot
from dps_ros.simulators.builtin import BuiltinPhysics
from dps_ros.tasks import Episode

_SCORED, _KNOT_SECONDS = 100, 3.0


class TruePlant:
    """What no learner may use: any number of episodes, on the same draws for every policy."""

    def __init__(self, mission: Mission, plant: Plant) -> None:
        self.mission, self.plant, self.task = mission, plant, foreign_task(mission)

    def episode(self, job: Job) -> Episode:
        rng = self.mission.rng(job.stream, job.index)
        return self.task.run(self.mission.policy, job.trial, self.plant, rng)

    def scenarios(self, stream: str, count: int) -> list[Scenario]:
        task, rng, following = self.task, self.mission.rng(stream), self.mission.is_continuous
        return [
            Scenario(
                *draw(task.robot.dynamics, task.reference, self.plant, rng),
                task.robot.dynamics.noise(self.plant, rng, task.reference.steps + 1),
                follows_another=following,
            )
            for _ in range(count)
        ]

    def rewards(self, theta: Array, scenarios: Sequence[Scenario] = ()) -> Array:
        law = self.mission.policy.law(Trial(np.asarray(theta)))
        met = scenarios or self.scenarios("evaluation", _SCORED)
        task, reference = self.task.robot_task, self.task.reference
        return np.array([task.simulate(law, reference, scenario).reward for scenario in met])

    def score(self, theta: Array) -> float:
        return float(self.rewards(theta).mean())

    def with_feedforward(self, start: Array, step: float = 0.07, episodes: int = 10_000) -> float:
        """The score after CMA-ES on the policy, and on a feed-forward with knots 3 s apart."""
        mission, task, reference = self.mission, self.task.robot_task, self.task.reference
        knots = np.arange(0, reference.times[-1] + _KNOT_SECONDS / 2, _KNOT_SECONDS)

        def reward(point: Array, scenarios: Sequence[Scenario]) -> float:
            theta, heights = np.split(point, [len(start)])
            rows = [np.interp(reference.times[:-1], knots, one) for one in heights.reshape(3, -1)]
            law = mission.policy.law(Trial(theta, action_noise=np.transpose(rows)))
            return float(np.mean([task.simulate(law, reference, one).reward for one in scenarios]))

        draws, x0 = (
            itertools.cycle(self.scenarios("tuning", 200)),
            np.append(start, [0] * 3 * len(knots)),
        )
        method = dps_search.create(
            "cma_es", x0=x0, step=step, seed=mission.seed, budget=episodes // 2
        )
        while not method.done:
            met = list(itertools.islice(draws, 2))
            method.tell([reward(point, met) for point in method.ask()])
        return reward(method.recommend(), self.scenarios("evaluation", _SCORED))

    def tuned(self, start: Array, step: float, episodes: int, fixed: int = 0) -> Array:
        """A long CMA-ES run, on all parameters but the first `fixed`."""
        import cma  # Not all of the benchmarks need it.

        options = {"seed": self.mission.seed + 1, "verbose": -9}
        search = cma.CMAEvolutionStrategy(start[fixed:], step, options)
        draws = itertools.cycle(self.scenarios("tuning", 200))
        while 4 * search.countevals < episodes:
            points, met = search.ask(), list(itertools.islice(draws, 4))
            rewards = (self.rewards(np.append(start[:fixed], point), met) for point in points)
            search.tell(points, [-one.mean() for one in rewards])
        return np.append(start[:fixed], search.result.xfavorite)


def driven(mission: Mission, plant: Plant, theta: Array, index: int = 0) -> Segment:
    rng = mission.rng("plant", index)
    trace = foreign_task(mission).run(mission.policy, Trial(theta), plant, rng).trace
    return Segment.of(mission.robot_task, trace, after_reset=True)


def identify(mission: Mission, plant: Plant) -> Findings:
    """What `dps identify` finds."""
    drive = pattern_mission(mission)
    return fit_logs(mission, [driven(drive, plant, np.zeros(drive.policy.size))], print)


def joystick_log(mission: Mission, plant: Plant, seconds: float) -> logs.Log:
    """A pilot who moves the sticks every few seconds, and surfaces when swept too far."""
    task, rng = foreign_task(mission).robot_task, mission.rng("joystick")
    robot = SimulatedRobot(task, BuiltinPhysics(task))
    state, rows, command, next_move = robot.reset(mission.reference, plant, rng), [], np.zeros(4), 0
    depth = 0.0
    for step in range(round(seconds / task.period)):
        if step == next_move:
            next_move += rng.integers(15, 45)
            if abs(state[2] + depth) < 0.5:
                depth = 0.7 if np.hypot(*state[:2]) > 5 else rng.uniform(0.5, 5)
            wanted = rng.uniform(-0.5, 0.5, 2) + ([2, 0] - state[:2]) * 0.1
            sticks = [*frames.turned(*wanted, -state[3]), -depth - state[2], rng.normal(0, 0.15)]
            command = np.clip(sticks, -0.5, 0.5)
        rows.append([*frames.odometry_from_state(state.tolist()), *command[:3], 0, 0, command[3]])
        state = robot.advance(command)
    values, times = np.array(rows), np.arange(len(rows)) * task.period
    return logs.Log(
        logs.Series("/rov/odometry", times, times, values[:, :13], ("map", "base_link")),
        logs.Series("/joy/cmd_vel", times + 0.002, times + 0.002, values[:, 13:]),
    )


def joystick_drive(mission: Mission, plant: Plant, seconds: float) -> Segment:
    """That log, as `dps calibrate` reads it."""
    with scratch() as folder:
        logs.write_vehicle_log(folder / "bag", joystick_log(mission, plant, seconds))
        return max(read_segments(mission, folder / "bag", {}, print), key=len)
