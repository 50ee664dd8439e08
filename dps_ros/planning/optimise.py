"""Search an ensemble for the best law, and choose among laws on the evidence."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.maths.evidence import Evidence
from dps_ros.planning.ensemble import Ensemble
from dps_ros.policies import Law
from dps_ros.search import Search


def merit_of(ensemble: Ensemble, law: Law, samples: Sequence[int] | None = None) -> float:
    """Its mean merit on these samples or on all. A law with feedback must also have its margins."""
    merit = float(ensemble.merits(law, samples).mean())
    return merit - ensemble.instability(law, merit)


def optimise(
    ensemble: Ensemble, law_of: Callable[[Array], Law], method: Search, at_a_time: int
) -> Iterator[Array | None]:
    """Run `method` over the points that `law_of` turns into laws, until it is done or is left.

    Each generation meets `at_a_time` other samples, so that none is fitted to; with 0 it meets the
    best estimate. It yields None after each point, and the recommendation after each generation.
    """
    others = itertools.cycle(range(1, len(ensemble)))
    while not method.done:
        samples, merits = [*itertools.islice(others, at_a_time)] or [0], []
        for point in method.ask():
            merits.append(merit_of(ensemble, law_of(point), samples))
            yield None
        method.tell(merits)
        yield method.recommend()


def choose(ensemble: Ensemble, laws: Sequence[Law]) -> int:
    """The index of the best law. That is the first, unless another is better on the evidence."""
    first, *others = map(ensemble.merits, laws)
    evidence = [Evidence.of_pairs(merits - first) for merits in others]
    gains = [one.gain if one.is_better() else 0.0 for one in evidence]
    return int(np.argmax([0.0, *gains]))
