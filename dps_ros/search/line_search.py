"""Coordinate search with line-search expansions.

Leonetti, Kormushev and Sagratella (2012), section 4.2.1, with the signs turned for maximising.
"""

from dataclasses import dataclass

import numpy as np

from dps_ros.arrays import Array
from dps_ros.schema import setting
from dps_ros.search.method import Asking, Method, evaluate


@dataclass(frozen=True)
class LineSearchOptions:
    step: float = setting(0.1, "The first step in each direction (alpha).", above=0)
    contraction: float = setting(0.5, "Shrinks a step that failed (sigma).", above=0, below=1)
    expansion: float = setting(2.0, "Stretches a step that succeeded (delta).", above=1)
    sufficient_gain: float = setting(
        1e-6, "A step must gain this times its square (gamma).", above=0, below=1
    )
    tolerance: float = setting(1e-6, "Stop when every step is this small (epsilon).", above=0)


class LineSearch(Method[LineSearchOptions]):
    Options = LineSearchOptions

    def run(self) -> Asking[str]:
        axes = np.eye(len(self.x0))
        directions = [sign * axis for axis in axes for sign in (1, -1)]
        steps = np.full(len(directions), self.options.step)
        point, reward = yield from evaluate(self.x0)
        self.estimate = point
        while steps.max() > self.options.tolerance:  # Step 1
            for i, direction in enumerate(directions):  # Steps 3 to 5
                point, reward, taken = yield from self._expand(point, reward, direction, steps[i])
                steps[i] = taken or self.options.contraction * steps[i]
        return "every step is below the tolerance"

    def _expand(
        self, origin: Array, origin_reward: float, direction: Array, step: float
    ) -> Asking[tuple[Array, float, float]]:
        """Step 2: go along a line while it pays. Return the point, its reward and the step."""
        best, best_reward, taken = origin, origin_reward, 0.0
        while True:
            trial = self.box.clip(origin + step * direction)
            if (trial == best).all():  # Against a bound: not worth an episode.
                break
            trial, reward = yield from evaluate(trial)
            sufficient = origin_reward + self.options.sufficient_gain * step**2
            if reward < sufficient or reward <= best_reward:
                break
            self.estimate = best = trial
            best_reward, taken = reward, step
            step *= self.options.expansion
        return best, best_reward, taken
