"""A task of your own: hold a pendulum upright with a weak motor."""

import math
from dataclasses import dataclass

import numpy as np

from dps_ros.policies import Policy, Shape
from dps_ros.schema import setting
from dps_ros.search import Trial
from dps_ros.tasks import Episode, Task


@dataclass(frozen=True)
class Hardware:
    """The keys under `simulation` and `plant`."""

    length: float = setting(1.0, "The pendulum's length (m).", above=0)


class Pendulum(Task):
    Conditions = Hardware
    shape = Shape(inputs=2, outputs=1, steps=60, period=0.05)
    reports_steps = True  # The trace below lets PI² and the gradient methods run too.
    costly = False  # Too quick to be worth a worker process.

    def run(
        self, policy: Policy, trial: Trial, conditions: Hardware, rng: np.random.Generator
    ) -> Episode:
        law, dt = policy.law(trial), self.shape.period
        angle, rate = rng.uniform(-0.3, 0.3), 0.0
        observations, rewards = [], []
        for step in range(self.shape.steps):
            observations.append([angle, rate])
            torque = np.clip(law.act(step, observations[-1])[0], -6, 6)
            rate += dt * (9.81 * math.sin(angle) + torque / conditions.length) / conditions.length
            angle += dt * rate
            rewards.append(-dt * min(abs(angle), math.pi))
        trace = {"observation": np.array(observations), "reward": np.array(rewards)}
        return Episode(sum(rewards), success=abs(angle) < 0.05, trace=trace)
