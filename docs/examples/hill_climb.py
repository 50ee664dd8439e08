"""A method of your own: keep a random step whenever it pays."""

from dataclasses import dataclass

from dps_ros.schema import setting
from dps_ros.search import Asking, Method, evaluate


@dataclass(frozen=True)
class Options:
    step: float = setting(0.1, "The standard deviation of a step.", above=0)


class HillClimb(Method):
    Options = Options

    def run(self) -> Asking[str]:
        best, best_reward = yield from evaluate(self.x0)
        while True:
            step = self.options.step * self.rng.standard_normal(len(best))
            point, reward = yield from evaluate(best + step)
            if reward > best_reward:
                best, best_reward = point, reward
