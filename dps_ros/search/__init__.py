"""Derivative-free searches behind ask and tell. Nothing here knows of robots.

>>> search = create("line_search", x0=[0.0, 0.0], step=0.5)
>>> while not search.done:
...     search.tell([-(x - 1) ** 2 - y**2 for x, y in search.ask()])
>>> search.recommend().tolist()
[1.0, 0.0]
"""

from dps_ros.search.ask_tell import Search
from dps_ros.search.catalogue import METHODS, create
from dps_ros.search.method import Method
from dps_ros.search.trial import Trial

__all__ = ["METHODS", "Method", "Search", "Trial", "create"]
