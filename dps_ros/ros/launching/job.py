"""The rule for when the processes of one launch file end. A parent launch's are left alone."""

from collections.abc import Callable, Iterable

from dps_ros.process.host import describe_exit
from dps_ros.ros.launching.plan import NodeSpec


class Job:
    """The nodes that one launch file has started, which all end once any of them exits.

    `release` frees the run's folder and a simulator's files, once the last node has gone. `failure`
    says why the job has failed, and is None if it has not.
    """

    def __init__(self, nodes: Iterable[NodeSpec], release: Callable[[], None]) -> None:
        self.failure: str | None = None
        self._running, self._release = {node.executable for node in nodes}, release
        self._ending = False

    def exited(self, node: NodeSpec, status: int, *, shutting_down: bool) -> bool:
        """Take a node's exit, and say whether the job's other processes must now be ended."""
        self._running.discard(node.executable)
        if not self._running:
            self._release()
        first, self._ending = not (self._ending or shutting_down), True
        if first and not (node.leads and status == 0):
            # Here a node that does not lead answers a signal with status 0.
            ending = describe_exit(status) if status else "was interrupted by a signal"
            self.failure = f"{node.executable} {ending}"
        return first
