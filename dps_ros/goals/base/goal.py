"""The interface of a goal, and the base classes for tracking goals and point goals."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from dps_ros.config.registry import Registry
from dps_ros.config.schema import Triple, setting
from dps_ros.goals.base.heading import Heading, heading_setting, headings_of
from dps_ros.goals.base.motion import Motion
from dps_ros.goals.base.places import Origin
from dps_ros.maths.arrays import Array, Mask

Features = tuple[Literal["constant", "reference_velocity", "preview"], ...]

SHARE_OF_ERROR = 0.5
"""The price of an effort of 1 for a score that is an error, as a share of that error."""
SHARE_OF_TIME = 0.02
"""The price of an effort of 1 for a score that is a time, as a share of the goal's duration."""
_SHARE_OF_REWARD = 0.05
"""The price of an effort of 1 for any other score, as a share of that score's size."""


def features_setting(*default: str) -> Any:
    """The key `features`, with a goal's own default."""
    return setting(
        default,
        "What the policy sees besides the errors in position and velocity: `constant` is 1, "
        "`reference_velocity` is that, and `preview` is how it changes in the next half second.",
    )


@dataclass(frozen=True)
class GoalSettings:
    """The keys under `task` that every goal has. Subclass it to add your own."""

    radius: float = setting(1.0, "How near counts as there (m).", above=0)
    duration: float = setting(24.0, "The length of an episode (s).", above=0, at_most=3600)
    features: Features = features_setting()
    """The policy's inputs besides the errors in position and velocity."""


@dataclass(frozen=True)
class TargetSettings(GoalSettings):
    """The keys of a goal that is one point."""

    target: Triple = setting(
        (4.0, 1.0, -4.8),
        "The point to be at (m, ENU; 0 is the surface), a manipulator's tool's place (m), or the "
        "joints of `arm` (rad).",
    )
    heading: Heading = heading_setting()


@dataclass(frozen=True)
class Joints:
    """An arm's joints and forward kinematics. The functions take joint values, a row a pose."""

    names: tuple[str, ...]
    start: Array | None
    """The joints' values where the goal begins, if those are known."""
    limits: Array
    """The joints' lowest and highest values, (2, joints)."""
    places_of: Callable[[Array], Array]
    rotations_of: Callable[[Array], Array | None]
    endless: tuple[str, ...] = ()
    """The names of the continuous joints, which turn without end."""


@dataclass(frozen=True)
class Workspace:
    """The robot's start, reach and kinematics, as far as a goal needs them."""

    start: Array
    """The middle of `task.start`; for a manipulator, where its tool then is."""
    start_slack: Array
    """How far from `start` the tool may begin, on each axis in space (m)."""
    tool_path: Callable[[Array], Array]
    """The function from positions in task space to the tool's in space (m), a row each."""
    diameter: Callable[[], float]
    """The bound on the distance between two places of the tool. It may depend on the reference."""
    origin: Origin | None = None
    joints: Joints | None = None
    rotation: Array | None = None
    """The matrix of the tool's orientation at the start, if that can be steered."""
    course: float | None = None
    """The initial course of a robot that cannot turn on the spot (rad); None if it may be any."""
    own_goals: Mapping[type["Goal"], type["Goal"]] = field(default_factory=dict)
    """The robot's own forms of the shipped goals."""
    robot: Any = None
    """The data about the robot that its `own_goals` need."""


class Goal(ABC):
    """A reference for the controller to follow, and a score for how the robot moved."""

    Settings: ClassVar[type[Any]] = GoalSettings
    """A frozen dataclass of the goal's keys under `task`, derived from `GoalSettings`."""
    repeats: bool = False
    """Whether an episode ends where the next can begin, as a hold or a closed route does."""
    averages: bool = False
    """Whether the score is an average over time, so that a search may run excerpts of the goal."""
    reference_key: ClassVar[str] = "goal"
    """The key to blame for a reference that is out of bounds."""
    duration_key = "duration"
    """The key to blame for an episode that is too short or too long."""

    def __init__(self, settings: Any, workspace: Workspace) -> None:
        self.settings: Any = settings
        """The mission's values of `Settings`."""
        self.workspace = workspace
        self.start: Array = workspace.start
        """The robot's start, in the coordinates of `reference`."""
        self.duration: float = settings.duration
        """The length of an episode (s)."""
        self.length_scale: float = settings.radius

    @abstractmethod
    def reference(self, times: Array) -> ArrayLike:
        """The position to be at: one point, or a row for each of `times` (s).

        The times may pass the duration.
        """

    def heading(self, times: Array) -> ArrayLike | None:
        """A vehicle's heading (rad): one angle, one for each of `times`, or None to keep it."""
        return None

    def rotations(self, times: Array) -> Array | None:
        """The matrix of a tool's orientation at each time; NaN or None for the mission's own."""
        return None

    def postures(self, times: Array) -> Array | None:
        """The joints that a redundant arm keeps near, with `rotations` (rad); or NaN or None."""
        return None

    def altitude_over_seabed(self, times: Array) -> ArrayLike | None:
        """A vehicle's altitude over the seabed (m); NaN or None where `reference` holds.

        Where it is infinite, the vehicle keeps the altitude that it has.
        """
        return None

    def time_to_climb(self, times: Array) -> ArrayLike:
        """The time left for an even change to the altitude, or back to the reference (s).

        At 0 the change is as quick as it may be.
        """
        return 0.0

    def scored_lines(self, times: Array) -> Array | None:
        """The lines from which cross-track error is scored, as `Motion.beside` takes them.

        None if the distance from the reference itself counts.
        """
        return None

    def leaps_within(self, times: Array, period: float) -> Mask:
        """Whether the reference leaps within `period` s after each time, so that it has no rate."""
        return np.zeros(len(times), dtype=bool)

    @abstractmethod
    def score(self, motion: Motion) -> ArrayLike:
        """The reward of an episode, or one for each of its steps. Higher is better."""

    def score_text(self, motion: Motion) -> str:
        """The score in its own units, for a person."""
        return f"a reward of {np.sum(self.score(motion)):.3g}"

    def succeeded(self, motion: Motion) -> bool | None:
        """Whether the goal was achieved; None if it has no such notion."""
        return None

    def shortfall(self, motion: Motion) -> str:
        """The measure by which a motion has failed the goal, in words for a person."""
        return f"it did not meet its goal, with {self.score_text(motion)}"

    def price_of(self, reward: float) -> float:
        """The cost of an effort of 1 in an episode with this `reward`, in the reward's units."""
        return _SHARE_OF_REWARD * abs(reward)

    @property
    @abstractmethod
    def worst_score(self) -> float:
        """A bound below every episode that stays within the limits; aborted ones score less."""


class Tracking(Goal):
    """A goal whose score is minus the RMS distance from its reference."""

    def score(self, motion: Motion) -> Array:
        return -motion.rms_shares()

    def score_text(self, motion: Motion) -> str:
        return self.rms_text(motion)

    def price_of(self, reward: float) -> float:
        return SHARE_OF_ERROR * abs(reward)

    @staticmethod
    def rms_text(motion: Motion) -> str:
        """The RMS error in words, such as "5.2 mm RMS"."""
        return f"{length_text(motion.rms_shares().sum())} RMS"

    @property
    def worst_score(self) -> float:
        return -self.workspace.diameter()


class Following(Tracking):
    """A goal whose reference moves, and that succeeds if the error stays within the radius."""

    averages = True

    def succeeded(self, motion: Motion) -> bool:
        return bool(motion.distances.max() < self.length_scale)

    def shortfall(self, motion: Motion) -> str:
        return miss_text("at worst", motion, int(motion.distances.argmax()), self.length_scale)


class TargetGoal(Goal):
    """A goal whose reference is one point."""

    Settings: ClassVar[type[Any]] = TargetSettings
    reference_key = "target"

    def reference(self, times: Array) -> Array:
        return np.array(self.settings.target)

    def price_of(self, reward: float) -> float:
        return SHARE_OF_TIME * self.duration

    def heading(self, times: Array) -> Array | float | None:
        return headings_of(self.settings.heading, self.reference, times)

    def score_text(self, motion: Motion) -> str:
        if swing := motion.swing(self.length_scale):
            return f"swinging by {length_text(swing)} around the target"
        if seconds := motion.seconds_within(self.length_scale).sum():
            return f"{seconds:.1f} s within {length_text(self.length_scale)}"
        return f"{length_text(motion.distances.min())} away at the nearest"


def miss_text(when: str, motion: Motion, row: int, radius: float) -> str:
    """A description of how a motion missed the `radius` (m) in that `row`, which `when` names."""
    distance, within = motion.distances[row], f"the radius of {length_text(radius)}"
    if distance < radius:
        return f"it swung by {length_text(motion.swing(radius))} around its target"
    if np.linalg.norm(motion.offsets[row]) < radius:
        return f"its orientation was off {when}, by more than task.orientation_radius allows"
    return f"its position was {length_text(distance)} off {when}, beyond {within}"


def length_text(metres: float) -> str:
    """A length in the unit that suits it, such as "5.2 mm"."""
    if metres < 0.01:
        rounded, unit = f"{1e3 * metres:.2g}", "mm"
    elif metres < 1:
        rounded, unit = f"{100 * metres:.2g}", "cm"
    else:
        rounded, unit = f"{metres:.3g}", "m"
    return f"{float(rounded):g} {unit}"


GOALS = Registry.of_package("goal", "dps_ros.goals", extensible=Goal)
