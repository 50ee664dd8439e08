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
    """Return a law's mean merit on `samples` (by default all), less its instability penalty."""
    merit = float(ensemble.merits(law, samples).mean())
    return merit - ensemble.instability(law, merit)


def optimise(
    ensemble: Ensemble, law_of: Callable[[Array], Law], method: Search, at_a_time: int
) -> Iterator[Array | None]:
    """Maximise the merit on an ensemble by an ask-and-tell search, one point at a time.

    The caller may stop iterating at any yield, as at a deadline.

    Args:
        ensemble: The model samples. Sample 0 is the best estimate.
        law_of: Turns a point of the search space into a control law.
        method: The search, which runs until it is done.
        at_a_time: How many samples each generation meets. They rotate, so that none is overfitted.
            With 0, every generation meets the best estimate alone.

    Yields:
        None after each point, and the method's recommendation after each generation.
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
    """Return the index of the best law, by paired comparisons with the first on all samples.

    The first law wins unless another is better on the evidence.
    """
    first, *others = map(ensemble.merits, laws)
    evidence = [Evidence.of_pairs(merits - first) for merits in others]
    gains = [comparison.gain if comparison.is_better() else 0.0 for comparison in evidence]
    return int(np.argmax([0.0, *gains]))
