"""The order that is next in turn, from its arrival until the executor takes it."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial

from dps_ros.errors import DpsError, Interruption, VoidEpisodeError
from dps_ros.execution.connection import Connection
from dps_ros.execution.job import Job, Purpose, goal_job, policy_job
from dps_ros.execution.orders import Order, Result
from dps_ros.learning.plant import Outcome
from dps_ros.mission.mission import Mission

_MOST_SKIPPED = 100
"""The most skipped order numbers that are each answered as cancelled."""


class Inbox:
    """The executor's queue of one order, whose job is built while it waits.

    It admits each of a client's numbers once. An order that never becomes a job still gets its
    result, through `deliver`.
    """

    def __init__(
        self, mission: Mission, connection: Connection, deliver: Callable[[Result], None]
    ) -> None:
        self._mission, self._connection, self._deliver = mission, connection, deliver
        self._latest: dict[str, int] = {}
        self._job: Future[Job] | None = None
        self.order: Order | None = None
        """The order that waits, if any."""

    def admits(self, order: Order) -> bool:
        """Whether `order` is new. The numbers that it skips were replaced before they arrived."""
        latest = self._latest.get(order.client, 0)
        if order.number <= latest:
            return False
        self._latest[order.client] = order.number
        self.drop(Interruption.CANCELLED)
        for number in range(max(latest + 1, order.number - _MOST_SKIPPED), order.number):
            self.refuse(Order(number, client=order.client), Interruption.CANCELLED)
        return True

    def put(self, order: Order, job: Job | None = None) -> None:
        """Let `order` wait. A goal's reference is worked out aside, while the robot goes on."""
        mission, self.order = self._mission, order
        if order.trial is not None:
            law = mission.policy.law(order.trial)
            job = policy_job(mission, order, Purpose.TRIAL, mission.reference, law)
        if job is None:
            self._job = self._connection.defer(partial(goal_job, mission.robot_task, order))
        else:
            self._job = Future()
            self._job.set_result(job)

    def is_ready(self) -> bool:
        """Whether a job can be taken. One that could not be made fails here."""
        if self._job is None or not self._job.done():
            return False
        error = self._job.exception()
        if isinstance(error, DpsError):
            self.drop(str(error))
        return self._job is not None

    def take(self) -> Job:
        """The job that is ready, with the latest correction for it."""
        assert self._job is not None
        assert self.order is not None
        job, order = self._job.result(), self.order
        self._job = self.order = None
        if order is not job.order:
            job.amend(order)
        return job

    def drop(self, cause: str | Interruption | VoidEpisodeError) -> None:
        """End the order that waits, if one does."""
        order, self.order, self._job = self.order, None, None
        if order:
            self.refuse(order, cause)

    def refuse(self, order: Order, cause: str | Interruption | VoidEpisodeError) -> None:
        """Give the result of an order that never set off."""
        void = cause if isinstance(cause, VoidEpisodeError) else VoidEpisodeError(cause)
        outcome = Outcome.never_set_off(void)
        self._deliver(Result(order.client, order.number, outcome))
