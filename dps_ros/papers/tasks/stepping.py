"""The episode loop that the classic control tasks share."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from dps_ros.config.schema import NoSettings
from dps_ros.maths.arrays import Array
from dps_ros.maths.compiled import inlined
from dps_ros.policies import Law, Policy
from dps_ros.policies.law import apply_law
from dps_ros.search import Trial
from dps_ros.tasks.episode import Episode
from dps_ros.tasks.task import Task

SettingsT = TypeVar("SettingsT")


@inlined
def play(
    move: Callable[[Array, Array, int], tuple[float, bool]],
    law: Law,
    state: Array,
    observations: Array,
    rewards: Array,
) -> int:
    """Run one episode in closed loop, and return the number of steps taken.

    Args:
        move: Takes the state, the action and the step's number, and changes the state in place. It
            returns the reward, and whether the episode is over.
        law: The policy.
        state: The first state. The policy sees its first `inputs` entries.
        observations: Filled with what the policy saw, of shape (steps, inputs).
        rewards: Filled with each step's reward, of shape (steps,).
    """
    action, observation = np.empty(law.feedforward.shape[1]), state[: observations.shape[1]]
    step, over = 0, False
    while step < len(rewards) and not over:
        for i in range(len(observation)):
            observations[step, i] = observation[i]
        apply_law(law, step, observation, action)
        rewards[step], over = move(state, action, step)
        step += 1
    return step


class SteppedTask(Task[SettingsT, NoSettings]):
    """A task whose episode is a compiled loop over its steps."""

    costly = False
    reports_steps = True

    @abstractmethod
    def _first_state(self, rng: np.random.Generator) -> Array:
        """The observation, followed by anything that the policy does not see."""

    @abstractmethod
    def _play(self, law: Law, state: Array, observations: Array, rewards: Array) -> int: ...

    def succeeds(self, reward: float) -> bool | None:
        """Whether a reward, or a mean of rewards, meets the paper's criterion; None without one."""
        return None

    def run(
        self, policy: Policy[Any], trial: Trial, conditions: NoSettings, rng: np.random.Generator
    ) -> Episode:
        shape = policy.shape
        observations, rewards = np.empty((shape.steps, shape.inputs)), np.empty(shape.steps)
        length = self._play(policy.law(trial), self._first_state(rng), observations, rewards)
        total = float(rewards[:length].sum())
        trace = {"reward": rewards[:length], "observation": observations[:length]}
        return Episode(total, self.succeeds(total), trace)
