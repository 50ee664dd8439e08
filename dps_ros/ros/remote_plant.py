"""The online learner's plant: a controller node, asked over topics."""

import itertools
import time
from dataclasses import replace

from dps_ros.errors import RunError
from dps_ros.execution.orders import Order, Result
from dps_ros.execution.states import State
from dps_ros.learning.plant import Outcome, Plant
from dps_ros.mission.mission import Mission
from dps_ros.ros import protocol
from dps_ros.ros.order_client import OrderClient
from dps_ros.ros.runtime import Runtime
from dps_ros.search import Trial

_RAMP_DOWN_TIME = 3.0
"""How long a robot may take to ramp its command down, before its stop (s)."""
_STATUS_TIMEOUT = 1.0
"""A controller node that sends no status for this long will stop no robot (s)."""


class RemotePlant(Plant):
    """The plant as the online learner reaches it, through the controller node."""

    def __init__(self, runtime: Runtime, mission: Mission) -> None:
        self._runtime, self._plant, self._safety = runtime, mission.plant, mission.robot_task.safety
        self._results: list[Result] = []
        self._client = OrderClient(
            runtime, mission, protocol.LEARNERS_REQUEST, self._results.append
        )
        self._numbers = itertools.count(1)
        self._counted_until: float | None = None

    @property
    def stopped(self) -> bool:
        """Whether a person has asked the run to stop."""
        status = self._client.status
        return status is not None and status.activity == State.ENDED.value

    def run(self, trial: Trial, index: int) -> Outcome:
        with self._runtime.foreground:
            return self._request(Order(next(self._numbers), trial=trial))

    def release(self) -> None:
        """End the wait for another trial, and stay until a real robot has taken its stop."""
        client, sent_at = self._client, time.monotonic()
        client.send(Order(next(self._numbers)))

        def is_at_rest() -> bool:
            if client.status is None or time.monotonic() - client.status_at > _STATUS_TIMEOUT:
                return True
            return (
                client.status_at > sent_at + protocol.REPEAT_INTERVAL and not client.status.may_move
            )

        if self._plant.is_real:
            self._runtime.wait(is_at_rest, sent_at + _RAMP_DOWN_TIME + self._safety.stop_timeout)

    def close(self) -> None:
        """Send no further sign of life."""
        self._client.close()

    def _request(self, order: Order) -> Outcome:
        """Send a trial, and wait for its outcome.

        The deadline moves on while the controller node, whose waits all end, works on this trial.
        """
        client, timeout = self._client, self._plant.connect_timeout
        deadline = time.monotonic() + timeout
        if self._counted_until is None:
            self._counted_until = time.monotonic()
        client.send(order)
        while not self._runtime.wait(lambda: self._results, time.monotonic() + _STATUS_TIMEOUT / 4):
            if client.status and client.status.id == (client.name, order.number):
                deadline = client.status_at + timeout
            if time.monotonic() > deadline:
                hint = "; one is running another mission" if client.has_heard_others else ""
                raise RunError(f"no controller answered within plant.connect_timeout{hint}")
        return self._with_waiting_time(self._results.pop().outcome, self._counted_until)

    def _with_waiting_time(self, outcome: Outcome, since: float) -> Outcome:
        """The outcome, with all the time from `since` counted as the robot's.

        A robot's battery also drains while it resets, waits, or the learner thinks.
        """
        if self._plant.lockstep or not outcome.seconds:
            return outcome
        self._counted_until = time.monotonic()
        return replace(outcome, seconds=max(outcome.seconds, self._counted_until - since))
