"""Take each request of a learner once, and see that its result arrives."""

import time
import uuid
from typing import Any

from std_msgs.msg import String

from dps_ros.learning.plant import Outcome
from dps_ros.ros import protocol
from dps_ros.ros.protocol import Codec, TrialId
from dps_ros.ros.runtime import Runtime
from dps_ros.search import Trial


class RequestServer:
    """The controller node's side of the learner's requests."""

    def __init__(self, runtime: Runtime, codec: Codec) -> None:
        self.token = uuid.uuid4().hex
        self.open_request: tuple[TrialId, Trial] | None = None
        self.heard_at = 0.0
        """When the learner last repeated the open request."""
        self._codec = codec
        self._latest_numbers: dict[str, int] = {}
        self._request_text = ""
        self._result: Any = None
        self._results = runtime.publisher(String, protocol.RESULT, 10)
        runtime.node.create_subscription(String, protocol.REQUEST, self._on_request, 10)

    def answer(self, trial_id: TrialId, outcome: Outcome) -> None:
        """Publish the outcome of the present request."""
        self.open_request = None
        self._result = String(data=self._codec.encode_result(trial_id, outcome))
        self._results.publish(self._result)

    def _on_request(self, message: Any) -> None:
        if message.data and message.data == self._request_text:
            self.heard_at = time.monotonic()
            if self.open_request is None:  # The result was lost, or crossed this repeat.
                self._results.publish(self._result)
        elif self.open_request is None and (request := self._codec.decode_request(message.data)):
            trial_id = request[0]
            is_new = trial_id.number > self._latest_numbers.get(trial_id.learner, -1)
            if trial_id.server == self.token and is_new:
                self._latest_numbers[trial_id.learner] = trial_id.number
                self.open_request, self._request_text = request, message.data
                self.heard_at = time.monotonic()
