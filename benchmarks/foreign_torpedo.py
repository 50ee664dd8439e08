"""Torpedoes that share no equations with our model.

Each is a set of hydrodynamic derivatives in Prestero's form, drawn widely around his REMUS, with
Euler angles and no roll. Unlike our data sheet it has the whole Munk moment, lift in sway, coupled
added masses, and fins with a rate limit, backlash and a crooked zero. Its autopilot is its own.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

from dps_ros.control.goal_task import GoalTask
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel
from dps_ros.mission.mission import Mission
from dps_ros.robots.dynamics import Dynamics, DynamicsKernels

_STEP = 0.0125
# After the state. The first of each pair is of the level plane, and the second of the upright one.
_U, _SIDE, _RATE, _FIN, _SERVO, _SUM, _ANGLE = 12, 13, 15, 17, 19, 21, 23
_SPIN, _CLOCK, _PHASE = 25, 26, 27
_SIZE = _PHASE + 4


class Torpedo(NamedTuple):
    """In SI units. Both planes have the same derivatives, for a slip v and a rate r towards it."""

    mass: float
    added: tuple[float, float, float]
    """Sideways, in turn, and between the two."""
    inertia: float
    drag: float
    cross_flow: tuple[float, float]
    by_slip: tuple[float, float]
    """The force and the moment over u v."""
    by_rate: tuple[float, float]
    by_fin: tuple[float, float]
    righting: float
    buoyancy: float
    speed_scale: float
    spin_up: float
    fin_rate: float
    backlash: float
    crooked: float
    turn_loop: tuple[float, float, float]
    """Feed-forward, gain and integral gain."""
    pitch_loop: tuple[float, float, float]
    """Gain, damping, and the integral gain on the rate of climb."""
    current: tuple[float, float]
    gusts: float
    compass: float
    sensor_noise: float
    sensor_delay: float
    by_hand: bool = False
    """Whether a command has the planes' and the rudder's angles, in place of its two rates."""


def draw_torpedo(seed: int) -> Torpedo:
    """In a current of 0.2 to 0.5 m/s, within 40° of across lines that run east."""
    rng = np.random.default_rng([seed, 26])

    def near(value: float, factor: float = 1.25) -> float:
        return float(value * factor ** rng.uniform(-1, 1))

    fins, speed = near(0.6, 1.6), rng.uniform(0.2, 0.5)
    bearing = rng.choice([-1, 1]) * math.pi / 2 + rng.uniform(-0.7, 0.7)
    return Torpedo(
        mass=near(32, 1.15),
        added=(near(35.5), near(4.9), near(1.9)),
        inertia=near(3.5),
        drag=near(5.0),
        cross_flow=(near(400, 2), near(50, 2)),
        by_slip=(near(-28.6), near(-20)),
        by_rate=(near(5.2), near(-4)),
        by_fin=(-9.6 * fins, 6.2 * fins),
        righting=near(5.9),
        buoyancy=rng.uniform(0.5, 5),
        speed_scale=near(1, 1.12),
        spin_up=near(0.8, 1.8),
        fin_rate=near(0.5, 1.5),
        backlash=rng.uniform(0, 0.01),
        crooked=rng.normal(0, 0.015),
        turn_loop=(rng.uniform(0, 0.4) / fins, near(1.0, 1.4) / fins, rng.choice([0, near(0.3)])),
        pitch_loop=(near(1.2) / fins, near(1.0) / fins, near(0.12, 1.5)),
        current=(speed * math.cos(bearing), speed * math.sin(bearing)),
        gusts=rng.uniform(0, 0.04),
        compass=rng.normal(0, 0.02),
        sensor_noise=rng.uniform(0.01, 0.08),
        sensor_delay=rng.uniform(0.1, 0.6),
    )


@kernel
def _helm(plant: Torpedo, body: Array, command: Array, dt: float) -> None:
    ahead, gain, integral = plant.turn_loop
    stiffness, damping, trim = plant.pitch_loop
    running = 1.0 if command[0] > 0 else 0.0
    turn, climb = command[3] - body[_RATE], command[2] - body[8]
    body[_SUM] = running * min(max(body[_SUM] + dt * integral * turn, -0.15), 0.15)
    body[_SUM + 1] = running * min(max(body[_SUM + 1] + dt * trim * climb, -0.3), 0.3)
    pitch = min(max(command[2] / max(command[0], 0.5) + body[_SUM + 1], -0.45), 0.45)
    wanted = (
        ahead * command[3] + gain * turn + body[_SUM],
        stiffness * (pitch - body[_ANGLE + 1]) - damping * body[_RATE + 1],
    )
    wanted = (command[3], command[2]) if plant.by_hand else wanted
    for i in range(2):
        gap = running * min(max(wanted[i], -0.24), 0.24) - body[_SERVO + i]
        servo = body[_SERVO + i] + min(max(gap, -plant.fin_rate * dt), plant.fin_rate * dt)
        body[_SERVO + i] = servo
        body[_FIN + i] = min(max(body[_FIN + i], servo - plant.backlash), servo + plant.backlash)
    body[_SPIN] += dt * (plant.speed_scale * min(command[0], 2.6) - body[_SPIN]) / plant.spin_up


@kernel
def _advance(data: None, plant: Torpedo, body: Array, command: Array, seconds: float) -> None:
    count = max(math.ceil(seconds / _STEP - 1e-9), 1)
    dt, (sideways, turning, between) = seconds / count, plant.added
    heavy, slow = plant.mass + sideways, plant.inertia + turning
    east, north = plant.current
    for i in range(2):
        east += plant.gusts * math.sin((0.07 + 0.13 * i) * body[_CLOCK] + body[_PHASE + i])
        north += plant.gusts * math.sin((0.05 + 0.12 * i) * body[_CLOCK] + body[_PHASE + 2 + i])
    body[_CLOCK] += seconds
    for _ in range(count):
        _helm(plant, body, command, dt)
        u, spin = body[_U], body[_SPIN]
        rise, level = math.sin(body[_ANGLE + 1]), math.cos(body[_ANGLE + 1])
        lift = plant.buoyancy if body[2] < 0 else 0.0
        push = plant.drag * (1.8 * spin * spin - 0.8 * spin * u - u * abs(u)) + lift * rise
        for i in range(2):
            v, r, fin = body[_SIDE + i], body[_RATE + i], body[_FIN + i] + plant.crooked * (1 - i)
            force = u * (
                plant.by_slip[0] * v
                + (plant.by_rate[0] - plant.mass) * r
                + plant.by_fin[0] * u * fin
            )
            moment = u * (plant.by_slip[1] * v + plant.by_rate[1] * r + plant.by_fin[1] * u * fin)
            force += i * lift * level - plant.cross_flow[0] * v * abs(v)
            moment -= i * plant.righting * rise + (plant.cross_flow[1] * abs(r) + 0.3) * r
            body[_SIDE + i] += dt * (slow * force + between * moment) / (heavy * slow - between**2)
            body[_RATE + i] += dt * (heavy * moment + between * force) / (heavy * slow - between**2)
            push += heavy * v * r
        body[_U] += dt * push / (1.03 * plant.mass)
        body[_ANGLE] += dt * body[_RATE] / level
        body[_ANGLE + 1] += dt * body[_RATE + 1]
        cos, sin = math.cos(body[_ANGLE]), math.sin(body[_ANGLE])
        forward = u * level - body[_SIDE + 1] * rise
        body[6] = east + cos * forward - sin * body[_SIDE]
        body[7] = north + sin * forward + cos * body[_SIDE]
        body[8] = u * rise + body[_SIDE + 1] * level
        if body[2] >= 0 and body[8] > 0:
            body[_SIDE + 1], body[8] = -u * rise / level, 0.0
        for axis in range(3):
            body[axis] += dt * body[6 + axis]
    heading = body[_ANGLE]
    body[3], body[5] = heading + plant.compass * math.sin(heading + 1), -body[_ANGLE + 1]
    body[9] = body[_RATE]
    body[10], body[11] = math.sin(heading) * body[_RATE + 1], -math.cos(heading) * body[_RATE + 1]


class ForeignDynamics(Dynamics):
    """It takes a `Torpedo` as its conditions."""

    kernels = DynamicsKernels(_advance)

    def record(self, conditions: Torpedo) -> Torpedo:
        return conditions

    def body_at(self, conditions: Torpedo, pose: Array) -> Array:
        body = np.zeros(_SIZE)
        body[:3], body[6:9] = pose[:3], pose[3:6]
        east, north = pose[3:5] - conditions.current
        body[3] = body[_ANGLE] = math.atan2(north, east)
        body[_U] = body[_SPIN] = math.hypot(east, north)
        return body

    def first_body(self, conditions: Torpedo, start: Array, rng: np.random.Generator) -> Array:
        body = self.body_at(conditions, start)
        body[_PHASE:] = rng.uniform(0, math.tau, 4)
        return body


def foreign_task(mission: Mission) -> GoalTask:
    """The mission's goal, controller and limits on that torpedo."""
    task = copy.copy(mission.robot_task)
    task.robot = copy.copy(task.robot)
    task.robot.dynamics = ForeignDynamics(task.axes)
    return GoalTask(task, mission.reference)
