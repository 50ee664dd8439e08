"""A base controller in the user's own node, which publishes its command on `base_cmd_vel`."""

from dataclasses import dataclass

from dps_ros.config.schema import setting
from dps_ros.controllers.pid import Gain, PdGains, Pid


@dataclass(frozen=True)
class ExternalSettings(PdGains):
    """The gains of the stand-in, and how long the node may be silent."""

    ki: Gain = setting(0.0, "The gain on the error's integral (1/s²).", at_least=0)
    timeout: float = setting(
        0.4,
        "A longer silence on `base_cmd_vel` stops the robot and voids the episode (s).",
        above=0,
        at_most=60,
    )


class External(Pid):
    """A controller in another node. A PID with these gains stands for it in the simulation."""

    Settings = ExternalSettings
    label = "controller"
    remote = True
