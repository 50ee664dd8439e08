"""The keys that every robot has."""

from dataclasses import dataclass

from dps_ros.errors import SettingError
from dps_ros.schema import Triple, setting
from dps_ros.tasks.task import Safety

MAX_STEPS = 20_000


@dataclass(frozen=True)
class RobotSettings:
    """A robot repeats each key with a default and a description of its own."""

    start: Triple
    target: Triple
    radius: float
    duration: float
    control_rate: float
    kp: float
    kd: float
    pd_limit: float

    def __post_init__(self) -> None:
        if not 1 <= round(self.duration * self.control_rate) <= MAX_STEPS:
            cause = f"must last from 1 to {MAX_STEPS} periods of control_rate"
            raise SettingError("duration", cause)


@dataclass(frozen=True)
class RobotSafety(Safety):
    max_stray: float | None = setting(
        1.0, "How far any parameter of an online trial may be from the current policy's.", above=0
    )
    max_correction: float = setting(1.0, "The limit on the correction, per axis (m/s).", at_least=0)
    max_command: float = setting(0.5, "The limit on the command, per axis (m/s).", above=0)
    fence: tuple[Triple, Triple] | None = setting(
        None,
        "The lowest and highest corner of the box to stay in (m). By default 10 m beyond "
        "the start and the target.",
    )
    start_tolerance: float = setting(
        0.3, "How far from the start an episode may begin, per axis (m).", above=0
    )
    rest_tolerance: float = setting(
        0.1, "How fast the robot may move as an episode begins, per axis (m/s).", above=0
    )
    state_timeout: float = setting(
        0.4,
        "A longer silence, or gap between stamps, stops the robot and voids the episode (s).",
        above=0,
        at_most=60,
    )


@dataclass(frozen=True)
class Sensing:
    sensor_noise: float = setting(
        0.0, "Standard deviation of each position reading; half of it on velocities.", at_least=0
    )
    sensor_delay: float = setting(0.0, "The age of each reading (s).", at_least=0, at_most=5)
