"""Station keeping."""

from dataclasses import dataclass

from dps_ros.goals.base.goal import (
    Features,
    TargetGoal,
    TargetSettings,
    Tracking,
    features_setting,
    miss_text,
)
from dps_ros.goals.base.motion import Motion


@dataclass(frozen=True)
class HoldSettings(TargetSettings):
    """The keys of `hold`."""

    features: Features = features_setting("constant")


class Hold(Tracking, TargetGoal):
    """Station keeping: minus the RMS error. It succeeds if the second half is in the radius."""

    Settings = HoldSettings
    repeats = True

    def succeeded(self, motion: Motion) -> bool:
        return bool(motion.distances[len(motion.distances) // 2 :].max() < self.length_scale)

    def shortfall(self, motion: Motion) -> str:
        half = len(motion.distances) // 2
        worst = half + int(motion.distances[half:].argmax())
        return miss_text("in the second half", motion, worst, self.length_scale)
