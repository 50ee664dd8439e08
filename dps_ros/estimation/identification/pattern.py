"""Choose the moves that tell most about what is still uncertain, one after another."""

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

_OPTIONS, _TRIES, _DRAWS = 4, 40, 4
_MOST_ROOM = 1.5  # Beyond the mission's places (m or rad).
_SURROUNDINGS = 5  # Their weight among the conditions.
_STRAYING = 0.1
_FEWEST_MOVES, _RETREATS = 4, 12
_ENOUGH = 0.85  # Of the longest pattern.


class _Option(NamedTuple):
    doubt: float
    poses: Poses
    known: Array


def pattern_mission(mission: Mission) -> Mission:
    """The mission that drives the same robot once through its pattern, under its own controller."""
    document, goal = copy.deepcopy(mission.document), mission.reference.goal
    for field in dataclasses.fields(goal.settings):
        del document["task"][field.name]
    poses = [list(pose) for pose in _Planner(mission).plan()]
    document["task"] |= {"goal": "pattern", "poses": poses, "radius": goal.length_scale}
    document["safety"]["fence"] = document["safety"]["fence"] or (
        mission.robot_task.fence.corners.tolist()
        if mission.robot_task.robot.space.is_axes
        else None
    )
    document |= {"policy": {}, "global": {"episodes": 0}, "online": {"episodes": 1}}
    document["online"] |= {"calibrate": False, "guided_directions": 0}
    return build_mission(document)


class _Planner:
    """A move is taken only if the robot keeps its limits, with wide margins, on every draw."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._rng = mission, mission.rng("pattern")
        self._task = task = mission.robot_task.with_margins(Margins.WIDE)
        self._prior = prior = prior_of(mission)
        reference, dynamics, slack = (
            mission.reference,
            task.robot.dynamics,
            2 * task.safety.start_tolerance,
        )
        room = max(min(1.5 * reference.goal.length_scale, _MOST_ROOM), slack)
        self._room = room
        body = dynamics.body_at(prior.believed, reference.entry(reference.start))
        facing = body[task.axes.count : task.axes.coordinates][:1].tolist()
        self._moves = task.robot.handling.moves(
            reference.places, reference.goal.start, facing, room, task.safety.max_command
        )
        self._weights = [
            _SURROUNDINGS if one.key in dynamics.surroundings else 1 for one in prior.slots
        ]
        spreads = prior.spread * (2 * latin_hypercube(_DRAWS, len(prior.slots), self._rng) - 1)
        self._draws = [
            prior.conditions(row) for row in (prior.mean + spreads).clip(prior.low, prior.high)
        ]
        # The robot is known to be able to stay at its start, so a draw that cannot is not of it.
        if waiting := self._moves.wait(task.robot.handling.pattern_seconds):
            still = task.reference(Pattern, PatternSettings(waiting))
            self._draws = [one for one in self._draws if self._episode(still, one).status == "ok"]

    def plan(self) -> Poses:
        way = [best := _Option(math.inf, (), np.eye(len(self._prior.slots)))]
        enough, retreats = _ENOUGH * self._task.robot.handling.pattern_seconds, 0
        while retreats < _RETREATS:
            if options := self._options(way[-1]):
                way.append(min(options, key=lambda option: option.doubt))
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
        for _ in range(_TRIES):
            poses = before.poses + self._moves.draw(before.poses, shortest, self._rng)
            if (reference := self._allowed(poses)) and (episodes := self._episodes(reference)):
                options.append(self._option(before, poses, reference, episodes))
            if len(options) == _OPTIONS:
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
        """On each draw, and then as believed; none if any of them is stopped."""
        episodes = []
        for conditions in (*self._draws, self._prior.believed):
            episodes.append(self._episode(reference, conditions))
            if episodes[-1].status != "ok":
                return []
        return episodes

    def _option(
        self, before: _Option, poses: Poses, reference: Reference, episodes: list[Episode]
    ) -> _Option:
        """A move that lets the robot be carried off must tell that much more."""
        task, whole = self._task, Segment.of(self._task, episodes[-1].trace, after_reset=True)
        first = round(before.poses[-1][0] / task.period) if before.poses else 0
        known = before.known + information(task, self._prior, whole.part(first, len(whole)))
        adrift = np.mean([reference.motion(one.trace).distances[-1] for one in episodes])
        doubt = np.diag(np.linalg.inv(known)) @ self._weights
        return _Option(float(doubt * (1 + _STRAYING * adrift / self._room)), poses, known)

    def _episode(self, reference: Reference, conditions: Any) -> Episode:
        task, linear = self._task, POLICIES.load("linear")
        scenario = noiseless(task.robot.dynamics, reference, conditions, reference.start)
        return task.simulate(linear(linear.Settings(), reference.shape).idle, reference, scenario)
