"""The arm's keys. Its joints are a turntable, a shoulder and an elbow."""

from dataclasses import dataclass

from dps_ros.compiled import record_type
from dps_ros.errors import SettingError
from dps_ros.schema import Triple, setting
from dps_ros.tasks.robot.settings import RobotSafety, RobotSettings, Sensing

Pair = tuple[float, float]


@dataclass(frozen=True)
class ArmLayout:
    """What can be measured with a ruler and scales, and so is the same on every plant."""

    shoulder_height: float = setting(0.3, "The shoulder's height above the table (m).", above=0)
    link_lengths: Pair = setting((0.45, 0.4), "Upper arm and forearm (m).", above=0)
    link_masses: Pair = setting((2.0, 1.5), "Upper arm and forearm (kg).", above=0)
    turntable_inertia: float = setting(0.3, "The turntable's own inertia (kg m²).", above=0)
    wall: tuple[Triple, Triple] = setting(
        ((0.4, -0.03, 0.0), (1.0, 0.03, 0.4)), "The wall's lowest and highest corner (m)."
    )
    clearance: float = setting(
        0.07, "The payload's centre this near the wall or table aborts the episode (m).", at_least=0
    )


@dataclass(frozen=True)
class ArmSettings(ArmLayout, RobotSettings):
    start: Triple = setting((-1.0, 0.25, -0.8), "The joints at the start; 0 is level (rad).")
    target: Triple = setting((1.0, 0.25, -0.8), "The joints at the goal (rad).")
    radius: float = setting(0.05, "How near the payload must be to the goal (m).", above=0)
    duration: float = setting(6.0, "The length of an episode (s).", above=0, at_most=3600)
    control_rate: float = setting(20.0, "Commands a second (Hz).", at_least=1, at_most=1000)
    kp: float = setting(2.0, "The PD controller's gain on the angle (1/s).", at_least=0)
    kd: float = setting(0.1, "The PD controller's gain on the velocity.", at_least=0)
    pd_limit: float = setting(1.0, "The limit on the PD term, per joint (rad/s).", above=0)
    joints: tuple[str, str, str] = setting(
        ("turntable", "shoulder", "elbow"),
        "The names in `joint_states`, in the order of the velocity controller's `joints`.",
    )
    travel_pose: Pair = setting(
        (1.1, -0.9), "Shoulder and elbow that clear the wall, for `reset: home` (rad)."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(set(self.joints)) < len(self.joints):
            raise SettingError("joints", "names one joint twice")
        if any(low > high for low, high in zip(*self.wall, strict=True)):
            raise SettingError("wall", "expected the lowest corner first")


@dataclass(frozen=True)
class ArmSafety(RobotSafety):
    max_correction: float = setting(
        2.0, "The limit on the correction, per joint (rad/s).", at_least=0
    )
    max_command: float = setting(1.5, "The limit on the command, per joint (rad/s).", above=0)
    fence: tuple[Triple, Triple] | None = setting(
        ((-2.0, -0.5, -2.5), (2.0, 1.8, 1.0)), "The lower and upper joint limits (rad)."
    )
    start_tolerance: float = setting(
        0.05, "How far from the start an episode may begin, per joint (rad).", above=0
    )
    rest_tolerance: float = setting(
        0.1, "How fast the arm may move as an episode begins, per joint (rad/s).", above=0
    )


@dataclass(frozen=True)
class ArmConditions(Sensing):
    payload: float = setting(1.0, "The mass carried (kg).", at_least=0.05)
    friction: float = setting(1.0, "Viscous friction in each joint (N m s).", at_least=0)
    max_torque: Triple = setting((12.0, 31.0, 16.0), "The limit on each joint (N m).", above=0)
    velocity_gain: Triple = setting(
        (25.0, 20.0, 5.0), "Each velocity loop's proportional gain (N m s).", at_least=0
    )
    integral_gain: Triple = setting(
        (60.0, 120.0, 40.0), "Each velocity loop's integral gain (N m).", at_least=0
    )


LayoutRecord = record_type("LayoutRecord", ArmLayout)
ArmRecord = record_type("ArmRecord", ArmConditions)
