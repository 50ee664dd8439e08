"""The JSON that the nodes send each other in `std_msgs/String`, and its checks.

A client, which is a learner or a planner, repeats its latest `Request`. The controller node
publishes its `ExecutionStatus`, one `Result` for each order, and for a planner its `Report`s.
"""

import base64
import json
import math
import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.control.control_law import Memory
from dps_ros.control.live import DRIVEN_WIDTH
from dps_ros.control.regulation.design import Timing
from dps_ros.errors import Interruption
from dps_ros.execution.guidance.placement import Placement
from dps_ros.execution.orders import Correction, Order, Report, Result
from dps_ros.learning.plant import Outcome
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.robots.task_space import DIMENSIONS
from dps_ros.search import Trial
from dps_ros.store.policy_file import SavedPolicy
from dps_ros.tasks.episode import Episode, Status

HANDOVER = "dps/handover"
LEARNERS_REQUEST = "dps/request"
PLANNERS_REQUEST = "dps/order"
RESULT = "dps/result"
STATUS = "dps/status"
REPORT = "dps/report"
REWARD = "dps/reward"
REPEAT_INTERVAL = 0.1
"""How often a client repeats its request, which is also its sign of life (s)."""
REPORTS_KEPT = 400
"""The depth of the queues on `REPORT`."""
_UNSCORED = ("void", "failed")
"""The statuses of episodes that have no reward."""
_DOUBLE = "<f8"

T = TypeVar("T")


@dataclass(frozen=True)
class Request:
    """A client's latest order, and the numbers of those whose results it lacks."""

    server: str
    """The controller node's random token, so that no request from before its start can match."""
    order: Order
    awaited: tuple[int, ...]


@dataclass(frozen=True)
class ExecutionStatus:
    """What the controller node is doing."""

    server: str
    activity: str
    id: tuple[str, int] | None
    """The client and the number of the latest order that has no result yet."""
    may_move: bool
    """Whether the robot is driven, or has yet to be seen to take its stop."""
    frames: tuple[str, str]
    """The names that a vehicle's states give the world's frame and the body's, if any."""


class Codec:
    """The JSON encoder and decoder of one mission's messages.

    Each `decode_` method returns None for another mission's message, or a malformed one.
    """

    def __init__(self, mission: Mission) -> None:
        self._fingerprint, self._axes = mission.fingerprint, mission.robot_task.axes
        self._size, self._shape = mission.policy.size, mission.task.shape
        self._timing = Timing(mission.robot_task.period)

    def encode_handover(self, policy: SavedPolicy) -> str:
        """The global phase's policy, as a message."""
        return self._encode(**policy.to_data())

    def decode_handover(self, text: str) -> SavedPolicy | None:
        """The global phase's policy in a message."""
        return self._decode(text, lambda data: SavedPolicy.from_data(data, self._size))

    def encode_status(self, status: ExecutionStatus) -> str:
        """The controller node's status, as a message."""
        return self._encode(**vars(status))

    def decode_status(self, text: str) -> ExecutionStatus | None:
        """The controller node's status in a message."""

        def read(data: dict[str, Any]) -> ExecutionStatus:
            order = None if data["id"] is None else (str(data["id"][0]), int(data["id"][1]))
            server, activity = str(data["server"]), str(data["activity"])
            world, body = map(str, data["frames"])
            return ExecutionStatus(server, activity, order, bool(data["may_move"]), (world, body))

        return self._decode(text, read)

    def encode_request(self, request: Request) -> str:
        """A client's request, as a message."""
        return self._encode(**vars(request) | {"order": _order_data(request.order)})

    def decode_request(self, text: str) -> Request | None:
        """A client's request in a message."""
        return self._decode(
            text,
            lambda data: Request(
                str(data["server"]), self._order(data["order"]), tuple(map(int, data["awaited"]))
            ),
        )

    def encode_result(self, result: Result) -> str:
        """An order's result, as a message."""
        outcome, episode = result.outcome, result.outcome.episode
        fields = vars(episode) | {
            "trace": {name: _pack(rows) for name, rows in episode.trace.items()}
        }
        if episode.status in _UNSCORED:
            fields["reward"] = None
        return self._encode(
            id=(result.client, result.number),
            scores=result.scores,
            remark=result.remark,
            seconds=outcome.seconds,
            interruption=outcome.interruption and outcome.interruption.name,
            shortfall=outcome.shortfall,
            voids_earlier=outcome.voids_earlier,
            **fields,
        )

    def decode_result(self, text: str) -> Result | None:
        """An order's result in a message."""

        def read(data: dict[str, Any]) -> Result | None:
            if data["status"] not in typing.get_args(Status):
                return None
            reward = math.nan if data["status"] in _UNSCORED else float(_finite(data["reward"], ()))
            trace = {str(name): _unpack(**rows) for name, rows in data["trace"].items()}
            success = None if data["success"] is None else bool(data["success"])
            episode = Episode(reward, success, trace, data["status"], str(data["cause"]))
            why = None if data["interruption"] is None else Interruption[data["interruption"]]
            shortfall = None if data["shortfall"] is None else str(data["shortfall"])
            seconds = float(_finite(data["seconds"], ()))
            outcome = Outcome(episode, seconds, why, shortfall, int(data["voids_earlier"]))
            scores = {str(name): str(score) for name, score in data["scores"].items()}
            remark = None if data["remark"] is None else str(data["remark"])
            return Result(str(data["id"][0]), int(data["id"][1]), outcome, scores, remark)

        return self._decode(text, read)

    def encode_report(self, server: str, report: Report) -> str:
        """What a served robot has done, as a message of the controller node `server`."""
        station = report.station and _order_data(report.station)
        fields = vars(report) | {"rows": _pack(report.rows), "station": station}
        return self._encode(server=server, report=fields)

    def decode_report(self, text: str) -> tuple[str, Report] | None:
        """The controller node's token and its report, from a message."""

        def read(data: dict[str, Any]) -> tuple[str, Report]:
            given, commands = data["report"], len(self._axes.commands)
            command, integral, lift, change = given["memory"]
            rows = _unpack(**given["rows"]).reshape(-1, 1 + 2 * self._axes.coordinates + commands)
            fields = {key: int(given[key]) for key in ("stops", "number", "step", "row")} | {
                "driven": given["driven"]
                and np.array(given["driven"], float).reshape(DRIVEN_WIDTH),
                "rows": _finite(rows, rows.shape),
                "memory": Memory(
                    _finite(command, (commands,)),
                    _finite(integral, (DIMENSIONS,)),
                    float(lift),
                    _finite(change, (commands if change else 0,)),
                ),
                "station": given["station"] and self._order(given["station"]),
            }
            return str(data["server"]), Report(**given | fields)

        return self._decode(text, read)

    def _order(self, data: dict[str, Any]) -> Order:
        legs = tuple(map(dict, data["legs"]))
        correction = Correction.from_data(data["correction"])
        if correction.response.shape[1] not in (0, len(self._timing.times)):
            raise ValueError("a response of another length")
        return Order(
            number=int(data["number"]),
            legs=legs,
            start=tuple(_finite(data["start"], (self._axes.count if legs else 0,)).tolist()),
            correction=correction,
            stops=int(data["stops"]),
            course=None if data["course"] is None else float(_finite(data["course"], ())),
            trial=None if data["trial"] is None else self._trial(data["trial"]),
            client=str(data["client"]),
            current=_triple(data["current"]),
            crab=float(_finite(data["crab"], ())),
            placement=_placement(*data["placement"]),
        )

    def _trial(self, data: dict[str, Any]) -> Trial:
        def noise(rows: Any, width: int) -> Array | None:
            return None if rows is None else _finite(rows, (self._shape.steps, width))

        return Trial(
            _finite(data["theta"], (self._size,)),
            noise(data["parameter_noise"], self._size),
            noise(data["action_noise"], self._shape.outputs),
            bool(data["corrected"]),
        )

    def _encode(self, **fields: Any) -> str:
        return json.dumps({"mission": self._fingerprint, **fields}, default=np.ndarray.tolist)

    def _decode(self, text: str, read: Callable[[dict[str, Any]], T | None]) -> T | None:
        try:
            data = json.loads(text)
            return read(data) if data["mission"] == self._fingerprint else None
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
            return None


def _order_data(order: Order) -> dict[str, Any]:
    trial = order.trial and vars(order.trial)
    return vars(order) | {"correction": order.correction.to_data(), "trial": trial}


def _placement(shift: Any, turn: Any, facing: Any, velocity: Any) -> Placement:
    angles = _finite([turn, facing], (2,)).tolist()
    return Placement(_triple(shift), angles[0], angles[1], _triple(velocity))


def _triple(values: Any) -> Triple:
    x, y, z = _finite(values, (3,)).tolist()
    return x, y, z


def _pack(array: Array) -> dict[str, Any]:
    """An array's shape, and its doubles in base64.

    Writing a trace's numbers out would take several control periods of a fast robot.
    """
    data = base64.b64encode(array.astype(_DOUBLE).tobytes()).decode()
    return {"shape": array.shape, "data": data}


def _unpack(shape: list[int], data: str) -> Array:
    return np.frombuffer(base64.b64decode(data), _DOUBLE).astype(float).reshape(shape)


def _finite(values: Any, shape: tuple[int, ...]) -> Array:
    """`values` as an array; `ValueError` unless it is finite and has that `shape`."""
    array = np.array(values, dtype=float)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError("not finite, or of the wrong shape")
    return array
