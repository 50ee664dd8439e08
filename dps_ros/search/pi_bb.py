"""PI-BB: PI² with constant exploration and no temporal averaging. Stulp and Sigaud (2012)."""

from dataclasses import dataclass

from dps_ros.config.schema import setting
from dps_ros.search.fading import FADED, FadingOptions
from dps_ros.search.method import Asking, Method
from dps_ros.search.weights import exponential_weights


@dataclass(frozen=True)
class PiBbOptions(FadingOptions):
    """The options of `pi_bb`."""

    population: int = setting(15, "Episodes an update (K).", at_least=2, at_most=100_000)
    eliteness: float = setting(10.0, "How sharply the best episodes are favoured (h).", above=0)


class PiBb(Method[PiBbOptions]):
    """PI-BB, which moves to the reward-weighted average of its samples."""

    Options = PiBbOptions

    def run(self) -> Asking[str]:
        self.estimate = mean = self.x0
        for spread in self.options.spreads():
            noise = spread * self.rng.standard_normal((self.options.population, len(mean)))
            points, rewards = yield mean + noise
            weights = exponential_weights(rewards, self.options.eliteness)
            self.estimate = mean = mean + weights @ (points - mean)
        return FADED
