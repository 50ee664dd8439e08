"""Track the target on `dps/target`, and predict its pose."""

import collections
import math
import statistics
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dps_ros.estimation.motion import MotionFilter
from dps_ros.estimation.pose_history import KEPT, PoseHistory
from dps_ros.maths.arrays import Array
from dps_ros.robots.task_space import TaskSpace


@dataclass(frozen=True)
class Tuning:
    """The thresholds by which sightings are accepted, and a target counts as lost."""

    shortest_interval: float = 0.02
    """Sightings that come faster than this add only work (s)."""
    missed: float = 3.2
    """The target is lost after so many of its usual intervals with no sighting that was taken."""
    patience: tuple[float, float] = (1.0, 4.0)
    """The bounds on that timeout (s). The upper one suits a sensor of 1 Hz."""
    manoeuvre: float = 0.3
    """A sighting that a new velocity of this size explains is no outlier (m/s or rad/s)."""
    first_gate: tuple[float, float] = (0.3, 3.0)
    """The gate until the filter knows its own error: a distance, and its growth per second."""
    blind: float = 1.0
    """A lost target is taken to move on for this long, and then to stand (s)."""
    fewest: int = 4
    """The sightings that are needed before the target counts as found."""


TUNING = Tuning()
_MOST_WAITING = 100
"""The most sightings that are queued for the robot's next state."""
_LEAST_INTERVALS = 3
"""The intervals between sightings that are needed to tell the usual one."""
_FURTHEST = 1e8
"""A pose with an entry this large is invalid (m)."""


class Sighting(NamedTuple):
    """One message about the target."""

    stamp: int
    """The time of the sighting, on the clock of the robot's states (ns); 0 for now."""
    pose: Array
    """The target's pose (4, 4) in the mission's frame, or in the robot's if `is_relative`."""
    velocity: Array | None = None
    """The target's velocity in the mission's frame (m/s): (3,)."""
    is_relative: bool = False


class _Track:
    """A `MotionFilter` that passes outliers over, and begins afresh if they last."""

    def __init__(self, seconds: float, sample: Array) -> None:
        self.filter, self._outliers = MotionFilter(seconds, sample), 0

    def add(self, seconds: float, sample: Array, rates: Array | None, patience: float) -> bool:
        """Filter a sample unless it is an outlier, and return whether it was taken."""
        elapsed = seconds - self.filter.seconds
        allowed = TUNING.manoeuvre * elapsed
        if not self.filter.is_settled:
            allowed = TUNING.first_gate[0] + TUNING.first_gate[1] * elapsed
        if elapsed < KEPT and self.filter.surprise(seconds, sample) < allowed:
            self.filter.add(seconds, sample, rates)
        elif elapsed > patience and (elapsed >= KEPT or self._outliers >= TUNING.fewest):
            self.filter = MotionFilter(seconds, sample)
        else:
            self._outliers += 1
            return False
        self._outliers = 0
        return True


class Target:
    """A tracker that filters a target's position and orientation in the mission's frame.

    A sighting from the robot is placed by the robot's state of that time. So the navigation's own
    error is in both, and drops out of the distance between them.
    """

    def __init__(self, space: TaskSpace) -> None:
        self._robot = PoseHistory(space)
        self._waiting: collections.deque[Sighting] = collections.deque(maxlen=_MOST_WAITING)
        self._tracks: tuple[_Track, _Track] | None = None
        self._intervals: collections.deque[float] = collections.deque(maxlen=9)
        self._now, self._seen_at, self._taken_at = 0.0, -math.inf, -math.inf
        self.trouble = "no sighting has come on dps/target"
        """Why no sighting is of use, for when the target is lost."""

    @property
    def is_lost(self) -> bool:
        """Whether no sighting has been taken of late, or too few have."""
        has_few = not self._tracks or self._tracks[0].filter.samples < TUNING.fewest
        return has_few or self._now - self._taken_at > self._patience

    def add(self, sighting: Sighting) -> None:
        """Queue a sighting, to be used with the robot's next state."""
        self._waiting.append(sighting)

    def note_state(self, stamp: int, state: Array) -> None:
        """Take the robot's state, whose `stamp` (ns) is the present from now on."""
        if stamp / 1e9 < self._now:
            self._tracks, self._seen_at, self._taken_at = None, -math.inf, -math.inf
        self._now = stamp / 1e9
        self._robot.add(self._now, state)
        while self._waiting:
            seconds = self._waiting[0].stamp / 1e9 or self._now
            if self._waiting[0].is_relative and 0 < seconds - self._now < KEPT:
                return  # The state of that time has yet to come.
            self._take(seconds, self._waiting.popleft())

    def poses(self, ahead: Array) -> tuple[Array, Array]:
        """The predicted positions (n, 3) in m and rotations (n, 3, 3), `ahead` (n,) s from now."""
        assert self._tracks is not None
        times = self._now + ahead
        if self.is_lost:
            times = times.clip(max=self._taken_at + self._patience + TUNING.blind)
        places, turns = (track.filter.at(times) for track in self._tracks)
        turns = turns.reshape(-1, 3, 3)
        return places, turns / np.linalg.norm(turns, axis=1, keepdims=True).clip(1e-6)

    @property
    def _patience(self) -> float:
        if len(self._intervals) < _LEAST_INTERVALS:
            return TUNING.patience[1]
        return float(np.clip(TUNING.missed * statistics.median(self._intervals), *TUNING.patience))

    def _take(self, seconds: float, sighting: Sighting) -> None:
        age = self._now - seconds
        if abs(age) > KEPT:
            self.trouble = f"the stamps on dps/target are {abs(age):.3g} s from those of the state"
            return
        if not (np.abs(sighting.pose) < _FURTHEST).all():
            self.trouble = "the poses on dps/target are not finite, or have no valid orientation"
            return
        if seconds - self._seen_at < TUNING.shortest_interval:
            return
        if self._tracks:
            self._intervals.append(seconds - self._seen_at)
        self._seen_at = seconds
        pose = self._robot.at(seconds) @ sighting.pose if sighting.is_relative else sighting.pose
        place, turn = pose[:3, 3], pose[:3, :3].ravel()
        if self._tracks is None:
            self._tracks = _Track(seconds, place), _Track(seconds, turn)
        elif self._tracks[0].add(seconds, place, sighting.velocity, self._patience):
            self._tracks[1].add(seconds, turn, None, self._patience)
        else:
            self.trouble = "the sightings on dps/target disagree with each other"
            return
        self._taken_at, self.trouble = self._now, "no further sighting has come on dps/target"
