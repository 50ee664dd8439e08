"""The common form into which every kind of vehicle log is first read."""

from typing import Literal, NamedTuple

from dps_ros.logs.log import Series

CommandKind = Literal["cmd_vel", "wrench", "pwm", "thrusters", "newtons", "fins", "helm"]


class Drive(NamedTuple):
    """A vehicle's log in the frames and the channels of the robot that made it."""

    state: Series
    """Odometry's 13 values, with NaN for velocities or rates that the log lacks."""
    command: Series
    kind: CommandKind
    """What the commands are. A twist or a wrench has six values. The others have one a channel: PWM
    (µs), set-points in `plant.thruster_unit`, or forces (N). `fins` is a propeller and each fin's
    angle (rad), and `helm` a propeller, a rudder to port and planes that raise the nose (rad)."""
    notes: tuple[str, ...]
    convention: dict[str, bool] | None = None
    """The state's `world` and `ned`, where the format fixes them and `plant` has no say."""
    channels: tuple[int, ...] | None = None
    """Each thruster's channel from 1, negative if it is reversed, where the log itself tells."""
    has_rate: bool = False
    """Whether a torpedo's propeller is given by its rate (1/s), and not as a set-point."""
    heading: Literal["known", "yaw", "heading"] = "known"
    """What a table calls its heading, unless that is known not to be a compass's."""
