"""The reference trajectory that an episode is given, and the scoring of episodes against it."""

import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dps_ros.control.settings import RobotSafety, RobotTaskSettings, count_steps
from dps_ros.control.tables import FEATURE_WIDTHS, ReferenceTables, tabulate
from dps_ros.control.verdict import heading_shortfall
from dps_ros.errors import SettingError, users_code
from dps_ros.goals import Goal, Motion
from dps_ros.goals.base.goal import Joints, Tracking, Workspace
from dps_ros.goals.base.heading import FREE, into_flow
from dps_ros.limits.fence import Fence
from dps_ros.maths.arrays import Array
from dps_ros.policies import Shape
from dps_ros.robots.robot import Robot
from dps_ros.robots.task_space import DIMENSIONS, TaskState
from dps_ros.tasks.episode import Episode, Trace


class Reference:
    """A goal from a start, sampled at the control rate. `RobotTask.reference` makes one."""

    starts_anywhere = False
    """Whether an episode on the plant may begin away from the start."""
    began = 0.0
    """The goal's own time at the first step (s)."""
    _progress: Array | None = None
    """The goal's own time at each step, if guidance departed from the plan (s)."""

    def __init__(
        self,
        goal_class: type[Goal],
        settings: Any,
        start_region: Array,
        robot: Robot,
        fence: Fence,
        task: RobotTaskSettings,
        safety: RobotSafety,
        course: float | None = None,
    ) -> None:
        self._space, self._obstacles, self._radius = robot.space, robot.obstacles, settings.radius
        space, (low, high), self._period = robot.space, start_region, 1 / task.control_rate
        self._heading_tolerance = safety.heading_tolerance
        self.start_region, self.start = start_region, (low + high) / 2
        self.start_varies = bool((low < high).any())
        slack = ((high - low) / 2 + safety.start_tolerance) * space.lever
        turn = space.widest_misalignment(settings.radius)
        kinematics = space.places_of, space.rotations_of
        joints = Joints(
            robot.axes.names, self.start, fence.corners, *kinematics, robot.axes.endless
        )
        rotations = space.rotations_of(self.start[np.newaxis])
        workspace = Workspace(
            space.places_of(self.start[np.newaxis])[0],
            np.broadcast_to(slack if len(slack) == DIMENSIONS else slack.max(), DIMENSIONS) + turn,
            space.tool_at,
            lambda: space.diameter(fence.corners) + turn,
            task.origin,
            None if robot.axes.spatial else joints,
            None if rotations is None else rotations[0],
            course,
            robot.goals,
            space.data,
        )
        with users_code("goal"):
            self.goal = goal_class(settings, workspace)
        self.steps = count_steps(self.goal.duration, task.control_rate, self.goal.duration_key)
        # Whole nanoseconds, as in ROS stamps, so that the nodes give the same rewards to the bit.
        self.times = np.arange(self.steps + 1) * round(1e9 * self._period) / 1e9
        self.tables = tabulate(self.goal, self.times)
        self._is_free = self.tables.heading == FREE
        self.tables.heading[self._is_free] = np.nan
        self._lines = self.goal.scored_lines(self.times)
        self.moves = bool(np.ptp(self.tables.position, axis=0).any())
        self.is_tracked = self.goal.averages or isinstance(self.goal, Tracking)
        """Whether the score is a mean error, and not a time at a place."""
        self.follows_seabed = not np.isnan(self.tables.altitude).all()
        self.places = np.vstack([space.places_of(start_region), self.tables.position])
        """The start region's corners and the reference's positions in task space, a row each."""

    @cached_property
    def tool_path(self) -> Array:
        """The tool's reference positions in space: (1 or steps + 1, 3), in m."""
        return self._space.tool_at(self.tables.position)

    @cached_property
    def shape(self) -> Shape:
        """The dimensions and input weights of a policy for this reference."""
        position, features = self.tables.position, self.tables.features
        gains = self._space.gain_weights
        ends = [tuple(self.goal.start.tolist()), tuple(position[0].tolist())]
        start, goal = (None, None) if self.moves else ends
        feature_weights = [
            weight
            for name in self.goal.settings.features
            for weight in [self._space.feature_weights.get(name, 1.0)] * FEATURE_WIDTHS[name]
        ]
        weights = gains and (*np.repeat(gains, DIMENSIONS).tolist(), *feature_weights)
        sizes = 2 * DIMENSIONS + features.shape[1], DIMENSIONS, self.steps
        return Shape(*sizes, self._period, start, goal, self.goal.duration / 2, weights)

    def at(self, step: int) -> TaskState:
        """The set-point of a step. Its heading is NaN where the robot keeps its own."""
        position, velocity, heading = self.tables[:3]
        row = min(step, len(position) - 1)
        return TaskState(position[row], velocity[row], float(heading[row]))

    @property
    def has_free_heading(self) -> bool:
        """Whether a vehicle's heading is free at any step."""
        return self._space.axes.spatial and bool(self._is_free.any())

    def face(self, current: ArrayLike, crab: float) -> None:
        """Choose each free heading for this `current` (m/s) and `crab` angle, by `into_flow`."""
        if self.has_free_heading:
            velocity, heading = self.tables.velocity[self._is_free], self.tables.heading
            heading[self._is_free] = into_flow(velocity, current, crab, heading[self._is_free])

    def altitude_at(self, step: int) -> float:
        """The height over the seabed that a step is to keep (m); NaN if it keeps its depth."""
        return float(self.tables.altitude[min(step, len(self.tables.altitude) - 1)])

    def between(self, first: int, last: int) -> "Reference":
        """The part of the reference from step `first` to step `last`, both included."""
        part = copy.copy(self)
        part.steps, part.times = last - first, self.times[: last - first + 1]
        part.began = self.began + self.times[first]
        if len(self.tables.position) > 1:
            part.tables = ReferenceTables(*(table[first : last + 1] for table in self.tables))
            part.tool_path = self.tool_path[first : last + 1]
            part._is_free = self._is_free[first : last + 1]
        if self._progress is not None:
            part._progress = self._progress[first : last + 1]
        if self._lines is not None:
            part._lines = self._lines[first : last + 1]
        if first:
            part.start, part.start_varies = part.tables.position[0], False
        return part

    def lifted_by(self, lift: Array) -> "Reference":
        """A copy that has the terrain offsets `lift` (m, one a step) in place of altitudes."""
        variant, rise = copy.copy(self), np.outer(lift, [0, 0, 1])
        tables = ReferenceTables(
            *(
                np.array(np.broadcast_to(table, (len(lift), *table.shape[1:])), order="C")
                for table in self.tables
            )
        )
        variant.tables = tables._replace(
            position=tables.position + rise,
            altitude=np.full(len(lift), np.nan),
            time_to_climb=np.zeros(len(lift)),
        )
        variant.tool_path, variant.follows_seabed = variant.tables.position, False
        variant._is_free = np.broadcast_to(self._is_free, len(lift))
        return variant

    def shifted_by(self, shift: Array) -> "Reference":
        """A copy with every position moved by `shift` (m)."""
        variant = copy.copy(self)
        variant.tables = self.tables._replace(position=self.tables.position + shift)
        variant.tool_path = self._space.tool_at(variant.tables.position)
        return variant

    def as_driven(self, trace: Trace) -> "Reference":
        """The reference as guidance moved it in `trace`; this one if the trace records none."""
        if "reference" not in trace or self._progress is not None:
            return self
        variant = copy.copy(self)
        progress, places, headings = np.hsplit(trace["reference"], [1, 4])
        variant._progress, variant.steps = progress.ravel(), len(progress) - 1
        variant.times = np.arange(len(progress)) * self.times[1]
        steps = np.round(variant._progress / self._period).astype(int)
        rows = steps.clip(max=len(self.tables.position) - 1)
        variant.tables = ReferenceTables(*(table[rows] for table in self.tables))._replace(
            position=places.copy(),
            velocity=np.diff(places, axis=0, append=places[-1:]) / self._period,
            heading=headings.ravel(),
        )
        variant.tool_path, variant._is_free = self._space.tool_at(places), self._is_free[rows]
        variant._lines = None if self._lines is None else self._lines[steps]
        return variant

    def draw_start(self, rng: np.random.Generator) -> Array:
        """A point drawn uniformly from the start region."""
        return np.asarray(rng.uniform(*self.start_region)) if self.start_varies else self.start

    def entry(self, start: Array) -> Array:
        """The robot's entry state at the point `start`. A measured state is returned as it is."""
        if len(start) > len(self.start):
            return start
        return self._space.entry(start, self.tables.velocity[0])

    @property
    def last_entry(self) -> Array:
        """The robot's entry state at the end of the reference, as `entry` is at the start."""
        return self._space.entry(self.tables.position[-1], self.tables.velocity[-3:][0])

    def motion(self, trace: Trace) -> Motion:
        """A trace as the `Motion` that the goal scores."""
        driven = self.as_driven(trace)
        if driven is not self:
            return driven.motion(trace)
        times, states = trace["time"], trace["state"]
        path, reference = self._space.tool_path(states), self.tool_path[: len(times)]
        if "lift" in trace:
            reference = reference + np.outer(trace["lift"], [0, 0, 1])
        turned = self._space.misalignment(states, self._radius, self.tables.attitude)
        rest = self._obstacles, turned, self.began
        motion = Motion(times, states, trace.get("command", states[:0]), path, reference, *rest)
        if self._progress is not None:
            motion.progress = self._progress[: len(times)]
        return motion if self._lines is None else motion.beside(self._lines[: len(times)])

    def score(self, trace: Trace, cause: str) -> Episode:
        """The scored episode of a trace. `cause` is the violation that aborted it, or empty."""
        motion = self.motion(trace)
        success: bool | None = False
        with users_code("task.goal"):
            if cause:
                rewards = self._aborted_reward(motion)
            else:
                rewards = np.asarray(self.goal.score(motion), dtype=float)
                achieved = self.goal.succeeded(motion)
                success = None if achieved is None else bool(achieved)
                success = success and not self.as_driven(trace)._heading_shortfall(motion)
        trace["reward"] = _per_step(rewards, len(motion.times) - 1)
        episode = Episode(float(rewards.sum()), success, trace, "aborted" if cause else "ok", cause)
        return episode.checked()

    def shortfall(self, episode: Episode) -> str | None:
        """The measure by which a completed episode has missed its goal; None if it has not."""
        if episode.status != "ok" or episode.success is not False:
            return None
        motion = self.motion(episode.trace)
        with users_code("task.goal"):
            if not self.goal.succeeded(motion):
                return self.goal.shortfall(motion)
        return self.as_driven(episode.trace)._heading_shortfall(motion)

    def _heading_shortfall(self, motion: Motion) -> str | None:
        wanted = np.where(self._is_free, np.nan, self.tables.heading)
        return heading_shortfall(self.goal, motion, wanted, self._heading_tolerance)

    def _aborted_reward(self, motion: Motion) -> Array:
        """A reward below any completed episode's, graded so that a search can find its way out."""
        if self.moves:  # A moving reference begins at the robot.
            shortfall = max(1 - (len(motion.times) - 1) / (self.steps + 1), 0.0)
        else:
            nearest = np.nanmin(motion.distances)
            shortfall = nearest / (1 + nearest)
        if self.starts_anywhere:  # The goal's bound may count on a start that was verified.
            away = np.abs(motion.path[0] - self._space.tool_path(self.start[np.newaxis])[0])
            shortfall += np.linalg.norm(np.maximum(away - self.goal.workspace.start_slack, 0))
        return np.array(self.goal.worst_score - 1 - shortfall)


def _per_step(rewards: Array, steps: int) -> Array:
    """The rewards as one a step. A single reward for the whole episode is paid at its end."""
    if rewards.shape == (steps,):
        return rewards
    if rewards.ndim:
        cause = f"its score must be one number or {steps}, one a step; it has the shape"
        raise SettingError("task.goal", f"{cause} {rewards.shape}")
    spread = np.zeros(steps)
    spread[-1:] = rewards
    return spread
