"""Derivative-free searches behind ask and tell. Nothing here knows of robots.

>>> search = create("line_search", x0=[0.0, 0.0], step=0.5)
>>> while not search.done:
...     search.tell([-(x - 1) ** 2 - y**2 for x, y in search.ask()])
>>> search.recommend().tolist()
[1.0, 0.0]
"""

from dps_ros.search.ask_tell import Search
from dps_ros.search.catalogue import METHODS, STEPWISE_METHODS, create, create_stepwise
from dps_ros.search.method import Asking, Method, evaluate
from dps_ros.search.stepwise import Layout, Rollout, StepSearch
from dps_ros.search.trial import Trial

__all__ = [
    "METHODS",
    "STEPWISE_METHODS",
    "Asking",
    "Layout",
    "Method",
    "Rollout",
    "Search",
    "StepSearch",
    "Trial",
    "create",
    "create_stepwise",
    "evaluate",
]
