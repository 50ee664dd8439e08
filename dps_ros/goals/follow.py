"""Keep an offset from a target that moves."""

from dataclasses import dataclass
from typing import Literal

from dps_ros.config.schema import Triple, setting
from dps_ros.goals.base.goal import Features, features_setting
from dps_ros.goals.base.heading import LookAt, heading_setting, headings_of
from dps_ros.goals.base.pursuing import Pursuing, timeout_setting
from dps_ros.maths.arrays import Array


@dataclass(frozen=True)
class FollowSettings:
    """The keys of `follow`."""

    offset: Triple = setting((0.0, 0.0, 0.0), "Where to be, in the target's own axes (m).")
    speed: float = setting(0.25, "How fast it closes on that place at first (m/s).", at_least=1e-6)
    heading: float | Literal["start", "target", "track", "free"] | LookAt = heading_setting(
        more="towards the `target`, along its x axis with `track`, "
    )
    radius: float = setting(1.0, "It succeeds if the error always stays below this (m).", above=0)
    duration: float = setting(60.0, "How long it follows (s).", above=0, at_most=86400)
    timeout: float = timeout_setting()
    features: Features = features_setting()


class Follow(Pursuing):
    """Minus the RMS distance from a point that closes on the target's offset, then keeps it."""

    Settings = FollowSettings

    def heading(self, times: Array) -> Array | float | None:
        if self.settings.heading in ("target", "track"):
            return None
        return headings_of(self.settings.heading, self.reference, times)
