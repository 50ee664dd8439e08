"""The robot's own position controller as the base, for `plant.command: setpoint`."""

from dataclasses import dataclass

from dps_ros.config.schema import setting
from dps_ros.controllers.pid import Gain, Pid

SETPOINT_GAIN = 1.0
"""The rate at which a set-point closes on its reference (1/s), equal to ArduSub's own gain."""


@dataclass(frozen=True)
class AutopilotSettings:
    """The keys of `autopilot`."""

    limit: Gain = setting(1.0, "The speed limit on each axis (m/s).", above=0)

    @property
    def kp(self) -> float:
        """The fixed gain (1/s). No other would leave the robot's position out of its set-point."""
        return SETPOINT_GAIN


class Autopilot(Pid):
    """The robot's own position loop, modelled as limit(v_ref + k e), where e = p_ref - p.

    A `SetpointGenerator` takes the measured position out again, so the robot is sent the reference.
    """

    Settings = AutopilotSettings
    label = "the autopilot"
    terms = ("kp",)
