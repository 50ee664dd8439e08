"""Bring the robot to the start, and verify that it is there."""

import time

import numpy as np

from dps_ros.arrays import Array
from dps_ros.control.feed import Feed, require_finite
from dps_ros.control.link import Link, Reading, Void
from dps_ros.learning.mission import Mission
from dps_ros.tasks.robot.live import command_towards
from dps_ros.tasks.robot.robot import AnyRobot

_LONGEST_DELAY = 0.4
_CLEAR_SECONDS = 1.0
_FURTHEST_OUTSIDE = 10  # Start tolerances.


def start_fault(robot: AnyRobot, state: Array, strictness: float = 1.0) -> str:
    """Why an episode may not begin from `state`, or nothing."""
    if not np.isfinite(state).all():
        return "its state is not finite"
    position, safety = state[: len(robot.axes)], robot.safety
    if np.abs(position - robot.start).max() * strictness > safety.start_tolerance:
        return (
            f"it is at {position.round(2).tolist()}, not within safety.start_tolerance of "
            f"task.start {robot.start.tolist()}"
        )
    if (speed := np.abs(robot.velocity(state)).max()) * strictness > safety.rest_tolerance:
        return f"it moves at {speed:.2f} {robot.unit}/s, above safety.rest_tolerance"
    return robot.breach(state)


class Starter:
    def __init__(self, mission: Mission, link: Link, feed: Feed) -> None:
        self._robot, self._plant, self._idle = mission.robot, mission.plant, mission.policy.idle
        self._link, self._feed = link, feed
        self._first_start: Array | None = None

    def reset(self) -> Reading:
        """Reset the robot as the mission says, and return the first state at the start."""
        if self._plant.reset == "operator":
            self._link.wait_for_operator()
        self._link.report("resetting")
        deadline = time.monotonic() + self._plant.reset_timeout
        present = self._feed.present(deadline)
        if self._plant.reset == "service":
            self._link.call_reset(deadline)
            if not self._plant.lockstep:  # States from before the reset may still be on their way.
                settled = time.monotonic() + min(self._robot.safety.state_timeout, _LONGEST_DELAY)
                while self._feed.changed(settled):
                    pass
            return self._await_start(None, time.monotonic() + self._plant.reset_timeout)
        # The last state read may be from before a long wait, unless the world stood still.
        if not self._plant.lockstep:
            present = self._feed.changed(deadline) or self._feed.present(deadline)
        if self._plant.reset == "home":
            return self._drive_home(present)
        return self._await_start(present, deadline)

    def verify(self) -> Reading:
        """Move nothing, and return the first state at the start."""
        if self._plant.reset == "operator":
            self._link.wait_for_operator()
        deadline = time.monotonic() + self._plant.reset_timeout
        return self._await_start(self._feed.present(deadline), deadline)

    def _await_start(self, reading: Reading | None, deadline: float) -> Reading:
        fault = "no new state arrived"
        reading = reading or self._feed.changed(deadline)
        while reading is not None:
            if not (fault := start_fault(self._robot, reading.state)):
                return reading
            reading = self._feed.changed(deadline)
        raise Void(f"the robot is not ready at the start: {fault}")

    def _drive_home(self, reading: Reading) -> Reading:
        robot = self._robot
        require_finite(reading.state)
        if self._first_start is None:
            self._first_start = reading.state
        if not start_fault(robot, reading.state):
            return reading
        *waypoints, home = robot.way_home(reading.state)
        deadline = time.monotonic() + self._plant.home_timeout
        guard = _HomeGuard(robot)
        for _, seconds, state in self._feed.control_steps(reading):
            # Well inside the tolerance, so that each episode begins in much the same place.
            fault = start_fault(robot, state, strictness=2)
            if not fault:
                return Reading(reading.stamp + round(seconds * 1e9), state)
            if seconds > self._plant.home_timeout or time.monotonic() > deadline:
                break
            guard.check(seconds, state)
            offset = state[: len(home)] - (waypoints[0] if waypoints else home)
            if waypoints and np.abs(offset).max() < 2 * robot.safety.start_tolerance:
                del waypoints[0]
            point = waypoints[0] if waypoints else home
            command = command_towards(robot, self._idle, point, self._first_start, state)
            self._feed.send(command, state)
        raise Void(f"the robot did not get home within plant.home_timeout: {fault}")


class _HomeGuard:
    """An aborted episode ends past a limit, so the way home may begin a little outside it."""

    def __init__(self, robot: AnyRobot) -> None:
        self._robot = robot
        self._breached_at = 0.0

    def check(self, seconds: float, state: Array) -> None:
        robot = self._robot
        if not (breach := robot.breach(state)):
            return
        position = state[: len(robot.axes)]
        outside = np.abs(
            position - position.clip(robot.loop.fence_low, robot.loop.fence_high)
        ).max()
        if (
            outside > _FURTHEST_OUTSIDE * robot.safety.start_tolerance
            or seconds - self._breached_at > _CLEAR_SECONDS + robot.period
            or seconds > robot.settings.duration
        ):
            raise Void(f"it is not safe to drive home: {breach}")
        self._breached_at = seconds
