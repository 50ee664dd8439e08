"""The online learner's plant: a controller node, asked over topics."""

import time
import uuid
from dataclasses import replace
from typing import Any

from std_msgs.msg import String

from dps_ros.errors import RunError
from dps_ros.learning.plant import Outcome, Plant
from dps_ros.mission.mission import Mission
from dps_ros.ros import protocol
from dps_ros.ros.protocol import ExecutionStatus, TrialId
from dps_ros.ros.runtime import Runtime
from dps_ros.search import Trial

_SERVER_TIMEOUT = 2.0


class RemotePlant(Plant):
    """The plant as the online learner reaches it, through the controller node."""

    def __init__(self, runtime: Runtime, mission: Mission) -> None:
        self._runtime, self._plant = runtime, mission.plant
        self._codec = protocol.Codec(mission)
        self._learner = uuid.uuid4().hex
        self._requests_made = 0
        self._status: ExecutionStatus | None = None
        self._status_at = 0.0
        self._heard_others = False
        self._trial_id: TrialId | None = None
        self._outcome: Outcome | None = None
        self._deadline = 0.0
        self._counted_until: float | None = None
        self._requests = runtime.publisher(String, protocol.REQUEST, 10)
        runtime.node.create_subscription(String, protocol.RESULT, self._on_result, 10)
        runtime.node.create_subscription(String, protocol.STATUS, self._on_status, 1)

    @property
    def stopped(self) -> bool:
        """Whether a person has asked the run to stop."""
        return self._status is not None and self._status.activity == "stopped"

    def run(self, trial: Trial, index: int) -> Outcome:
        with self._runtime.foreground:
            return self._request(trial)

    def _request(self, trial: Trial) -> Outcome:
        """The deadline moves on while the other node, whose waits all end, works on this trial."""
        self._trial_id = self._outcome = request = None
        self._requests_made += 1
        self._deadline = time.monotonic() + self._plant.connect_timeout
        if self._counted_until is None:
            self._counted_until = time.monotonic()
        while self._outcome is None:
            if time.monotonic() > self._deadline:
                raise RunError(self._silence())
            if self._status is not None:  # A restarted controller is asked afresh.
                trial_id = TrialId(self._status.server, self._learner, self._requests_made)
                if trial_id != self._trial_id:
                    self._trial_id = trial_id
                    request = String(data=self._codec.encode_request(trial_id, trial))
                self._requests.publish(request)
            self._runtime.wait(lambda: self._outcome, time.monotonic() + protocol.REPEAT_INTERVAL)
        return self._with_waiting_time(self._outcome, self._counted_until)

    def _with_waiting_time(self, outcome: Outcome, since: float) -> Outcome:
        """A robot's battery also drains while it resets, waits, or the learner thinks."""
        if self._plant.lockstep or not outcome.seconds:
            return outcome
        self._counted_until = time.monotonic()
        return replace(outcome, seconds=max(outcome.seconds, self._counted_until - since))

    def _silence(self) -> str:
        hint = "; one is running another mission" if self._heard_others else ""
        return f"no controller answered within plant.connect_timeout{hint}"

    def _on_status(self, message: Any) -> None:
        if (status := self._codec.decode_status(message.data)) is None:
            self._heard_others = True
            return
        now, known = time.monotonic(), self._status
        # Stay with one controller node while it lives, whatever else is replayed on the topic.
        if known and known.server != status.server and now - self._status_at < _SERVER_TIMEOUT:
            return
        self._status, self._status_at = status, now
        if status.trial is not None and status.trial == self._trial_id:
            self._deadline = now + self._plant.connect_timeout

    def _on_result(self, message: Any) -> None:
        self._outcome = self._outcome or self._codec.decode_result(message.data, self._trial_id)
