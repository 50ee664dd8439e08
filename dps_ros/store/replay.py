"""Resume a search by replaying the journal to it. Methods are deterministic for a seed."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.search import Trial
from dps_ros.store.journal import Record
from dps_ros.tasks import Episode
from dps_ros.tasks.episode import Trace

_TRACES_ADOPTED = 16
"""How many of the latest episodes an `Adopting` learner gets with their traces."""


class Learner(Protocol):
    """A search as the phases see it: it asks for trials and is told whole episodes."""

    @property
    def needs_traces(self) -> bool:
        """Whether the learner reads an episode's trace as well as its reward."""

    @property
    def stop_reason(self) -> str | None:
        """Why the learner has stopped; None while it goes on."""

    def prime(self, trial: Trial, episode: Episode) -> None:
        """Offer an episode that was run before the search began."""

    def ask(self, at_most: int) -> list[Trial]:
        """The next trials, and no more than `at_most`."""

    def tell(self, episodes: Sequence[Episode]) -> None:
        """Take the episodes of the trials last asked for, in the same order."""

    def recommend(self) -> Array:
        """The best parameters so far."""


@runtime_checkable
class Adopting(Protocol):
    """A learner that can go on from any episodes, and not only from those that it asked for."""

    def adopt(self, history: Sequence[tuple[Array, Episode]]) -> None:
        """Take past pairs of parameters and episode, oldest first."""


@dataclass
class Resumed:
    """A learner that has been brought up to the end of the journal."""

    learner: Learner
    restart: int
    """How often the search has started afresh, as in `Record.restart`."""
    told: int
    """The number of episodes that the learner has been told."""


def resume(
    make_learner: Callable[[Array], Learner],
    x0: Array,
    records: Sequence[Record],
    recall: Callable[[Record, Trial, int], Trace],
    say: Callable[[str], None],
) -> Resumed:
    """Rebuild a learner's state by replaying a phase's records to it.

    If the learner asks for another trial than the journal holds, or a trace is lost, an `Adopting`
    learner takes the remaining episodes as they are. Any other restarts from the best recorded
    policy.

    Args:
        make_learner: Makes a fresh learner from its initial parameters.
        x0: The initial parameters of the phase.
        records: The phase's records, oldest first.
        recall: Gives a record's trace, from the record, its trial and the number of episodes told
            before it.
        say: Tells the user of a restart.
    """
    usable = [record for record in records if record.status != "void"]
    restart = usable[-1].restart if usable else 0
    earlier = [record for record in usable if record.restart < restart]
    learner = make_learner(_best_or(x0, earlier))
    searched = [
        record for record in usable if record.restart == restart and record.role == "search"
    ]
    for told, record in enumerate(searched):
        trial = None if learner.stop_reason else learner.ask(1)[0]
        if trial is not None and np.allclose(trial.theta, record.theta, rtol=1e-9, atol=1e-12):
            trace = recall(record, trial, told) if learner.needs_traces else {}
            if trace or not learner.needs_traces:
                learner.tell([record.episode(trace)])
                continue
        if isinstance(learner, Adopting):
            rest = [later for later in usable if later.index >= record.index]
            # Only the latest are fitted.
            recalled = {
                later.index: recall(later, Trial(later.theta), told)
                for later in rest[-_TRACES_ADOPTED:]
            }
            learner.adopt(
                [(later.theta, later.episode(recalled.get(later.index))) for later in rest]
            )
            break
        say(
            f"{record.phase}: the replay departs from the journal at episode {record.index + 1} "
            "(another version or BLAS, or a lost trace); going on from the best recorded policy"
        )
        return Resumed(make_learner(_best_or(x0, usable)), restart + 1, 0)
    return Resumed(learner, restart, len(searched))


def ranked(records: Iterable[Record]) -> list[Array]:
    """The distinct policies among `records`, best first: by failures, then by mean reward."""
    rewards: dict[bytes, list[float]] = {}
    for record in records:
        if record.role != "baseline":
            rewards.setdefault(record.theta.tobytes(), []).append(record.reward)

    def badness(key: bytes) -> tuple[float, float]:
        finite = [reward for reward in rewards[key] if math.isfinite(reward)]
        return -len(finite) / len(rewards[key]), -sum(finite) / max(len(finite), 1)

    order = sorted(rewards, key=badness)
    return [np.frombuffer(key).copy() for key in order]


def _best_or(x0: Array, records: Sequence[Record]) -> Array:
    return next(iter(ranked(records)), x0)
