"""`dps serve` on a simulated robot in one process, with the computing of one core in real time."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import Any

from benchmarks.wired_robot import WiredRobot
from dps_ros.estimation.identification.model_file import StoredModel, read_model
from dps_ros.execution.orders import Order, Result
from dps_ros.execution.telemetry import Telemetry
from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.rig import Reading
from dps_ros.serving.folder import ServiceFolder
from dps_ros.serving.opening import open_server
from dps_ros.serving.requests import from_text
from dps_ros.serving.source import first_knowledge

ENDS = ("succeeded", "failed", "cancelled", "rejected")


class SpareTime(Executor):
    """A fit is done at once, but its result is held back until the planner has left it the time."""

    def __init__(self) -> None:
        self._job: tuple[Future[Any], Any] | None = None
        self._owed = 0.0

    def submit(self, work: Any, /, *arguments: Any, **_: Any) -> Future[Any]:
        began, future = time.process_time(), Future[Any]()
        self._job, self._owed = (future, work(*arguments)), time.process_time() - began
        self.took = self._owed
        return future

    def grant(self, seconds: float) -> None:
        self._owed -= seconds
        if self._job and self._owed <= 0:
            (future, result), self._job = self._job, None
            future.set_result(result)


class Done(Exception):  # noqa: N818 (not an error)
    """The caller's condition holds."""


class ServedRobot(WiredRobot):
    """With `piece`, each piece of planning costs that many seconds, whatever it really took."""

    serves = True

    def __init__(
        self,
        name: str,
        folder: Path,
        changes: Sequence[str] = (),
        seed: int = 0,
        foreign: Any = None,
        known: StoredModel | None = None,
        piece: float | None = None,
        physics: Any = None,
    ) -> None:
        self._server_runs = False
        super().__init__(
            name, ["plant.reset=none", "safety.probe=false", *changes], seed, foreign, physics
        )
        self.statuses: list[tuple[float, dict[str, Any]]] = []
        self.plans: list[tuple[float, float]] = []
        """When each order went out, and the last change in the surroundings that it knew of."""
        self._orders: list[Order] = []
        self._results: list[Result] = []
        self.lines: list[str] = []
        self.script: Callable[[], None] = lambda: None
        self._piece, self._spent, self._began, self._pool = piece, 0.0, None, SpareTime()
        self.folder = ServiceFolder(folder)
        with self.folder.claim(self.mission):
            known = read_model(self.folder.model, self.mission) or known
        known = known or first_knowledge(self.mission, None, print)
        self.server = open_server(
            self.mission, self.folder, known, self, self._pool, self._orders.append, self._clock
        )
        self._telemetry = Telemetry(self.mission.robot_task, self.executor)
        self.executor.on_result.append(self._results.append)
        self._work = self.server.work()
        self._server_runs = True

    def publish(self, status: dict[str, Any]) -> None:
        self.statuses.append((self.seconds, status))

    def show(self, path: Array, lines: list[str]) -> None:
        self.predicted_path = path

    def say(self, text: str) -> None:
        self.lines.append(text)

    def play(self, script: Any) -> None:
        """Serve while the generator `script` lasts. It is resumed once a control period."""

        def advance() -> None:
            if next(script, self) is self:
                raise Done

        self.script = advance
        try:
            self.executor.spin(lambda: False)
        except Done:
            self.script = lambda: None

    def wait(self, seconds: float) -> Any:
        """For a script."""
        end = self.seconds + seconds
        while self.seconds < end:
            yield

    def until(self, name: Any, *states: str, seconds: float = 600) -> Any:
        """For a script: that goal's next status with one of these states, by default its end."""
        seen, end = max(len(self.statuses) - 1, 0), self.seconds + seconds
        while self.seconds < end:
            for _, status in self.statuses[seen:]:
                if status["id"] == name and status["state"] in (states or ENDS):
                    return status
            seen = len(self.statuses)
            yield
        raise TimeoutError(f"{name} is not {states or ENDS}: {self.statuses[-3:]}")

    def goal(self, text: str) -> Any:
        """For a script: send a goal as text, and give its last status."""
        self.server.submit(request := from_text(text, f"goal-{self.seconds:.1f}"))
        return (yield from self.until(request.id))

    def step(self) -> Reading | None:
        if self._server_runs:
            self._spent = max(self._spent, self.seconds)
            self._charge(self._listen, 0.0)
            self.script()
            end = self.seconds + self.mission.robot_task.period
            while self._spent < end:
                if not self._charge(lambda: next(self._work), self._piece):
                    self._pool.grant(max(end - self._spent, 0))
                    break
            # An order is not there before its work is paid for, and only the latest is repeated.
            if self._spent < end + 0.02 and self._orders:
                self.plans.append((self.seconds, self.server.planned_for))
                self.executor.submit(self._orders[-1])
                self._orders.clear()
        return super().step()

    def _listen(self) -> None:
        while self._results:
            self.server.dispatcher.conclude(self._results.pop(0))
        self.server.hear(self._telemetry.report())

    def _clock(self) -> float:
        running = self._began is not None and self._piece is None
        return self._spent + (time.process_time() - self._began if running else 0.0)

    def _charge(self, work: Callable[[], Any], price: float | None) -> Any:
        self._began, self._pool.took = time.process_time(), 0.0
        result = work()
        took, self._began = time.process_time() - self._began - self._pool.took, None
        self._spent += took if self._piece is None else price
        return result
