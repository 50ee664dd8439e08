"""Pass through timed poses, as `dps identify` does."""

from dataclasses import dataclass

import numpy as np

from dps_ros.config.schema import REQUIRED, setting
from dps_ros.errors import SettingError
from dps_ros.goals.base.goal import Features, Tracking, Workspace, features_setting
from dps_ros.maths.arrays import Array


@dataclass(frozen=True)
class PatternSettings:
    """The keys of `pattern`."""

    poses: tuple[tuple[float, ...], ...] = setting(
        REQUIRED,
        "After the start, rows of a time (s) and a place as in `target`. For a vehicle, each may "
        "end with a heading (rad).",
    )
    radius: float = setting(1.0, "The size of an error that matters (m).", above=0)
    duration: float | None = setting(
        None,
        "The length of an episode (s). By default until the last pose.",
        above=0,
        at_most=86400,
    )
    features: Features = features_setting()


class Pattern(Tracking):
    """Timed poses, scored by minus the RMS distance from a point that moves evenly between them."""

    Settings = PatternSettings
    reference_key = duration_key = "poses"

    def __init__(self, settings: PatternSettings, workspace: Workspace) -> None:
        if set(map(len, settings.poses)) not in ({4}, {5}):
            raise SettingError("poses", "expected rows of 4 numbers each, or of 5 each")
        super().__init__(settings, workspace)
        self._poses = np.array(settings.poses)
        self.duration = settings.duration or settings.poses[-1][0]
        self._times = np.append(0, self._poses[:, 0])
        if (np.diff(self._times) <= 0).any():
            raise SettingError("poses", "their times must be above 0, and rise")

    def reference(self, times: Array) -> Array:
        places = np.vstack([self.start, self._poses[:, 1:4]])
        return np.transpose([np.interp(times, self._times, axis) for axis in places.T])

    def heading(self, times: Array) -> Array | None:
        given = self._poses.shape[1] > 4
        return np.interp(times, self._times[1:], self._poses[:, 4]) if given else None
