"""The registry of search methods, and the functions that start a search by a method's name."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dps_ros.config.registry import Registry
from dps_ros.config.schema import convert, parse_together
from dps_ros.errors import SettingError
from dps_ros.search.ask_tell import Search, SearchLimits
from dps_ros.search.box import Box, start_point
from dps_ros.search.method import Method
from dps_ros.search.stepwise import Layout, StepSearch
from dps_ros.search.stepwise.method import StepMethod

_BY_TOTAL_REWARD = {
    "crs": "crs:ControlledRandomSearch",
    "line_search": "line_search:LineSearch",
    "hooke_jeeves": "hooke_jeeves:HookeJeeves",
    "genetic": "genetic:GeneticSearch",
    "cem": "cem:CrossEntropy",
    "es": "es:EvolutionStrategies",
    "isotropic_es": "isotropic_es:IsotropicEs",
    "one_plus_one": "one_plus_one:OnePlusOne",
    "rl_es": "rl_es:RlEs",
    "cma_es": "cma_es:CmaEs",
    "uh_cma_es": "uh_cma_es:UhCmaEs",
    "pi_bb": "pi_bb:PiBb",
    "finite_difference": "finite_difference:FiniteDifference",
}
_BY_STEP = {
    "pi2": "stepwise.pi2:Pi2",
    "power": "stepwise.power:Power",
    "reinforce": "stepwise.reinforce:Reinforce",
    "enac": "stepwise.enac:Enac",
}
METHODS = tuple(_BY_TOTAL_REWARD)
STEPWISE_METHODS = tuple(_BY_STEP)
ALL_METHODS = Registry("method", "dps_ros.search", _BY_TOTAL_REWARD | _BY_STEP, extensible=Method)

Bounds = tuple[ArrayLike, ArrayLike] | None


def create(
    method: str | type[Method[Any]],
    *,
    x0: ArrayLike,
    bounds: Bounds = None,
    seed: int = 0,
    **options: Any,
) -> Search:
    """Start a search for the highest reward.

    Args:
        method: One of `METHODS`, or a `Method` of your own.
        x0: The starting point: (n,).
        bounds: The lower and upper bounds, each a number or n numbers.
        seed: The seed of all the search's randomness.
        options: The method's own, and `budget`, `rollouts` and `max_stray`, which all take.
    """
    cls = ALL_METHODS.load(method) if isinstance(method, str) else method
    if issubclass(cls, StepMethod):
        raise SettingError("method", f"{method} needs each step's reward; use create_stepwise")
    limits, own_options = parse_together([SearchLimits, cls.Options], options)
    start = start_point(x0)
    box = Box.of(bounds, len(start))
    return Search(cls(box.clip(start), box, _generator(seed), own_options), limits)


def create_stepwise(
    method: str,
    *,
    x0: ArrayLike,
    layout: Layout,
    bounds: Bounds = None,
    seed: int = 0,
    **options: Any,
) -> StepSearch:
    """Start a search with one of `STEPWISE_METHODS`, which need each step's reward.

    `layout` describes the episodes. The other arguments are those of `create`.
    """
    cls = ALL_METHODS.load(method)
    if not issubclass(cls, StepMethod):
        raise SettingError("method", f"{method} needs only an episode's total reward; use create")
    limits, own_options = parse_together([SearchLimits, cls.Options], options)
    start = start_point(x0)
    if len(start) % layout.outputs:
        raise SettingError("x0", f"cannot be shared equally among {layout.outputs} outputs")
    instance = cls(len(start), layout, _generator(seed), own_options)
    return StepSearch(instance, start, Box.of(bounds, len(start)), limits)


def _generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(convert("seed", seed, int, {"at_least": 0}))
