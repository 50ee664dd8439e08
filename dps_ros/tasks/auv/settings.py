"""The AUV's keys. Mass, drag and thruster lag are those of UWSim's Girona 500."""

from dataclasses import dataclass

from dps_ros.compiled import record_type
from dps_ros.errors import SettingError
from dps_ros.schema import Triple, setting
from dps_ros.tasks.robot.settings import RobotSettings, Sensing


@dataclass(frozen=True)
class AuvSettings(RobotSettings):
    start: Triple = setting((0.0, 0.0, 0.0), "Where each episode begins, at rest (m, ENU).")
    target: Triple = setting((4.0, 1.0, -4.8), "The point to stay near (m, ENU; 0 is the surface).")
    radius: float = setting(1.0, "How near counts as there: the paper's D (m).", above=0)
    duration: float = setting(24.0, "The length of an episode (s).", above=0, at_most=3600)
    control_rate: float = setting(10.0, "Commands a second (Hz).", at_least=1, at_most=1000)
    kp: float = setting(0.5, "The PD controller's gain on the distance (1/s).", at_least=0)
    kd: float = setting(0.3, "The PD controller's gain on the velocity.", at_least=0)
    pd_limit: float = setting(0.5, "The limit on the PD term, per world axis (m/s).", above=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("start", "target"):
            if getattr(self, key)[2] > 0:
                raise SettingError(key, "is above the surface; z is negative under water (ENU)")


@dataclass(frozen=True)
class AuvConditions(Sensing):
    current: Triple = setting(
        (-0.55, 0.05, 0.0), "The current below the layer (m/s, ENU).", at_least=-10, at_most=10
    )
    layer_depth: float = setting(2.0, "The depth at which the current begins (m).", at_least=0)
    current_noise: float = setting(
        0.0, "Each episode scales the current by 1 + this N(0, 1).", at_least=0, at_most=1
    )
    current_growth: float = setting(
        0.0,
        "The share by which the current grows each metre below the layer.",
        at_least=-1,
        at_most=1,
    )
    current_turn: float = setting(0.0, "How the current turns below the layer (rad/m).")
    heading: float = setting(0.0, "The heading at the start (rad, from east towards north).")
    mass: float = setting(98.0, "The vehicle's mass; it is neutrally buoyant (kg).", above=0)
    added_mass: float = setting(49.0, "The water it carries along, on each axis (kg).", at_least=0)
    drag: float = setting(148.0, "Quadratic drag per body axis (N s²/m²).", at_least=0)
    max_thrust: float = setting(30.0, "The limit on thrust per body axis (N).", above=0)
    thruster_lag: float = setting(0.2, "The thrusters' time constant (s).", above=0)
    thrust_feedforward: float = setting(
        148.0, "The drag that the velocity loop expects (N s²/m²).", at_least=0
    )
    thrust_gain: float = setting(300.0, "The velocity loop's gain (N s/m).", at_least=0)
    yaw_inertia: float = setting(16.0, "Inertia in yaw, with the water's (kg m²).", at_least=1)
    yaw_drag: float = setting(20.0, "Quadratic drag in yaw (N m s²).", at_least=0)
    yaw_gain: float = setting(40.0, "The yaw-rate loop's gain (N m s).", at_least=0)
    max_yaw_torque: float = setting(10.0, "The limit on torque in yaw (N m).", above=0)


AuvRecord = record_type("AuvRecord", AuvConditions)
