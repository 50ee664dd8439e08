"""The methods by name."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dps_ros.registry import look_up
from dps_ros.schema import choose, parse_together
from dps_ros.search.ask_tell import Search, SearchLimits
from dps_ros.search.box import Box, start_point
from dps_ros.search.method import Method

METHODS = {
    "crs": "crs:ControlledRandomSearch",
    "line_search": "line_search:LineSearch",
    "cma_es": "cma_es:CmaEs",
}


def canonical_method(name: object) -> str:
    return choose("method", name, METHODS)


def method_class(name: str) -> type[Method[Any]]:
    found: type[Method[Any]] = look_up(__package__, METHODS, "method", name)
    return found


def create(
    method: str | type[Method[Any]],
    *,
    x0: ArrayLike,
    bounds: tuple[ArrayLike, ArrayLike] | None = None,
    seed: int = 0,
    **options: Any,
) -> Search:
    """Start a search for the highest reward, with a method's name or a `Method` of your own.

    The options are the method's, and `budget`, `rollouts` and `max_stray`, which all take.
    """
    cls = method_class(method) if isinstance(method, str) else method
    limits, own_options = parse_together([SearchLimits, cls.Options], options)
    start = start_point(x0)
    box = Box.of(bounds, len(start))
    return Search(cls(box.clip(start), box, np.random.default_rng(seed), own_options), limits)
