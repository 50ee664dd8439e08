"""The Hooke-Jeeves method: Kochenderfer, Wheeler and Wray (2022), algorithm 10.2."""

from dataclasses import dataclass

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.search.method import Asking, Method, evaluate


@dataclass(frozen=True)
class HookeJeevesOptions:
    """The options of `hooke_jeeves`."""

    step: float = setting(0.1, "The first step (alpha).", above=0)
    contraction: float = setting(
        0.5, "Shrinks the step when no neighbour is better (c).", above=0, below=1
    )
    tolerance: float = setting(1e-6, "Stop when the step is this small (epsilon).", above=0)


class HookeJeeves(Method[HookeJeevesOptions]):
    """A pattern search that steps both ways on every axis, and shrinks the step if none gains."""

    Options = HookeJeevesOptions

    def run(self) -> Asking[str]:
        moves = np.kron(np.eye(len(self.x0)), [[-1], [1]])
        step = self.options.step
        point, reward = yield from evaluate(self.x0)
        while step > self.options.tolerance:
            neighbours, rewards = yield point + step * moves
            if rewards.max() > reward:
                point, reward = neighbours[rewards.argmax()], rewards.max()
            else:
                step *= self.options.contraction
        return "the step is below the tolerance"
