"""Isotropic ES with mirrored sampling: Kochenderfer, Wheeler and Wray (2022), algorithm 10.6."""

from dataclasses import dataclass

from dps_ros.config.schema import setting
from dps_ros.errors import SettingError
from dps_ros.search.fading import FADED, FadingOptions
from dps_ros.search.method import Asking, Method
from dps_ros.search.uncertainty import Ranker, RankingOptions
from dps_ros.search.weights import by_rank, shaping_weights


@dataclass(frozen=True)
class IsotropicOptions(RankingOptions, FadingOptions):
    """The options of `isotropic_es`."""

    population: int = setting(10, "Samples an iteration (m).", at_least=2, at_most=100_000)
    mirrored: bool = setting(True, "Draw half of the samples, and mirror them about the mean.")
    learning_rate: float | None = setting(
        None,
        "The step factor (alpha). By default the variance, to move as far as a sample.",
        above=0,
    )

    def __post_init__(self) -> None:
        if self.mirrored and self.population % 2:
            raise SettingError("population", "must be even for mirrored sampling")


class IsotropicEs(Method[IsotropicOptions]):
    """An evolution strategy whose spread is the same in every direction."""

    Options = IsotropicOptions

    def run(self) -> Asking[str]:
        options, ranker = self.options, Ranker(self.options, self.rng)
        shaping = shaping_weights(options.population)
        self.estimate = mean = self.x0
        for spread in options.spreads():
            normals = self.rng.standard_normal((options.population, len(mean)))
            if options.mirrored:
                normals[1::2] = -normals[::2]
            _, rewards = yield from ranker.evaluate(mean + spread * normals)
            gradient = by_rank(shaping, rewards) @ normals / spread  # 10.18
            self.estimate = mean = self.box.clip(
                self.estimate + (options.learning_rate or spread**2) * gradient
            )
        return FADED
