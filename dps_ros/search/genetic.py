"""Genetic search without crossover: Kochenderfer, Wheeler and Wray (2022), algorithm 10.3."""

from dataclasses import dataclass

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.search.fading import FADED, FadingOptions
from dps_ros.search.method import Asking, Method
from dps_ros.search.uncertainty import Ranker, RankingOptions
from dps_ros.search.weights import check_elites


@dataclass(frozen=True)
class GeneticOptions(RankingOptions, FadingOptions):
    """The options of `genetic`."""

    population: int = setting(25, "Points a generation (m).", at_least=2, at_most=100_000)
    elites: int = setting(5, "How many of the best have offspring.", at_least=1)

    def __post_init__(self) -> None:
        check_elites(self.elites, self.population)


class GeneticSearch(Method[GeneticOptions]):
    """A genetic search, in which each generation is mutations of the last one's best points."""

    Options = GeneticOptions

    def run(self) -> Asking[str]:
        ranker, elites = Ranker(self.options, self.rng), self.x0[np.newaxis]
        for spread in self.options.spreads():
            parents = self.rng.choice(elites, self.options.population - 1)
            children = parents + spread * self.rng.standard_normal(parents.shape)
            # The best survives unchanged but is measured afresh, so luck does not last.
            points, rewards = yield from ranker.evaluate(np.vstack([children, elites[0]]))
            elites = points[np.argsort(-rewards, kind="stable")[: self.options.elites]]
            self.estimate = elites[0]
        return FADED
