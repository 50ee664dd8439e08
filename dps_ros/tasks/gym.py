"""Any Gymnasium environment with a Box or Discrete action, by its id."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dps_ros.config.schema import NoSettings, setting
from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.policies import Policy, Shape
from dps_ros.search import Trial
from dps_ros.tasks.episode import Episode
from dps_ros.tasks.task import Task

_STEPS_IF_UNLIMITED = 1000
"""The length of an episode, if neither the mission nor the environment limits it (steps)."""


@dataclass(frozen=True)
class GymnasiumSettings:
    """The keys of `gymnasium`."""

    id: str = setting("CartPole-v1", "The environment's id.")
    steps: int | None = setting(
        None,
        "The most steps in an episode. By default the environment's limit, or 1,000.",
        at_least=1,
        at_most=100_000,
    )
    bias: bool = setting(False, "Add a constant 1 to the observation.")


class GymnasiumTask(Task[GymnasiumSettings, NoSettings]):
    """A Gymnasium environment as a task.

    Of several discrete actions the highest output is taken; of two, the sign of one output.
    """

    Settings = GymnasiumSettings
    reports_steps = True

    def __init__(self, settings: GymnasiumSettings, safety: Any = None) -> None:
        super().__init__(settings, safety)
        try:
            import gymnasium
        except ImportError:
            raise SettingError("name", "needs Gymnasium; pip install gymnasium") from None
        self._spaces: Any = gymnasium.spaces
        try:
            self._env: Any = gymnasium.make(settings.id, max_episode_steps=settings.steps)
            inputs = self._spaces.flatdim(self._env.observation_space)
        except (gymnasium.error.Error, ImportError, ValueError, NotImplementedError) as error:
            raise SettingError("id", str(error)) from None
        self._bias = [1.0] if settings.bias else []
        inputs += len(self._bias)
        actions = self._env.action_space
        self._discrete = isinstance(actions, self._spaces.Discrete)
        if not self._discrete and not isinstance(actions, self._spaces.Box):
            raise SettingError("id", f"its actions are {actions}; only Box and Discrete are taken")
        outputs = 1 if self._discrete and actions.n == 2 else self._spaces.flatdim(actions)
        steps = settings.steps or self._env.spec.max_episode_steps or _STEPS_IF_UNLIMITED
        self._shape = Shape(inputs, outputs, steps, getattr(self._env.unwrapped, "dt", 1.0))

    @property
    def shape(self) -> Shape:
        return self._shape

    def run(
        self, policy: Policy[Any], trial: Trial, conditions: NoSettings, rng: np.random.Generator
    ) -> Episode:
        law, observations, rewards = policy.law(trial), [], []
        seen, _ = self._env.reset(seed=int(rng.integers(2**31)))
        for step in range(self._shape.steps):
            flat = self._spaces.flatten(self._env.observation_space, seen)
            observations.append(np.append(flat, self._bias).astype(float))
            seen, reward, ended, cut_off, _ = self._env.step(
                self._action(law.act(step, observations[-1]))
            )
            rewards.append(float(reward))
            if ended or cut_off:
                break
        total, threshold = sum(rewards), self._env.spec.reward_threshold
        trace = {"reward": np.array(rewards), "observation": np.array(observations)}
        return Episode(total, None if threshold is None else bool(total >= threshold), trace)

    def _action(self, output: Array) -> Any:
        space = self._env.action_space
        if self._discrete and space.n == 2:
            return int(space.start + 1 if output[0] > 0 else space.start)
        if self._discrete:
            return int(space.start + output.argmax())
        return output.reshape(space.shape).clip(space.low, space.high).astype(space.dtype)
