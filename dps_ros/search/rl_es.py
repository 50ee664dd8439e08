"""RL-ES: a (1+1)-ES whose step rule is learned by SARSA. Müller, Schraudolph and Koumoutsakos.

Their equations 2 to 5 are read with an improvement counted as positive, and with f and x taken
from the offspring. Taken from the parent, a step that is far too long is never punished.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.errors import SettingError
from dps_ros.search.method import Asking
from dps_ros.search.one_plus_one import OnePlusOne, OnePlusOneOptions, Round

_MIN_STEP = 1e-15
"""The smallest step size. An action that goes below it is punished."""
_MAX_STEP = 1e15
"""The largest step size. An action that goes above it is punished."""
_EXPONENTS = (-1, 1, 0)
"""The power of `factor` for each action: increase, decrease or keep the step size."""


@dataclass(frozen=True)
class RlEsOptions(OnePlusOneOptions):
    """The options of `rl_es`."""

    reward: Literal["success_rate", "difference", "sign", "step_length", "progress"] = setting(
        "step_length",
        "What SARSA is rewarded with: the paper's methods 1 to 4, or the progress "
        "rate, which needs `optimum`.",
    )
    optimum: tuple[float, ...] | None = setting(None, "The best point, for `reward: progress`.")
    epsilon: float = setting(0.1, "How often SARSA acts at random.", at_least=0, at_most=1)
    discount: float = setting(0.9, "SARSA's discount (gamma).", at_least=0, below=1)
    success_levels: int | None = setting(
        None,
        "Round the success rate to this many states. By default there are the paper's 10 n + 1; "
        "11 learns faster with many parameters.",
        at_least=2,
        at_most=100_000,
    )


class RlEs(OnePlusOne[RlEsOptions]):
    """An evolution strategy whose step size is adapted by reinforcement learning."""

    Options = RlEsOptions

    def run(self) -> Asking[str]:
        n = len(self.x0)
        if self.options.reward == "progress" and len(self.options.optimum or ()) != n:
            raise SettingError("optimum", f"reward: progress needs the best point, {n} numbers")
        states = self.options.success_levels or 10 * n + 1
        self._values = self.rng.uniform(-1, 1, (states, 3)).tolist()
        self._visits = np.zeros((states, 3), dtype=int).tolist()
        self._last: tuple[Round, int, bool] | None = None
        return super().run()

    def _adapt(self, step: float, now: Round) -> float:
        values = self._values[self._state(now)]
        explore = self.rng.random() < self.options.epsilon
        action = int(self.rng.integers(3)) if explore else values.index(max(values))
        if self._last is not None:
            before, taken, overstepped = self._last
            reward = -1.0 if overstepped else self._reward(before, now)
            state = self._state(before)
            old, visits = self._values[state], self._visits[state]
            visits[taken] += 1  # Equation 1
            target = reward + self.options.discount * values[action]
            old[taken] += (target - old[taken]) / visits[taken]
        step *= self.options.factor ** _EXPONENTS[action]
        self._last = (now, action, not _MIN_STEP <= step <= _MAX_STEP)
        return min(max(step, _MIN_STEP), _MAX_STEP)

    def _state(self, now: Round) -> int:
        """The level that is nearest to the success rate."""
        window = 10 * len(self.x0)
        return (now.successes * (len(self._values) - 1) + window // 2) // window

    def _reward(self, before: Round, now: Round) -> float:
        gain = now.reward - before.reward
        match self.options.reward:
            case "success_rate":
                return _sign(now.successes - before.successes)
            case "difference":  # Equation 2
                return gain
            case "sign":  # Equation 4
                return _sign(gain)
            case "step_length":  # Equation 5
                return _sign(gain) * math.dist(now.offspring.tolist(), before.offspring.tolist())
            case _:  # Equation 3
                was, is_now = (
                    math.dist(r.offspring.tolist(), self.options.optimum or ())
                    for r in (before, now)
                )
                return was - is_now


def _sign(value: float) -> float:
    if value > 0:
        return 1
    return -1 if value < 0 else 0
