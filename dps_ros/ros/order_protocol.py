"""The JSON between the planner node and the controller node."""

from typing import Any

from dps_ros.execution.orders import Correction, Order, Report, Result
from dps_ros.mission.mission import Mission
from dps_ros.robots.task_space import DIMENSIONS
from dps_ros.ros.protocol import Codec, finite, pack, unpack
from dps_ros.tasks.robot.control_law import Memory

ORDER, REPORT = "dps/order", "dps/report"
REPORTS_KEPT = 400


class OrderCodec(Codec):
    """`server` is random for each controller node, which so takes no order from before it."""

    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        self._axes = mission.robot_task.axes

    def encode_order(self, server: str, order: Order | None) -> str:
        """Without an order it is only a sign of life."""
        return self._encode(server=server, order=order and _order_data(order))

    def decode_order(self, text: str) -> tuple[str, Order | None] | None:
        """The controller node that it is for, and the order."""
        return self._decode(text, lambda data: (data["server"], self._order(data["order"])))

    def encode_report(self, server: str, frame: str, report: Report) -> str:
        """`frame` is the name that the robot gives the mission's frame, or nothing."""
        fields = vars(report) | {
            "rows": pack(report.rows),
            "station": report.station and _order_data(report.station),
            "results": list(map(vars, report.results)),
        }
        return self._encode(server=server, frame=frame, report=fields)

    def decode_report(self, text: str) -> tuple[str, str, Report] | None:
        """The arguments of `encode_report`."""

        def read(data: dict[str, Any]) -> tuple[str, str, Report]:
            given, commands = data["report"], len(self._axes.commands)
            command, integral, lift, change = given["memory"]
            rows = unpack(**given["rows"]).reshape(-1, 1 + 2 * self._axes.coordinates + commands)
            fields = {key: int(given[key]) for key in ("stops", "taken", "number", "step")} | {
                "rows": finite(rows, rows.shape),
                "memory": Memory(
                    finite(command, (commands,)),
                    finite(integral, (DIMENSIONS,)),
                    float(lift),
                    finite(change, (commands * bool(change),)),
                ),
                "station": self._order(given["station"]),
                "results": [Result(**one) for one in given["results"]],
            }
            return str(data["server"]), str(data["frame"]), Report(**given | fields)

        return self._decode(text, read)

    def _order(self, data: dict[str, Any] | None) -> Order | None:
        if data is None:
            return None
        start = finite(data["start"], (self._axes.count * bool(data["legs"]),))
        legs, correction = tuple(map(dict, data["legs"])), Correction.from_data(data["correction"])
        course = None if data["course"] is None else float(finite(data["course"], ()))
        rest = correction, int(data["stops"]), course
        return Order(int(data["number"]), legs, tuple(start.tolist()), *rest)


def _order_data(order: Order) -> dict[str, Any]:
    return vars(order) | {"correction": order.correction.to_data()}
