"""Arrive at a target along its x axis."""

import math
from dataclasses import dataclass

from dps_ros.config.schema import setting
from dps_ros.goals.base.goal import Features, features_setting
from dps_ros.goals.base.motion import Motion
from dps_ros.goals.base.pursuing import Pursuing, timeout_setting


@dataclass(frozen=True)
class DockSettings:
    """The keys of `dock`."""

    speed: float = setting(0.1, "How fast it closes on the target (m/s).", at_least=1e-3, at_most=1)
    distance: float = setting(1.5, "How far before the target it lines up (m).", above=0)
    radius: float = setting(0.1, "How near counts as docked, and the funnel's there (m).", above=0)
    funnel: float = setting(
        0.25, "The angle between the funnel's wall and its axis (rad).", at_least=0, below=1.5
    )
    tries: int = setting(10, "It fails once it has backed off so often.", at_least=1)
    duration: float = setting(300.0, "It begins no try after this long (s).", above=0, at_most=3600)
    timeout: float = timeout_setting()
    features: Features = features_setting()

    def width_at(self, distance: float) -> float:
        """The funnel's radius at that `distance` before the target (m)."""
        return self.radius + max(distance, 0.0) * math.tan(self.funnel)


class Dock(Pursuing):
    """Docking, scored by minus the RMS distance from a point that lines up, closes or backs off."""

    Settings = DockSettings

    def succeeded(self, motion: Motion) -> bool:
        """Always true, since the executor fails a dock that does not end docked."""
        return True
