"""The JSON that the nodes send each other in `std_msgs/String`, and its checks.

Each `decode` returns None for anything malformed or meant for another run.
"""

import base64
import json
import math
import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from dps_ros.errors import Interruption
from dps_ros.learning.plant import Outcome
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.runs.policy_file import SavedPolicy
from dps_ros.search import Trial
from dps_ros.tasks.episode import Episode, Status

HANDOVER = "dps/handover"
REQUEST = "dps/request"
RESULT = "dps/result"
STATUS = "dps/status"
REWARD = "dps/reward"
REPEAT_INTERVAL = 0.1
"""How often a learner repeats its request, which is also its sign of life."""
_UNSCORED = ("void", "failed")
_DOUBLE = "<f8"

T = TypeVar("T")


@dataclass(frozen=True)
class TrialId:
    """Names one request, so that a late or repeated message is never taken for another."""

    server: str
    """Random for each controller node, so that no request from before its start can match."""
    learner: str
    number: int


@dataclass(frozen=True)
class ExecutionStatus:
    """What the controller node is doing, and for which request."""

    server: str
    activity: str
    trial: TrialId | None


class Codec:
    """The messages between the nodes of one mission. Any other message decodes to None."""

    def __init__(self, mission: Mission) -> None:
        self._fingerprint = mission.fingerprint
        self._size, self._shape = mission.policy.size, mission.task.shape

    def encode_handover(self, policy: SavedPolicy) -> str:
        """The global phase's policy, as a message."""
        return self._encode(**policy.to_data())

    def decode_handover(self, text: str) -> SavedPolicy | None:
        """The global phase's policy in a message."""
        return self._decode(text, lambda data: SavedPolicy.from_data(data, self._size))

    def encode_status(self, status: ExecutionStatus) -> str:
        """The controller node's status, as a message."""
        trial = status.trial and vars(status.trial)
        return self._encode(server=status.server, activity=status.activity, id=trial)

    def decode_status(self, text: str) -> ExecutionStatus | None:
        """The controller node's status in a message."""
        return self._decode(
            text,
            lambda data: ExecutionStatus(
                str(data["server"]), str(data["activity"]), data["id"] and _id(data["id"])
            ),
        )

    def encode_request(self, trial_id: TrialId, trial: Trial) -> str:
        """A trial to run, as a message."""
        return self._encode(id=vars(trial_id), **vars(trial))

    def decode_request(self, text: str) -> tuple[TrialId, Trial] | None:
        """The trial that a message asks for, with its name."""

        def noise(rows: Any, width: int) -> Array | None:
            return None if rows is None else finite(rows, (self._shape.steps, width))

        return self._decode(
            text,
            lambda data: (
                _id(data["id"]),
                Trial(
                    finite(data["theta"], (self._size,)),
                    noise(data["parameter_noise"], self._size),
                    noise(data["action_noise"], self._shape.outputs),
                    bool(data["corrected"]),
                ),
            ),
        )

    def encode_result(self, trial_id: TrialId, outcome: Outcome) -> str:
        """A trial's outcome, as a message."""
        trace = {name: pack(rows) for name, rows in outcome.episode.trace.items()}
        fields = vars(outcome.episode) | {"trace": trace}
        if outcome.episode.status in _UNSCORED:
            fields["reward"] = None
        why = outcome.interruption and outcome.interruption.name
        return self._encode(id=vars(trial_id), seconds=outcome.seconds, interruption=why, **fields)

    def decode_result(self, text: str, trial_id: TrialId | None) -> Outcome | None:
        """The outcome in a message, if it is that of `trial_id`."""

        def read(data: dict[str, Any]) -> Outcome | None:
            if _id(data["id"]) != trial_id or data["status"] not in typing.get_args(Status):
                return None
            reward = math.nan if data["status"] in _UNSCORED else float(finite(data["reward"], ()))
            trace = {str(name): unpack(**rows) for name, rows in data["trace"].items()}
            success = None if data["success"] is None else bool(data["success"])
            episode = Episode(reward, success, trace, data["status"], str(data["cause"]))
            why = None if data["interruption"] is None else Interruption[data["interruption"]]
            return Outcome(episode, float(finite(data["seconds"], ())), why)

        return self._decode(text, read)

    def _encode(self, **fields: Any) -> str:
        return json.dumps({"mission": self._fingerprint, **fields}, default=np.ndarray.tolist)

    def _decode(self, text: str, read: Callable[[dict[str, Any]], T | None]) -> T | None:
        try:
            data = json.loads(text)
            return read(data) if data["mission"] == self._fingerprint else None
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
            return None


def _id(data: dict[str, Any]) -> TrialId:
    return TrialId(str(data["server"]), str(data["learner"]), int(data["number"]))


def pack(array: Array) -> dict[str, Any]:
    """Writing a trace's numbers out would take several control periods of a fast robot."""
    data = base64.b64encode(array.astype(_DOUBLE).tobytes()).decode()
    return {"shape": array.shape, "data": data}


def unpack(shape: list[int], data: str) -> Array:
    return np.frombuffer(base64.b64decode(data), _DOUBLE).astype(float).reshape(shape)


def finite(values: Any, shape: tuple[int, ...]) -> Array:
    array = np.array(values, dtype=float)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError("not finite, or of the wrong shape")
    return array
