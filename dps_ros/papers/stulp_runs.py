"""One run on a task of Stulp and Sigaud (2012)."""

import math
from typing import Any, NamedTuple

import numpy as np

from dps_ros import search
from dps_ros.maths.arrays import Array
from dps_ros.mission.methods import layout_of
from dps_ros.mission.mission import Mission, build_mission
from dps_ros.papers.runs import mean_reward, run_each, train

DECAYS = {1: 0.98, 2: 0.98, 3: 0.99, 4: 0.99, 5: 0.999}
"""The factor by which exploration decays with each update, by task."""
VARIANCE = 0.05
"""The paper's exploration variance for `per_basis`."""
EQUAL_VARIANCES = {"per_step": 0.170, "constant": 0.025}
"""The paper's variances with which the other noises explore as widely as `per_basis` does."""
CONVERGED = 0.05
"""The share of the first cost at which a run has converged."""
UPDATES = 1000
"""The most updates in a run."""
_ROLLOUTS = 15
"""The episodes in each update."""


class Case(NamedTuple):
    """A task with a method: `pi_bb`, or PI² with the exploration that `variant` names."""

    task: int
    variant: str
    step: float
    updates: int
    target: float = -math.inf
    """The cost at which a run ends early."""


def _mission(task: int, seed: int, **online: Any) -> Mission:
    section = {"name": "via_point", "number": task}
    return build_mission({"seed": seed, "task": section, "online": online})


def explored_paths(exploration: str, count: int) -> Array:
    """The DMP's outputs under exploration of size 1, as in section 3.1.2."""
    mission = _mission(2, 0)
    zero, layout = np.zeros(mission.policy.size), layout_of(mission.policy)
    method = search.create_stepwise(
        "pi2", x0=zero, layout=layout, step=1, population=count, exploration=exploration
    )
    episodes = run_each(mission, method.ask(), mission.rng("plant"))
    return np.array([episode.trace["observation"] for episode in episodes])


def equal_variance(reference: Array, paths: Array) -> float:
    """The variance that scatters `paths` as widely as the paper's variance does `reference`."""
    return VARIANCE * float(reference.std(axis=0).mean() / paths.std(axis=0).mean()) ** 2


def costs(case: Case, seed: int) -> Array:
    """The cost without exploration, before learning and after each update."""
    online = {"method": "pi_bb", "step": case.step, "decay": DECAYS[case.task], "eliteness": 10}
    if case.variant != "pi_bb":
        online |= {"method": "pi2", "exploration": case.variant}
    mission, found = _mission(case.task, seed, **online), []
    for theta in train(mission, range(0, _ROLLOUTS * case.updates + 1, _ROLLOUTS)):
        found.append(-mean_reward(mission, theta, 1))
        if found[-1] <= case.target:
            break
    return np.array(found)


def mean_share(*counts: Array) -> float:
    """PI-BB's mean number of updates as a share of PI²'s, averaged over the tasks.

    `counts` alternate between PI-BB's and PI²'s, task by task.
    """
    means = np.array([updates.mean() for updates in counts])
    return float((means[::2] / means[1::2]).mean())
