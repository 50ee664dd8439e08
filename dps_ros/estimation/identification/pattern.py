"""Experiment design: plan the moves of an identification drive.

The design is greedy and A-optimal. Of a few random safe moves, the next is the one that leaves the
least weighted sum of the parameters' posterior variances.
"""

import copy
import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from dps_ros.control.reference import Reference
from dps_ros.control.scenario import noiseless
from dps_ros.errors import InputError, SettingError
from dps_ros.estimation.identification.fit import information
from dps_ros.estimation.identification.prior import prior_of
from dps_ros.estimation.identification.segment import FEWEST_STEPS, Segment
from dps_ros.goals.pattern import Pattern, PatternSettings
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission, build_mission
from dps_ros.mission.ranges import latin_hypercube
from dps_ros.policies.catalogue import POLICIES
from dps_ros.robots.moves import Poses
from dps_ros.robots.robot import Margins
from dps_ros.tasks import Episode

_CANDIDATES = 4
"""How many safe moves are compared for each next move."""
_MAX_TRIES = 40
"""The most random moves that are drawn to find those."""
_MODEL_SAMPLES = 4
"""How many samples of the prior each move is simulated on."""
_MOST_ROOM = 1.5
"""How far the pattern may reach beyond the mission's places (m or rad)."""
_DISTURBANCE_WEIGHT = 5
"""The weight of a disturbance parameter's variance, where the others have 1."""
_DRIFT_PENALTY = 0.1
"""The share that is added to a move's cost if it ends as far off its reference as it has room."""
_FEWEST_MOVES = 4
"""The fewest moves in a usable pattern. Each counts as two poses."""
_MAX_BACKTRACKS = 12
"""How often the planner may back out of a dead end."""
_ENOUGH_SHARE = 0.85
"""A pattern that lasts this share of the longest allowed is not backtracked from."""


class _Option(NamedTuple):
    """A pattern so far, with its cost and the information matrix (n, n) that it gives."""

    cost: float
    poses: Poses
    precision: Array


def pattern_mission(mission: Mission) -> Mission:
    """The mission that drives the same robot once through its pattern, under its own controller."""
    document, goal = copy.deepcopy(mission.document), mission.reference.goal
    for field in dataclasses.fields(goal.settings):
        del document["task"][field.name]
    poses = [list(pose) for pose in _Planner(mission).plan()]
    document["task"] |= {"goal": "pattern", "poses": poses, "radius": goal.length_scale}
    task, safety = mission.robot_task, document["safety"]
    if not safety["fence"]:
        safety["fence"] = task.fence.corners.tolist() if task.robot.space.is_axes else None
    document |= {"policy": {}, "global": {"episodes": 0}, "online": {"episodes": 1}}
    document["online"] |= {"calibrate": False, "guided_directions": 0}
    return build_mission(document)


class _Planner:
    """A greedy planner whose moves keep the limits, by wide margins, on every model sample."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._rng = mission, mission.rng("pattern")
        self._task = task = mission.robot_task.with_margins(Margins.WIDE)
        self._prior = prior = prior_of(mission)
        reference, dynamics = mission.reference, task.robot.dynamics
        slack = 2 * task.safety.start_tolerance
        room = max(min(1.5 * reference.goal.length_scale, _MOST_ROOM), slack)
        self._room = room
        body = dynamics.body_at(prior.believed, reference.entry(reference.start))
        facing = body[task.axes.count : task.axes.coordinates][:1].tolist()
        self._moves = task.robot.handling.moves(
            reference.places, reference.goal.start, facing, room, task.safety.max_command
        )
        self._weights = [
            _DISTURBANCE_WEIGHT if slot.key in dynamics.surroundings else 1 for slot in prior.slots
        ]
        spreads = prior.spread * (
            2 * latin_hypercube(_MODEL_SAMPLES, len(prior.slots), self._rng) - 1
        )
        self._samples = [
            prior.conditions(row) for row in (prior.mean + spreads).clip(prior.low, prior.high)
        ]
        # The robot is known to be able to stay at its start, so a draw that cannot is not of it.
        if waiting := self._moves.wait(task.robot.handling.pattern_seconds):
            still = task.reference(Pattern, PatternSettings(waiting))
            self._samples = [
                sample for sample in self._samples if self._episode(still, sample).status == "ok"
            ]

    def plan(self) -> Poses:
        """The longest safe pattern found. Raises `InputError` if it has too few moves."""
        best = _Option(math.inf, (), np.eye(len(self._prior.slots)))
        way = [best]
        enough, retreats = _ENOUGH_SHARE * self._task.robot.handling.pattern_seconds, 0
        while retreats < _MAX_BACKTRACKS:
            if options := self._options(way[-1]):
                way.append(min(options, key=lambda option: option.cost))
                best = max(best, way[-1], key=lambda option: option.poses[-1:])
            elif best.poses and best.poses[-1][0] > enough:
                break
            else:  # The last moves have led it into a corner.
                retreats += 1
                del way[max(len(way) - 1 - retreats % 3, 1) :]
        if len(best.poses) < 2 * _FEWEST_MOVES:
            cause = "in the simulation, nearly every move from task.start comes too near a limit"
            raise InputError(f"no pattern is safe: {cause}; give it more room in safety.fence")
        return best.poses

    def _options(self, before: _Option) -> list[_Option]:
        options: list[_Option] = []
        shortest = 2 * FEWEST_STEPS * self._task.period
        for _ in range(_MAX_TRIES):
            poses = before.poses + self._moves.draw(before.poses, shortest, self._rng)
            reference = self._allowed(poses)
            if reference and (episodes := self._episodes(reference)):
                options.append(self._option(before, poses, reference, episodes))
            if len(options) == _CANDIDATES:
                break
        return options

    def _allowed(self, poses: Poses) -> Reference | None:
        task, radius = self._task, self._mission.reference.goal.length_scale
        if poses[-1][0] > task.robot.handling.pattern_seconds:
            return None
        try:
            reference = task.reference(Pattern, PatternSettings(poses, radius))
            task.robot.check(self._prior.believed, reference.places)
        except SettingError:
            return None
        return reference

    def _episodes(self, reference: Reference) -> list[Episode]:
        """The episodes on each sample and then on the believed model; none if any is stopped."""
        episodes = []
        for conditions in (*self._samples, self._prior.believed):
            episodes.append(self._episode(reference, conditions))
            if episodes[-1].status != "ok":
                return []
        return episodes

    def _option(
        self, before: _Option, poses: Poses, reference: Reference, episodes: list[Episode]
    ) -> _Option:
        """Score a pattern. A move that lets the robot be carried off must tell that much more."""
        task, whole = self._task, Segment.of(self._task, episodes[-1].trace, after_reset=True)
        first = round(before.poses[-1][0] / task.period) if before.poses else 0
        precision = before.precision + information(task, self._prior, whole.part(first, len(whole)))
        adrift = np.mean([reference.motion(episode.trace).distances[-1] for episode in episodes])
        variance = np.diag(np.linalg.inv(precision)) @ self._weights
        return _Option(
            float(variance * (1 + _DRIFT_PENALTY * adrift / self._room)), poses, precision
        )

    def _episode(self, reference: Reference, conditions: Any) -> Episode:
        task, linear = self._task, POLICIES.load("linear")
        scenario = noiseless(task.robot.dynamics, reference, conditions, reference.start)
        return task.simulate(linear(linear.Settings(), reference.shape).idle, reference, scenario)
