"""What every goal offers."""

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

# The price of an effort of 1, for a score that is an error, a time at a place, or anything else.
SHARE_OF_ERROR = 0.5
SHARE_OF_TIME = 0.02
_SHARE_OF_REWARD = 0.05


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
    """What the policy sees besides the errors in position and velocity."""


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
    """What a goal is told of an arm. Its functions take the joints' values, a row a pose."""

    names: tuple[str, ...]
    start: Array | None
    """Their values where the goal begins, if those are known."""
    limits: Array
    """The lowest and the highest values."""
    places_of: Callable[[Array], Array]
    rotations_of: Callable[[Array], Array | None]
    endless: tuple[str, ...] = ()
    """Those that turn without end."""


@dataclass(frozen=True)
class Workspace:
    """What a goal is told of the robot."""

    start: Array
    """The middle of `task.start`; for a manipulator, where its tool then is."""
    start_slack: Array
    """How far from there the tool may begin, on each axis in space."""
    tool_path: Callable[[Array], Array]
    diameter: Callable[[], float]
    """No two places of the tool are further apart. It may depend on the reference."""
    origin: Origin | None = None
    joints: Joints | None = None
    rotation: Array | None = None
    """The matrix of the tool's orientation at the start, if that can be steered."""
    course: float | None = None
    """Which way a robot that cannot turn on the spot goes at the start (rad); None if any way."""
    own_goals: Mapping[type["Goal"], type["Goal"]] = field(default_factory=dict)
    """The robot's own forms of the shipped goals."""
    robot: Any = None
    """What those need to know of it."""


class Goal(ABC):
    """A reference for the controller to follow, and a score for how the robot moved."""

    Settings: ClassVar[type[Any]] = GoalSettings
    """A frozen dataclass of the goal's keys under `task`, derived from `GoalSettings`."""
    repeats: bool = False
    """Whether an episode ends where the next can begin, as a hold or a closed route does."""
    averages: bool = False
    """Whether its score is an average over time, so that a search may run excerpts of it."""
    reference_key: ClassVar[str] = "goal"
    """The key to blame for a reference that is out of bounds."""
    duration_key = "duration"

    def __init__(self, settings: Any, workspace: Workspace) -> None:
        self.settings: Any = settings
        """The mission's values of `Settings`."""
        self.workspace = workspace
        self.start: Array = workspace.start
        """Where the robot begins, in the coordinates of `reference`."""
        self.duration: float = settings.duration
        """The length of an episode (s)."""
        self.length_scale: float = settings.radius

    @abstractmethod
    def reference(self, times: Array) -> ArrayLike:
        """Where to be: one point, or a row for each of `times`, which may pass the duration."""

    def heading(self, times: Array) -> ArrayLike | None:
        """Which way a vehicle faces: one angle, one for each of `times`, or None to keep it."""
        return None

    def rotations(self, times: Array) -> Array | None:
        """The matrix of a tool's orientation at each time; NaN or None for the mission's own."""
        return None

    def postures(self, times: Array) -> Array | None:
        """With `rotations`, the joints that a redundant arm keeps near (rad); or NaN or None."""
        return None

    def altitude_over_seabed(self, times: Array) -> ArrayLike | None:
        """How high over the seabed a vehicle keeps (m); NaN or None where `reference` says.

        Where it is infinite, the vehicle keeps the altitude that it has.
        """
        return None

    def time_to_climb(self, times: Array) -> ArrayLike:
        """The time left for an even change to that altitude, or back to the reference (s).

        At 0 the change is as quick as it may be.
        """
        return 0.0

    def scored_lines(self, times: Array) -> Array | None:
        """Rows as `Motion.beside` takes them, if it is the distance from a line that counts."""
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
        """For a motion that has not succeeded: the measure that failed, for a person."""
        return f"it did not meet its goal, with {self.score_text(motion)}"

    def price_of(self, reward: float) -> float:
        """What a search pays for an effort of 1 in an episode with this `reward`, in its units."""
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
        """Such as "5.2 mm RMS"."""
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
    """How far from its reference a motion was in that row, which `when` names."""
    distance, within = motion.distances[row], f"the radius of {length_text(radius)}"
    if distance < radius:
        return f"it swung by {length_text(motion.swing(radius))} around its target"
    if np.linalg.norm(motion.offsets[row]) < radius:
        return f"its orientation was off {when}, by more than task.orientation_radius allows"
    return f"its position was {length_text(distance)} off {when}, beyond {within}"


def length_text(metres: float) -> str:
    """A length in the unit that suits it, such as "5.2 mm"."""
    scale, unit = (1e3, "mm") if metres < 0.01 else (100, "cm") if metres < 1 else (1, "m")
    return f"{float(f'{scale * metres:.2g}' if metres < 1 else f'{metres:.3g}'):g} {unit}"


GOALS = Registry.of_package("goal", "dps_ros.goals", extensible=Goal)
