"""A three-joint arm that carries a payload: a turntable, a shoulder and an elbow.

The body is [angles, rates, the velocity loops' integral torques], moved by semi-implicit Euler
steps. Each link has its mass at its middle and a rod's inertia about every axis; the payload is a
point at the tip.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from dps_ros.config.schema import Triple, setting
from dps_ros.errors import SettingError
from dps_ros.limits.obstacle import Obstacle, Obstacles
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import as_record, compiled, inlined, kernel, record_type
from dps_ros.maths.numerics import clip, substeps
from dps_ros.robots.arms.jointed import JointedArm, JointHandling
from dps_ros.robots.axes import Axes
from dps_ros.robots.dynamics import Dynamics, DynamicsKernels, Sensing
from dps_ros.robots.picture import Picture
from dps_ros.robots.task_space import TaskKernels, TaskSpace

PHYSICS_STEP = 0.005
"""The longest integration step (s)."""
GRAVITY = 9.81
_TABLE = ((-math.inf, -math.inf, -math.inf), (math.inf, math.inf, 0.0))
Pair = tuple[float, float]


@dataclass(frozen=True)
class ArmLayout:
    """The arm's dimensions and masses. They can be measured, so are the same on every plant."""

    shoulder_height: float = setting(0.3, "The shoulder's height above the table (m).", above=0)
    link_lengths: Pair = setting((0.45, 0.4), "Upper arm and forearm (m).", above=0)
    link_masses: Pair = setting((2.0, 1.5), "Upper arm and forearm (kg).", above=0)
    turntable_inertia: float = setting(0.3, "The turntable's own inertia (kg m²).", above=0)


@dataclass(frozen=True)
class ArmSettings(ArmLayout):
    """The arm's keys under `task`."""

    wall: tuple[Triple, Triple] = setting(
        ((0.4, -0.03, 0.0), (1.0, 0.03, 0.4)), "The wall's lowest and highest corner (m)."
    )
    clearance: float = setting(
        0.07, "The payload's centre this near the wall or table aborts the episode (m).", at_least=0
    )
    joints: tuple[str, str, str] = setting(
        ("turntable", "shoulder", "elbow"),
        "The names in `joint_states`, in the order of the velocity controller's `joints`.",
    )
    travel_pose: Pair = setting(
        (1.1, -0.9), "Shoulder and elbow that clear the wall, for `reset: home` (rad)."
    )

    def __post_init__(self) -> None:
        if len(set(self.joints)) < len(self.joints):
            raise SettingError("joints", "names one joint twice")
        if any(low > high for low, high in zip(*self.wall, strict=True)):
            raise SettingError("wall", "expected the lowest corner first")


@dataclass(frozen=True)
class ArmConditions(Sensing):
    """The arm's load and its drives."""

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


@compiled
def moments(arm: ArmLayout, payload: float) -> tuple[float, ...]:
    """The mass moments that the arm's equations of motion need, with a `payload` in kg.

    The masses lie at distances a along the upper arm and b along the forearm. The result is the
    sums of m a², m b², m a b (kg m²), m a and m b (kg m), and the two links' own inertias.
    """
    upper, fore = arm.link_lengths
    upper_mass, fore_mass = arm.link_masses
    return (
        (upper_mass / 4 + fore_mass + payload) * upper**2,
        (fore_mass / 4 + payload) * fore**2,
        (fore_mass / 2 + payload) * upper * fore,
        (upper_mass / 2 + fore_mass + payload) * upper,
        (fore_mass / 2 + payload) * fore,
        upper_mass * upper**2 / 12,
        fore_mass * fore**2 / 12,
    )


@inlined
def _drive(load: ArmConditions, joint: int, body: Array, wanted: float, dt: float) -> float:
    """A joint's net torque (N m): a PI velocity loop with clamping anti-windup, less friction."""
    error = wanted - body[3 + joint]
    demand = load.velocity_gain[joint] * error + body[6 + joint]
    torque = clip(demand, load.max_torque[joint])
    if torque == demand:
        body[6 + joint] += load.integral_gain[joint] * error * dt
    return float(torque - load.friction * body[3 + joint])


@kernel
def advance(
    arm: ArmLayout, load: ArmConditions, body: Array, command: Array, seconds: float
) -> None:
    """Integrate `body` in place, by Lagrange's equations in the links' angles of elevation."""
    aa, bb, ab, a, b, upper_inertia, fore_inertia = moments(arm, load.payload)
    count = substeps(seconds, PHYSICS_STEP)
    dt = seconds / count
    for _ in range(count):
        turn_torque = _drive(load, 0, body, command[0], dt)
        shoulder_torque = _drive(load, 1, body, command[1], dt)
        elbow_torque = _drive(load, 2, body, command[2], dt)
        cos1, sin1 = math.cos(body[1]), math.sin(body[1])
        cos2, sin2 = math.cos(body[1] + body[2]), math.sin(body[1] + body[2])
        turn_rate, rate1, rate2 = body[3], body[4], body[4] + body[5]

        inertia = aa * cos1**2 + bb * cos2**2 + 2 * ab * cos1 * cos2
        inertia += arm.turntable_inertia + upper_inertia + fore_inertia
        # Half the derivative of that inertia by each link's angle.
        slope1, slope2 = -sin1 * (aa * cos1 + ab * cos2), -sin2 * (bb * cos2 + ab * cos1)
        turning = (turn_torque - 2 * (slope1 * rate1 + slope2 * rate2) * turn_rate) / inertia

        coupling, swing = ab * (cos1 * cos2 + sin1 * sin2), ab * (sin2 * cos1 - cos2 * sin1)
        net1 = shoulder_torque - elbow_torque - GRAVITY * a * cos1
        net1 += swing * rate2**2 + slope1 * turn_rate**2
        net2 = elbow_torque - GRAVITY * b * cos2 - swing * rate1**2 + slope2 * turn_rate**2
        inertia1, inertia2 = aa + upper_inertia, bb + fore_inertia
        determinant = inertia1 * inertia2 - coupling**2
        lifting1 = (inertia2 * net1 - coupling * net2) / determinant
        lifting2 = (inertia1 * net2 - coupling * net1) / determinant

        body[3] += dt * turning
        body[4] += dt * lifting1
        body[5] += dt * (lifting2 - lifting1)
        for joint in range(3):
            body[joint] += dt * body[3 + joint]


@kernel
def tip(arm: ArmLayout, state: Array) -> Triple:
    """The payload's position (m), by forward kinematics."""
    upper, fore = arm.link_lengths
    reach = upper * math.cos(state[1]) + fore * math.cos(state[1] + state[2])
    height = arm.shoulder_height + upper * math.sin(state[1]) + fore * math.sin(state[1] + state[2])
    return reach * math.cos(state[0]), reach * math.sin(state[0]), height


class ArmDynamics(Dynamics):
    """The three-joint arm's model: rigid links, and a velocity loop in each joint."""

    kernels = DynamicsKernels(advance)

    def record(self, conditions: ArmConditions) -> ArmConditions:
        return as_record(ArmRecord, conditions)

    def body_at(self, conditions: ArmConditions, pose: Array) -> Array:
        body = np.zeros(9)
        body[:3] = pose[:3]
        # The drives have been holding the arm up, so their integrals carry its weight.
        a, b = moments(self.data, conditions.payload)[3:5]
        body[8] = GRAVITY * b * math.cos(body[1] + body[2])
        body[7] = GRAVITY * a * math.cos(body[1]) + body[8]
        return body


class ArmSpace(TaskSpace):
    """The three-joint arm's task space, which is its joint space."""

    kernels = TaskKernels(tip)

    def diameter(self, fence: Array) -> float:
        return float(2 * sum(self.data.link_lengths))


class ArmHandling(JointHandling):
    """The arm's handling: it comes home in `travel_pose`."""

    def __init__(self, axes: Axes, travel_pose: Pair) -> None:
        super().__init__(axes)
        self._travel_pose = travel_pose

    def way_home(self, state: Array, start: Array) -> list[Array]:
        """Waypoints up, across and down, since the straight path may lead through the wall."""
        turns = (state[0], start[0])
        return [*(np.array([turn, *self._travel_pose]) for turn in turns), start]


class ArmPicture(Picture):
    """The three-joint arm drawn as lines from the table to the payload."""

    def __init__(self, space: TaskSpace) -> None:
        super().__init__(space)
        self._arm = space.data

    def outline(self, state: Array) -> Array:
        shoulder = np.array([0, 0, self._arm.shoulder_height])
        level, rise = math.cos(state[1]), math.sin(state[1])
        upper_arm = np.array([level * math.cos(state[0]), level * math.sin(state[0]), rise])
        elbow = shoulder + self._arm.link_lengths[0] * upper_arm
        return np.vstack([np.zeros(3), shoulder, elbow, super().outline(state)])

    def attitude(self, state: Array) -> Triple:
        return float(state[0]), 0.0, 0.0


class Arm(JointedArm):
    """A three-joint arm. Its default task is to swing a payload over a wall and hold it there."""

    Settings = ArmSettings
    Conditions = ArmConditions
    preset: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "task": {
            "goal": "carry",
            "start": [-1.0, 0.25, -0.8],
            "target": [1.0, 0.25, -0.8],
            "radius": 0.05,
            "duration": 6.0,
            "control_rate": 20.0,
        },
        "controller": {"kp": 2.0, "kd": 0.1, "limit": 1.0},
        "safety": {
            "max_correction": 2.0,
            "max_command": 1.5,
            "fence": [[-2.0, -0.5, -2.5], [2.0, 1.8, 1.0]],
            "start_tolerance": 0.05,
            "max_jump": 0.1,
            "max_fix": 0.0,
        },
    }
    is_from_paper = True

    def __init__(self, settings: ArmSettings) -> None:
        super().__init__(settings)
        self.axes = axes = Axes(settings.joints)
        self.dynamics, self.space = ArmDynamics(axes), ArmSpace(axes)
        self.dynamics.data = self.space.data = as_record(LayoutRecord, settings)
        self.space.lever = axes.count * sum(settings.link_lengths)
        self.handling = ArmHandling(axes, settings.travel_pose)
        self.picture = ArmPicture(self.space)
        self.obstacles = [
            Obstacle(name, corners, settings.clearance)
            for name, corners in (("wall", settings.wall), ("table", _TABLE))
        ]
        self.limits = [Obstacles(self.obstacles, "payload")]

    def default_ranges(self, conditions: ArmConditions) -> dict[str, Any]:
        return {
            "payload": [max(0.5 * conditions.payload, 0.05), 2 * conditions.payload],
            "friction": [0.5 * conditions.friction, 2 * conditions.friction],
        }

    def check(self, conditions: ArmConditions, places: Array) -> None:
        aa, bb, ab, _, _, upper, fore = moments(self.dynamics.data, conditions.payload)
        inertia = np.zeros((3, 3))  # At its least: the arm straight up.
        inertia[0, 0] = self.settings.turntable_inertia + upper + fore
        inertia[1:, 1:] = bb + fore + np.array([[aa + upper + 2 * ab, ab], [ab, 0]])
        damping = np.diag(conditions.velocity_gain) + conditions.friction * np.eye(3)
        if np.abs(np.linalg.eigvals(np.linalg.solve(inertia, damping))).max() * PHYSICS_STEP > 2:
            cause = "with this friction is too high for so light an arm to be simulated"
            raise SettingError("velocity_gain", cause)
