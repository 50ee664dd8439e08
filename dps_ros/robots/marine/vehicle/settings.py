"""A vehicle's keys: those of its data sheet, and those of the sea."""

from dataclasses import dataclass
from typing import Literal

from dps_ros.config.schema import REQUIRED, Triple, setting
from dps_ros.maths.compiled import record_type
from dps_ros.robots.marine.hull_settings import HullProperties, OpenWater, SheetHeader, Six

PerThruster = float | tuple[float, ...]
"""One value for all thrusters, or one for each."""


@dataclass(frozen=True, kw_only=True)
class Properties(HullProperties):
    """The values of a data sheet that a mission may change, and that calibration may fit."""

    thruster_limit: PerThruster = setting(
        REQUIRED, "The most that a thruster gives forwards: one value, or one each (N).", above=0
    )
    thruster_efficiency: PerThruster = setting(
        1.0,
        "The share of its demand that a thruster delivers: one, or one each.",
        at_least=0,
        at_most=2,
    )
    thruster_reverse: float = setting(
        1.0, "Thrust in reverse, as a share of that forwards.", at_least=0, at_most=1.5
    )
    thruster_dead_band: float = setting(0.0, "A smaller demand gives no thrust (N).", at_least=0)
    thruster_lag: float = setting(0.1, "The thrusters' time constant (s).", at_least=0, at_most=5)
    shared_saturation: float = setting(
        0.0,
        "With 0 each thruster is cut at its own limit. With 1 all level thrusters, and all upright "
        "ones, are scaled down together.",
        at_least=0,
        at_most=1,
    )
    velocity_gain: Six = setting(
        REQUIRED,
        "The velocity loop's gain on the six axes (N s/m, N m s). A sheet that leaves it out gets "
        "a well-damped loop.",
        at_least=0,
    )
    integral_rate: float = setting(
        0.4, "The velocity loop's integral gain over its gain (1/s); 0 for none.", at_least=0
    )
    feedforward: float = setting(
        1.0,
        "The share of the data sheet's drag that the velocity loop feeds forward.",
        at_least=0,
        at_most=5,
    )
    levelling_gain: float = setting(
        3.0, "The rate of roll and pitch that it asks for, for each radian (1/s).", at_least=0
    )
    autopilot: Literal["generic", "ardusub"] = setting(
        "generic",
        "The loop that turns a velocity into thrust. `ardusub` is ArduSub's GUIDED mode. It takes "
        "the keys below in place of the five above and `thruster_dead_band`.",
    )
    ardusub_velocity_p: float = setting(
        6.0,
        "ArduSub's `PSC_NE_VEL_P` or `PSC_VELXY_P`, which is 1 in older releases (1/s).",
        above=0,
        at_most=30,
    )
    ardusub_velocity_i: float = setting(
        0.5, "ArduSub's `PSC_NE_VEL_I` or `PSC_VELXY_I` (1/s²).", at_least=0, at_most=10
    )
    ardusub_climb_gain: float = setting(
        0.8,
        "The share of full output for an error of 1 m/s in the rate of climb: "
        "`2 * PSC_D_VEL_P * PSC_D_ACC_P`, or `PSC_VELZ_P * PSC_ACCZ_P / 5`.",
        above=0,
        at_most=20,
    )
    ardusub_climb_integral: float = setting(
        0.2,
        "ArduSub's `PSC_D_ACC_I / PSC_D_ACC_P` or `PSC_ACCZ_I / PSC_ACCZ_P` (1/s).",
        at_least=0,
        at_most=20,
    )
    ardusub_dead_band: float = setting(
        28.0, "A pulse this near to neutral gives no thrust (µs).", at_least=0, at_most=200
    )
    ardusub_curve: float = setting(
        0.5,
        "How thrust grows beyond the dead band: 0 in a line, 1 as a square.",
        at_least=0,
        at_most=1,
    )
    position_loop: bool = setting(
        False,
        "Whether its own position controller is around that loop. It follows `plant.command`, and "
        "takes the five keys below.",
    )
    position_gain: float = setting(
        1.0,
        "The velocity that it asks for, for each metre; `PSC_NE_POS_P` or `PSC_POSXY_P` (1/s).",
        above=0,
        at_most=10,
    )
    position_speed: float = setting(
        1.0, "Its level speed limit; `WP_SPD` or `WPNAV_SPEED` (m/s).", above=0
    )
    position_acceleration: float = setting(
        2.5,
        "The level acceleration to which it shapes a set-point; `WP_ACC` or `WPNAV_ACCEL` (m/s²).",
        above=0,
    )
    position_jerk: float = setting(
        5.0, "The same for the jerk; `PSC_NE_JERK` or `PSC_JERK_XY` (m/s³).", above=0
    )
    position_climb_jerk: float = setting(
        50.0, "That in depth; `PSC_D_JERK` or `PSC_JERK_Z` (m/s³).", above=0
    )


@dataclass(frozen=True)
class Thruster:
    """Where one thruster is, and which way it pushes."""

    position: Triple = setting(REQUIRED, "From the centre of gravity (m).")
    direction: Triple = setting(REQUIRED, "Of its force when it runs forwards; of any length.")


@dataclass(frozen=True, kw_only=True)
class Geometry(SheetHeader):
    """The values of a data sheet that are the same in the simulation and on the plant."""

    thrusters: tuple[Thruster, ...] = setting(REQUIRED, "Each one's `position` and `direction`.")


@dataclass(frozen=True, kw_only=True)
class VehicleConditions(Properties, OpenWater):
    """A hovering vehicle's model parameters: its data sheet, the sea, the tether and sensors."""

    tether_anchor: Triple = setting((0.0, 0.0, 0.0), "Where the tether is made fast (m, ENU).")
    tether_slack: float = setting(0.0, "Within this distance it does not pull (m).", at_least=0)
    tether_stiffness: float = setting(0.0, "Its pull for each metre further (N/m).", at_least=0)
    tether_drag: float = setting(
        0.0, "Its quadratic drag, for each metre from the anchor (N s²/m³).", at_least=0
    )


VehicleRecord = record_type("VehicleRecord", VehicleConditions)
