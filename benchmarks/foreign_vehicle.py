"""BlueROV2s as they are after a season at sea, written apart from the product's model.

Each has the ordinary faults: a weak thruster, a dead band, a weaker reverse, thrusters that
saturate together, net buoyancy, a tether, unknown gains, late commands, gusts and a soft layer.
Each also has at least three of `EFFECTS`, for which the fit has no term, and a shear that turns
otherwise than the fit's. Unlike the product's vehicle it stays level, its propellers' speed lags
and not their thrust, and it has a fixed mixer.
"""

import copy
import math
from typing import Any, NamedTuple

import numpy as np

from benchmarks import foreign_navigation
from benchmarks.foreign_sea import WAVES, eddies_at, swell_at
from dps_ros.control.goal_task import GoalTask
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import kernel
from dps_ros.mission.mission import Mission
from dps_ros.robots.dynamics import Dynamics, DynamicsKernels
from dps_ros.robots.marine.hovering import HoveringVehicle

EFFECTS = ("inflow_loss", "sag", "waves", "fix_drift")
Four = tuple[float, float, float, float]

_STEP = 0.02
_ARM = 0.164  # Of a level thruster, about the vertical (m).
_SURGE, _SWAY, _YAW = (1, 1, -1, -1), (1, -1, 1, -1), (1, -1, -1, 1)
# The body after its measured state of 12: the true place, u v w r, the loops' integrals, the five
# propellers, the battery's sag, the clock, eight random phases, and the commands on their way.
_PLACE, _NU, _INTEGRAL, _PROPELLER, _SAG, _CLOCK, _PHASE, _QUEUE = 12, 15, 19, 23, 28, 29, 30, 38
_QUEUED = 16
_CLIMB = _QUEUE + 4 * _QUEUED  # The rate that ArduSub has ramped to, at its stock 1 m/s².
_HEADING = _CLIMB + 1
# The five thrusts, their summed change (N), their summed power (N^1.5 s), the swell's phases, and
# the navigation's filter.
_THRUST = _HEADING + 1
_WEAR, _ENERGY, _SWELL = _THRUST + 5, _THRUST + 6, _THRUST + 7
_FILTER = _SWELL + WAVES
_ERROR = _FILTER + foreign_navigation.ERROR


class Plant(NamedTuple):
    """One vehicle in one sea."""

    mass: Four
    linear: Four
    quadratic: Four
    health: tuple[float, float, float, float, float]
    """Of the four level thrusters, and of the upright ones together."""
    reverse: float
    dead_band: float
    spin_up: float
    buoyancy: float
    tether: float
    gain: Four
    integral: float
    feedforward: float
    command_delay: float
    sensor_delay: float
    sensor_noise: float
    current: tuple[float, float]
    layer: float
    edge: float
    gusts: float
    inflow_loss: float
    """The share of its thrust that a propeller loses for each m/s of water that flows into it."""
    sag: float
    """The share that the battery loses under a lasting full load."""
    waves: float
    """The water's orbital speed at the surface (m/s)."""
    fix_drift: float
    """How far the position fix wanders (m)."""
    spiral: float
    """How far the current has turned, well below the layer (rad)."""
    compass: float = 0.0
    """The most that the hull's iron deflects its compass (rad)."""
    skid: float = 0.0
    """The share by which a payload makes its drag larger astern and to the right."""
    wash: float = 0.0
    """The share of its thrust that a stern thruster loses in the wash of the one ahead."""
    limit: float = 14.0
    """Of each thruster (N)."""
    guided: Four = (0.0, 0.0, 0.0, 0.0)
    """If not 0, a loop like ArduSub's: its level P and I, its P in depth and its P in heading."""
    swell: tuple[float, float, float] = (0.0, 6.0, 0.0)
    """As `swell_at` takes it."""
    eddies: float = 0.0
    """How much the current varies in place and time (m/s)."""
    has_filter: bool = False
    """Whether its state, and its own loop, are by `foreign_navigation`."""


def draw_plant(seed: int, speeds: tuple[float, float], bearing: float, layered: bool) -> Plant:
    """A random vehicle, in a current of one of `speeds` that flows roughly towards `bearing`."""
    rng = np.random.default_rng([seed, 11])

    def near(values: list[float], share: float) -> Any:
        return tuple((np.array(values) * rng.uniform(1 - share, 1 + share, len(values))).tolist())

    health = rng.uniform(0.92, 1.05, 5)
    health[rng.integers(4)] = rng.uniform(0.65, 0.9)
    speed, angle = rng.uniform(*speeds), bearing + rng.uniform(-0.2, 0.2)
    sizes = rng.uniform([0.15, 0.08, 0.04, 0.05], [0.35, 0.2, 0.12, 0.15])
    sizes[rng.permutation(len(EFFECTS))[: rng.integers(2)]] = 0
    return Plant(
        mass=near([19.86, 20.62, 32.18, 0.592], 0.2),
        linear=near([13.7, 5, 33, 0.2], 0.4),
        quadratic=near([141, 217, 190, 1.5], 0.2),
        health=tuple(health.tolist()),
        reverse=rng.uniform(0.7, 0.9),
        dead_band=rng.uniform(0.02, 0.08),
        spin_up=rng.uniform(0.08, 0.2),
        buoyancy=rng.uniform(-1, 4),
        tether=rng.uniform(0, 0.6),
        gain=near([80, 80, 100, 2], 0.45),
        integral=rng.uniform(0.1, 0.6) * float(rng.random() < 0.7),
        feedforward=rng.uniform(0, 1),
        command_delay=rng.uniform(0.04, 0.12),
        sensor_delay=rng.uniform(0.12, 0.2),
        sensor_noise=rng.uniform(0.01, 0.03),
        current=(speed * math.cos(angle), speed * math.sin(angle)),
        layer=rng.uniform(1.6, 2.4) if layered else -5.0,
        edge=rng.uniform(0.3, 0.7),
        gusts=rng.uniform(0.01, 0.025),
        spiral=rng.uniform(-0.4, 0.4) * layered,
        **dict(zip(EFFECTS, sizes.tolist(), strict=True)),
    )


def with_afterthoughts(plant: Plant, seed: int) -> Plant:
    """With three effects that played no part in setting the fit's priors and weights."""
    compass, skid, wash = np.random.default_rng([seed, 16]).uniform(0, [0.06, 0.25, 0.2]).tolist()
    return plant._replace(compass=compass, skid=skid, wash=wash)


def under_ardusub(plant: Plant, seed: int) -> Plant:
    """That vehicle as it is sold: with its full thrust, and a loop like ArduSub's."""
    rng = np.random.default_rng([seed, 15])
    gains = tuple(rng.uniform([3, 0.3, 2, 2.5], [8, 0.8, 3.5, 4.5]).tolist())
    return plant._replace(limit=40.0, guided=gains, dead_band=rng.uniform(0.055, 0.085))


@kernel
def _water(plant: Plant, body: Array, depth: float) -> tuple[float, float, float]:
    now, below = body[_CLOCK], depth - plant.layer
    share = 0.5 + 0.5 * math.tanh(2 * below / plant.edge)
    turn = plant.spiral * (1 - math.exp(-max(below, 0.0) / 1.5))
    east = plant.current[0] * math.cos(turn) - plant.current[1] * math.sin(turn)
    north = plant.current[0] * math.sin(turn) + plant.current[1] * math.cos(turn)
    east += plant.gusts * (
        math.sin(0.31 * now + body[_PHASE]) + math.sin(0.83 * now + body[_PHASE + 1])
    )
    north += plant.gusts * (
        math.sin(0.23 * now + body[_PHASE + 2]) + math.sin(0.97 * now + body[_PHASE + 3])
    )
    orbit, phase = plant.waves * math.exp(-0.25 * depth), 1.57 * now + body[_PHASE + 4]
    if plant.eddies:
        more = eddies_at(plant.eddies, body[_PHASE:], body[_PLACE:], now)
        east, north = east + more[0], north + more[1]
    return share * east + orbit * math.cos(phase), share * north, orbit * math.sin(phase)


@kernel
def _propeller(
    plant: Plant, body: Array, index: int, effort: float, inflow: float, dt: float
) -> float:
    wanted = 0.0 if abs(effort) < plant.dead_band else math.copysign(math.sqrt(abs(effort)), effort)
    if plant.guided[0] and wanted:  # The pulse width sets the speed, nearly in a line.
        wanted = math.copysign(
            ((abs(effort) - plant.dead_band) / (1 - plant.dead_band)) ** 0.65, effort
        )
    speed = body[_PROPELLER + index]
    body[_PROPELLER + index] = speed = speed + (wanted - speed) * dt / (plant.spin_up + dt)
    loss = 1 - plant.inflow_loss * max(inflow if speed > 0 else -inflow, 0.0)
    gain = plant.limit * plant.health[index] * (1 - body[_SAG]) * loss
    thrust = gain * speed * abs(speed) * (1.0 if speed > 0 else plant.reverse)
    count = 4 if index == 4 else 1
    body[_WEAR] += count * abs(thrust - body[_THRUST + index])
    body[_ENERGY] += count * abs(thrust) * math.sqrt(abs(thrust)) * dt
    body[_THRUST + index] = thrust
    return thrust


@kernel
def _sensed(body: Array, axis: int) -> float:
    """Its u, v, w or r, as its own loop has them."""
    return float(body[_NU + axis] + (body[_ERROR + axis] if axis < 3 else 0.0))


@kernel
def _wanted(plant: Plant, body: Array, axis: int) -> float:
    """The command that is just arriving."""
    late = min(int(plant.command_delay / _STEP + 0.5), _QUEUED - 1)
    return body[_QUEUE + 4 * ((int(body[_CLOCK] / _STEP + 0.5) - late) % _QUEUED) + axis]


@kernel
def _guided(plant: Plant, body: Array, cos: float, sin: float, dt: float) -> Four:
    """A slow PI loop in the world's frame, and targets for the depth and the heading."""
    p, i, depth_p, heading_p = plant.guided
    surge, sway = (
        _wanted(plant, body, 0) - _sensed(body, 0),
        _wanted(plant, body, 1) - _sensed(body, 1),
    )
    east = min(max(body[_INTEGRAL] + i * (cos * surge - sin * sway) * dt, -7.0), 7.0)
    north = min(max(body[_INTEGRAL + 1] + i * (sin * surge + cos * sway) * dt, -7.0), 7.0)
    body[_CLIMB] += min(max(_wanted(plant, body, 2) - body[_CLIMB], -dt), dt)
    climb, turn = body[_CLIMB] - _sensed(body, 2), _wanted(plant, body, 3) - body[_NU + 3]
    above = min(max(body[_INTEGRAL + 2] + climb * dt, -0.5), 0.5)
    ahead = min(max(body[_INTEGRAL + 3] + turn * dt, -0.7), 0.7)
    body[_INTEGRAL], body[_INTEGRAL + 1], body[_INTEGRAL + 2], body[_INTEGRAL + 3] = (
        east,
        north,
        above,
        ahead,
    )
    full = 9.81 * math.pi / 4  # The acceleration that it takes a lean of 45° to give.
    return (
        min(max((p * surge + cos * east + sin * north) / full, -1.0), 1.0),
        min(max((p * sway + cos * north - sin * east) / full, -1.0), 1.0),
        min(max(0.8 * (depth_p * above + climb), -1.0), 1.0),
        min(max(0.18 * (heading_p * ahead + turn), -1.0), 1.0),
    )


@kernel
def _effort(plant: Plant, body: Array, axis: int, drag: float, full: float, dt: float) -> float:
    """The autopilot's output on an axis, from -1 to 1."""
    wanted = _wanted(plant, body, axis)
    error = plant.gain[axis] * (wanted - _sensed(body, axis)) / full
    total = body[_INTEGRAL + axis] + plant.integral * error * dt
    body[_INTEGRAL + axis] = total = min(max(total, -0.5), 0.5)
    return min(
        max(plant.feedforward * drag * wanted * abs(wanted) / full + error + total, -1.0), 1.0
    )


@kernel
def _advance(layout: None, plant: Plant, body: Array, command: Array, seconds: float) -> None:
    count, root = max(int(seconds / _STEP + 0.5), 1), math.sqrt(0.5)
    dt = seconds / count
    east, north, up = _water(plant, body, -body[_PLACE + 2])
    middle = body[_CLOCK] + seconds / 2
    orbit, surging, head = swell_at(plant.swell, body[_SWELL:], body[_PLACE:], middle)
    east, north, up = east + orbit[0], north + orbit[1], up + orbit[2]
    for _ in range(count):
        for axis in range(4):
            body[_QUEUE + 4 * (int(body[_CLOCK] / _STEP + 0.5) % _QUEUED) + axis] = command[axis]
        cos, sin = math.cos(body[_HEADING]), math.sin(body[_HEADING])
        flow_u, flow_v = cos * east + sin * north, cos * north - sin * east
        u, v, w, r = body[_NU] - flow_u, body[_NU + 1] - flow_v, body[_NU + 2] - up, body[_NU + 3]
        if plant.guided[0]:
            surge, sway, heave, yaw = _guided(plant, body, cos, sin, dt)
        else:
            surge = _effort(plant, body, 0, 141.0, 4 * root * plant.limit, dt)
            sway = _effort(plant, body, 1, 217.0, 4 * root * plant.limit, dt)
            heave = _effort(plant, body, 2, 190.0, 4 * plant.limit, dt)
            yaw = _effort(plant, body, 3, 1.5, 4 * _ARM * plant.limit, dt)
        most = max(abs(surge) + abs(sway) + abs(yaw), 1.0)
        x = y = n = load = 0.0
        for i in range(4):
            effort = (_SURGE[i] * surge + _SWAY[i] * sway + _YAW[i] * yaw) / most
            force = _propeller(plant, body, i, effort, root * (_SURGE[i] * u + _SWAY[i] * v), dt)
            if i > 1:
                force *= 1 - plant.wash * body[_PROPELLER + i - 2] ** 2
            x, y, n = (
                x + root * _SURGE[i] * force,
                y + root * _SWAY[i] * force,
                n + _ARM * _YAW[i] * force,
            )
            load += abs(effort) / 8
        z = (
            4 * _propeller(plant, body, 4, heave, w, dt)
            + plant.buoyancy
            - plant.tether * body[_PLACE + 2]
        )
        body[_SAG] += (plant.sag * 1.5 * (load + abs(heave) / 2) - body[_SAG]) * dt / 12
        x -= plant.tether * (cos * body[_PLACE] + sin * body[_PLACE + 1]) - plant.mass[1] * v * r
        y -= plant.tether * (cos * body[_PLACE + 1] - sin * body[_PLACE]) + plant.mass[0] * u * r
        n += (plant.mass[0] - plant.mass[1]) * u * v
        for axis, (force, speed) in enumerate(((x, u), (y, v), (z, w), (n, r))):
            drag = (plant.linear[axis] + plant.quadratic[axis] * abs(speed)) * speed
            drag *= 1 + plant.skid * (axis < 2 and speed < 0)
            body[_NU + axis] += dt * (force - drag) / plant.mass[axis]
        # The pressure that accelerates the water accelerates a neutral hull alike.
        body[_NU] += dt * (r * flow_v + cos * surging[0] + sin * surging[1])
        body[_NU + 1] -= dt * (r * flow_u - cos * surging[1] + sin * surging[0])
        body[_NU + 2] += dt * surging[2]
        if body[_PLACE + 2] >= 0:
            body[_NU + 2] = min(body[_NU + 2], 0.0)
        body[6], body[7] = (
            cos * body[_NU] - sin * body[_NU + 1],
            sin * body[_NU] + cos * body[_NU + 1],
        )
        body[8], body[9] = body[_NU + 2], body[_NU + 3]
        for axis in range(3):
            body[_PLACE + axis] += dt * body[6 + axis]
        body[_HEADING] += dt * body[9]
        _navigate(plant, body, head, dt)
        body[_CLOCK] += dt
    if not plant.has_filter:
        _report(plant, body)


@kernel
def _navigate(plant: Plant, body: Array, head: float, dt: float) -> None:
    """The state of a vehicle with a filter. `head` is what the waves add to the pressure (m)."""
    if plant.has_filter:
        body[3], memory = body[_HEADING] + plant.compass, body[_FILTER:]
        body[6], body[7], body[8] = foreign_navigation.navigate(
            memory, body[_PLACE:], body[_NU:], body[3], head, body[_CLOCK], dt
        )
        body[0], body[1], body[2] = memory[0], memory[1], memory[2]


@kernel
def _report(plant: Plant, body: Array) -> None:
    """The state of a vehicle with no filter: the truth, but for a drift and the compass."""
    for axis in range(2):
        phase = body[_PHASE + 5 + axis]
        wander = math.sin((0.09 + 0.04 * axis) * body[_CLOCK] + phase) - math.sin(phase)
        body[axis] = body[_PLACE + axis] + plant.fix_drift * wander
    body[2], deviation = body[_PLACE + 2], plant.compass * math.sin(body[_HEADING])
    cos, sin = math.cos(deviation), math.sin(deviation)
    body[3] = body[_HEADING] + deviation
    body[6], body[7] = cos * body[6] - sin * body[7], sin * body[6] + cos * body[7]


class ForeignDynamics(Dynamics):
    """It takes a `Plant` as its conditions."""

    kernels = DynamicsKernels(_advance)

    def record(self, conditions: Plant) -> Plant:
        return conditions

    def body_at(self, conditions: Plant, pose: Array) -> Array:
        body = np.zeros(_FILTER + foreign_navigation.SIZE)
        body[:3] = body[_PLACE:_NU] = body[_FILTER:_ERROR] = pose[:3]
        body[_FILTER + foreign_navigation.SEED] = 1
        return body

    def first_body(self, conditions: Plant, start: Array, rng: np.random.Generator) -> Array:
        body = self.body_at(conditions, start)
        body[_PHASE:_QUEUE] = rng.uniform(0, math.tau, _QUEUE - _PHASE)
        sea = np.random.default_rng(int(1e6 * body[_PHASE]))
        body[_SWELL:_FILTER] = sea.uniform(0, math.tau, WAVES)
        body[_FILTER + foreign_navigation.SEED] = sea.integers(1, 2**31 - 1)
        return body


def meters(body: Array) -> Array:
    """Its true place (m), its thrusts' summed change (N), and their summed power (N^1.5 s)."""
    return body[[_PLACE, _PLACE + 1, _PLACE + 2, _WEAR, _ENERGY]]


def foreign_task(mission: Mission) -> GoalTask:
    """The mission's goal, controller and limits on that vehicle."""
    task = copy.copy(mission.robot_task)
    task.robot = HoveringVehicle(None, ("heading", "roll", "pitch"))
    task.robot.dynamics = ForeignDynamics(task.robot.axes)
    return GoalTask(task, mission.reference)


def in_gazebo(plant: Plant) -> list[str]:
    """The changes that give Gazebo's six-degree vehicle the same faults, but for `EFFECTS`."""
    keys = {
        "kind": "gazebo",
        "added_mass": [*(np.array(plant.mass[:3]) - 13.5).tolist(), 0.189, 0.135, 0.222],
        "linear_drag": [*plant.linear[:3], 0, 0.8, plant.linear[3]],
        "quadratic_drag": [*plant.quadratic[:3], 1.19, 0.47, plant.quadratic[3]],
        "thruster_efficiency": [*plant.health, *plant.health[4:] * 3],
        "thruster_reverse": plant.reverse,
        "thruster_dead_band": plant.dead_band * plant.limit,
        "thruster_lag": plant.spin_up,
        "shared_saturation": 1,
        "volume": (13.5 + plant.buoyancy / 9.81) / 1000,
        "tether_stiffness": plant.tether,
        "velocity_gain": [*plant.gain[:3], 3, 3, plant.gain[3]],
        "integral_rate": plant.integral,
        "feedforward": plant.feedforward,
        "sensor_delay": plant.sensor_delay + plant.command_delay,
        "sensor_noise": plant.sensor_noise,
        "current": [*plant.current, 0],
        "layer_depth": plant.layer,
        "layer_edge": plant.edge,
        "current_turn": plant.spiral / 3,
        "gusts": plant.gusts,
    }
    return [f"plant.{key}={value}" for key, value in keys.items()]
