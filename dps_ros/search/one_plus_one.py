"""The (1+1)-ES with the 1/5 success rule: Müller, Schraudolph and Koumoutsakos, section 3."""

import collections
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from dps_ros.config.schema import setting
from dps_ros.maths.arrays import Array
from dps_ros.search.method import Asking, Method, evaluate


@dataclass(frozen=True)
class OnePlusOneOptions:
    """The options of `one_plus_one`."""

    step: float = setting(0.1, "The first standard deviation of a mutation.", above=0)
    factor: float = setting(0.85, "Shrinks the step; its inverse grows it.", above=0, below=1)
    tolerance: float = setting(1e-12, "Stop when the step is this small.", at_least=0)


class Round(NamedTuple):
    """The state of the search after n more mutations, from which the step size is adapted."""

    successes: int
    """The improvements among the last 10 n mutations."""
    offspring: Array
    reward: float
    """The reward of the last offspring, whether or not it survived."""


OptionsT = TypeVar("OptionsT", bound=OnePlusOneOptions)


class OnePlusOne(Method[OptionsT]):
    """The (1+1)-ES, which keeps one point and replaces it by any mutation that is no worse."""

    Options = OnePlusOneOptions

    def run(self) -> Asking[str]:
        n, step = len(self.x0), self.options.step
        parent, parent_reward = yield from evaluate(self.x0)
        window: collections.deque[bool] = collections.deque(maxlen=10 * n)
        while step > self.options.tolerance:
            for mutation in step * self.rng.standard_normal((n, n)):
                offspring, reward = yield from evaluate(parent + mutation)
                window.append(reward > parent_reward)
                if reward >= parent_reward:
                    parent, parent_reward = offspring, reward
            if len(window) == window.maxlen:
                step = self._adapt(step, Round(sum(window), offspring, reward))
        return "the step is below the tolerance"

    def _adapt(self, step: float, now: Round) -> float:
        fifth = 2 * len(self.x0)
        if now.successes == fifth:
            return step
        return step * self.options.factor ** (1 if now.successes < fifth else -1)
