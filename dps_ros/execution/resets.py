"""The ways to bring a robot to the start, one for each value of `plant.reset`."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from dps_ros.control.live import command_towards, reset_controller
from dps_ros.control.reference import Reference
from dps_ros.control.task import RobotTask
from dps_ros.errors import NeedsPersonError, VoidEpisodeError
from dps_ros.execution.connection import Connection
from dps_ros.execution.watchdog import Watchdog, require_finite
from dps_ros.execution.way_home import LimitCheck, Progress
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.robots.handling import Handling
from dps_ros.robots.probing.rig import Reading

_LONGEST_DELAY = 0.4
"""The longest that states from before a reset are discarded after it (s)."""


def start_fault(
    task: RobotTask, reference: Reference | None, state: Array, strictness: float = 1.0
) -> str | None:
    """Say why an episode may not begin from `state`; None if it may.

    With no `reference`, any place within the limits will do. `strictness` divides the tolerances.
    """
    if not np.isfinite(state).all():
        return "its state is not finite"
    if reference is None:
        return task.violation(state)
    safety, region, position = task.safety, reference.start_region, task.axes.position(state)
    if np.abs(position - position.clip(*region)).max() * strictness > safety.start_tolerance:
        return (
            f"it is at {position.round(2).tolist()}, not within safety.start_tolerance of "
            f"task.start {np.unique(region, axis=0).squeeze().tolist()}"
        )
    entry = reference.entry(reference.start)
    unready = task.robot.handling.unready(state, safety.rest_tolerance / strictness, entry)
    return unready or task.violation(state)


class Reset(ABC):
    """A way to the start. Each method returns the state that the episode begins with."""

    drives = False
    """Whether it commands the robot, and so counts on its wiring."""

    anywhere = False
    """Whether an episode may begin at any place within the limits."""

    def __init__(
        self,
        mission: Mission,
        reference: Reference,
        connection: Connection,
        watchdog: Watchdog,
        ask: Callable[[str], None],
    ) -> None:
        """`ask` returns once a person has done what it is given."""
        self._task, self._plant, self._reference = mission.robot_task, mission.plant, reference
        self._connection, self._watchdog, self._ask = connection, watchdog, ask
        self._handling = self._task.robot.handling
        self._patience = self._handling.patience_under(mission.simulation.conditions)
        self._fault = partial(start_fault, self._task, None if self.anywhere else reference)

    @abstractmethod
    def perform(self) -> Reading:
        """Bring the robot to the start."""

    def verify(self) -> Reading:
        """Move nothing, and wait for the robot to be at the start."""
        self._come_to_rest()
        deadline = self._deadline()
        return self._await_start(self._fresh(deadline), deadline)

    def restore(self, before: Reading) -> Reading:
        """Bring the robot back to the start, which it has left for the probe since `before`."""
        return self.perform()

    def drive_back(self, before: Reading) -> Reading:
        """Return to where the robot was `before`, by its own controller and the shortest way."""
        reading = self.present()
        if not self._fault(reading.state, strictness=2):
            return reading
        place = self._task.axes.position(before.state).clip(*self._reference.start_region)
        way = self._handling.way_back(reading.state, self._reference.entry(place))
        slow = self._patience > Handling.home_patience
        return self._drive(reading, way, before.state, "home_timeout" if slow else "reset_timeout")

    def present(self) -> Reading:
        """The robot's state, wherever it is."""
        if self._watchdog.moving:
            return self._watchdog.latest
        reading = self._fresh(self._deadline())
        require_finite(reading.state)
        return reading

    def _come_to_rest(self) -> None:
        """The robot may have been keeping station."""
        self._watchdog.slow_down()
        self._watchdog.come_to_rest()

    def _deadline(self) -> float:
        return self._connection.now() + self._plant.reset_timeout

    def _fresh(self, deadline: float) -> Reading:
        present = self._watchdog.present(deadline)
        if self._plant.lockstep:
            return present
        # The last state read may be from before a long wait.
        if (reading := self._watchdog.changed(deadline)) is None:
            raise self._watchdog.silence()
        return reading

    def _await_start(self, reading: Reading | None, deadline: float) -> Reading:
        fault = None
        reading = reading or self._watchdog.changed(deadline)
        while reading is not None:
            fault = self._fault(reading.state)
            if not fault:
                return reading
            reading = self._watchdog.changed(deadline)
        context = "the robot is not ready at the start: "
        if fault and not self._watchdog.fault:
            raise VoidEpisodeError(context + fault)
        raise self._watchdog.silence(context)

    def _drive(self, reading: Reading, way: list[Array], facing: Array, limit: str) -> Reading:
        """Drive along `way`, headed as in the state `facing`, within the time `plant.<limit>`."""
        task, timeout, (*waypoints, home) = self._task, getattr(self._plant, limit), way
        deadline = self._connection.now() + timeout / reading.pace
        check, progress = LimitCheck(task, self._reference), Progress(task, self._patience)
        handling, heading = self._handling, task.robot.space.task_state(facing).heading
        task.controller.retune(np.zeros(0))
        reset_controller(task)
        for _, seconds, state in self._watchdog.control_steps(reading):
            if waypoints and handling.has_passed(waypoints[0], state, task.safety.start_tolerance):
                del waypoints[0]
                progress = Progress(task, self._patience)
            point = waypoints[0] if waypoints else home
            stalled = progress.has_stalled(
                seconds, task.axes.position(state) - task.axes.position(point)
            )
            late = seconds > timeout or self._connection.now() > deadline
            # Well inside the tolerances if it can, so that episodes begin in much the same place.
            fault = self._fault(state, strictness=1 if stalled or late else 2)
            if not fault:
                if not (self._watchdog.health and self._watchdog.health.may_freeze):
                    return self._watchdog.latest
            elif late:
                # The short way back from the probe is worth another try.
                error = NeedsPersonError if limit == "home_timeout" else VoidEpisodeError
                raise error(f"the robot did not get home within plant.{limit}: {fault}")
            elif not waypoints and handling.has_missed(home, state):
                raise NeedsPersonError(f"it has missed the start on every try: {fault}")
            elif stalled:
                cause = f"its way home has made no progress for {self._patience:g} s"
                raise NeedsPersonError(f"{cause}: {fault}")
            check(seconds, state)
            if task.controller.remote:  # Its node need not know the way, but must be alive.
                self._connection.base_command(state, handling.waiting(self._reference.at(0), state))
            follow = partial(command_towards, task, state, heading)
            command = handling.homing(point, state, task.safety.max_command, follow)
            self._watchdog.send(command, state)
        raise AssertionError("the steps have no end")


class NoReset(Reset):
    """`plant.reset: none`: the episode begins wherever the robot is."""

    anywhere = True

    def perform(self) -> Reading:
        return self.verify()


class OperatorReset(NoReset):
    """`plant.reset: operator`: a person places the robot."""

    anywhere = False

    def verify(self) -> Reading:
        self._ask("Bring the robot to the start")
        self._connection.report("resetting")
        return super().verify()

    def restore(self, before: Reading) -> Reading:
        return self.drive_back(before)


class ServiceReset(Reset):
    """`plant.reset: service`: the robot's `reset` service places it."""

    def perform(self) -> Reading:
        self._come_to_rest()
        deadline = self._deadline()
        self._watchdog.present(deadline)
        self._connection.call_reset(deadline)
        if self._watchdog.health:
            self._watchdog.health.restart()
        if not self._plant.lockstep:  # States from before the reset may still be on their way.
            settled = self._connection.now() + min(self._task.safety.state_timeout, _LONGEST_DELAY)
            while self._watchdog.changed(settled):
                pass
        return self._await_start(None, self._deadline())


class HomeReset(Reset):
    """`plant.reset: home`: the robot's own controller drives it back."""

    drives = True
    _first: Reading | None = None

    def perform(self) -> Reading:
        reading = self.present()
        self._first = self._first or reading
        if not self._fault(reading.state):
            return reading
        way = self._handling.way_home(reading.state, self._reference.entry(self._reference.start))
        if way is None:
            raise VoidEpisodeError("no way home is clear; bring the robot to the start yourself")
        return self._drive(reading, way, self._first.state, "home_timeout")

    def restore(self, before: Reading) -> Reading:
        if self._fault(before.state):
            return self.perform()
        return self.drive_back(before)


RESETS: dict[str, type[Reset]] = {
    "service": ServiceReset,
    "home": HomeReset,
    "operator": OperatorReset,
    "none": NoReset,
}
