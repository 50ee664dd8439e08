"""Foreign vehicles at work, in a swell and a current that varies in place and time."""

import math
from typing import NamedTuple

import numpy as np

from benchmarks.foreign_vehicle import Plant, draw_plant, under_ardusub, with_afterthoughts

_SITE = (
    "safety.fence=[[-15, -15, -12], [15, 15, 1]]",
    "simulation.seabed_depth=null",
    "simulation.current=[0, 0, 0]",
    "task.start=[0, 0, -3]",
    "task.radius=1",
    "safety.max_command=1",
    "controller.limit=1",
)
_HEAVY = (
    "simulation.mass=40",
    "simulation.volume=0.04",
    "simulation.added_mass=[19, 21, 56, 0.6, 0.4, 0.7]",
    "simulation.inertia=[0.8, 0.7, 1.1]",
    "simulation.velocity_gain=[200, 200, 260, 6, 6, 6]",
)


class Working(NamedTuple):
    """A vehicle in its sea, and the changes that its owner makes to `bluerov2_hold`."""

    changes: tuple[str, ...]
    plant: Plant


def working_vehicle(seed: int, *, clean: bool) -> Working:
    """In turn a BlueROV2, one under a loop like ArduSub's, and a hull of thrice the mass.

    `clean` navigation has 1 cm of noise. The other is `foreign_navigation`.
    """
    rng = np.random.default_rng([seed, 31])
    plant = draw_plant(seed, (0.15, 0.3), rng.uniform(-math.pi, math.pi), layered=False)
    plant = with_afterthoughts(plant, seed)._replace(
        swell=(rng.uniform(0.17, 0.22), rng.uniform(5, 7), rng.uniform(-math.pi, math.pi)),
        eddies=rng.uniform(0.03, 0.07),
        waves=0.0,
        fix_drift=0.0,
        limit=40.0,
        compass=rng.choice([-1, 1]) * rng.uniform(0.017, 0.035),
        sensor_noise=0.01 if clean else 0.002,
        has_filter=not clean,
    )
    changes = (*_SITE, "simulation.thruster_limit=40")
    if seed % 3 == 1:
        return Working(
            (*changes, "simulation.autopilot=ardusub", "plant.command=velocity"),
            under_ardusub(plant, seed),
        )
    if seed % 3 == 2:
        mass, gain = (np.array(plant.mass) * 3).tolist(), (np.array(plant.gain) * 2).tolist()
        return Working((*changes, *_HEAVY), plant._replace(mass=tuple(mass), gain=tuple(gain)))
    return Working(changes, plant)
