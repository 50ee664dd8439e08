"""Set aside the states that the robot cannot have reached from the last good one."""

import collections
import math

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.robots.probing.rig import Reading
from dps_ros.tasks.robot.task import RobotTask

_LASTING = 0.35  # After this long it is no stray fix (s).
_ANGLE_JUMP, _SPEED_JUMP, _TURN_RATE_JUMP = 0.3, 0.5, 3.0
_SPEED_SLACK = 1.5
_COMMAND_MEMORY = 2.0  # A robot may answer a command this late (s).
_NOISE_STEPS = 40
_NOISE_SPAN = 8.0  # Median steps; for Gaussian noise, over five standard deviations of a step.


class JumpGate:
    """A filter that compares sizes and not directions, so a wrong frame is no jump."""

    def __init__(self, task: RobotTask, longest_gap: float) -> None:
        self.jump = ""
        """Why the last state was set aside; nothing if it was not."""
        self._axes, self._longest_gap = task.axes, longest_gap
        self._top_speed = task.safety.max_command
        count, angles = task.axes.count, len(task.axes.angles)
        self._margins = np.repeat(
            [task.safety.max_jump, _ANGLE_JUMP, max(_SPEED_JUMP, self._top_speed), _TURN_RATE_JUMP],
            [count, angles] * 2,
        )
        self._angles = slice(count, count + angles)
        self._commands = collections.deque(
            [np.zeros(count)], maxlen=math.ceil(_COMMAND_MEMORY / task.period)
        )
        self._seen: collections.deque[Array] = collections.deque(maxlen=_NOISE_STEPS + 1)
        self._good: Reading | None = None
        self._good_since = self._set_aside = self._jumped = 0
        self._lasted = 0.0
        self._travel = np.zeros(task.axes.coordinates)
        """How far each coordinate may have moved since its value last changed."""
        self._unexplained = np.zeros(2 * task.axes.coordinates)
        """What recent steps used of the margins, since a filter spreads a jump over several."""

    def expect(self, command: Array, state: Array) -> None:
        """Take note of a command, since the velocity may follow it at once."""
        self._commands.append(self._axes.commanded_velocity(state, command).copy())

    @property
    def lasts(self) -> bool:
        """Whether the states have stayed away, as after a relocalisation."""
        return self._set_aside > 1 and self._lasted > _LASTING

    def admits(self, reading: Reading) -> bool:
        """Whether `reading` can follow from the last one admitted."""
        good, size = self._good, self._axes.coordinates
        if good is None:
            self._begin_at(reading)
            return True
        self._lasted = seconds = (reading.stamp - good.stamp) / 1e9
        step = self._wrapped(reading.state - good.state)
        change, total = np.abs(step), step + self._unexplained
        speed = np.abs(good.state[size:])
        if self._axes.spatial:
            speed[:3] = np.linalg.norm(speed[:3])
        travel = self._travel + _SPEED_SLACK * speed * seconds
        reach = np.append(travel, 0 * travel) + self._top_speed * seconds
        allowed = self._margins + reach
        if (np.abs(total) > allowed).any():
            allowed += self._further_allowance(good.state)
        beyond = np.abs(total) > allowed
        if self._set_aside:  # The allowance grows with time, but only a way back ends a jump.
            from_last = np.abs(self._wrapped(reading.state - self._seen[-1]))
            beyond[self._jumped] |= from_last[self._jumped] < change[self._jumped]
        self._seen.append(reading.state)
        if beyond.any():
            if not self._set_aside:
                self._jumped = int(beyond.argmax())
                self.jump = self._describe(self._jumped, abs(total[self._jumped]))
            self._set_aside += 1
            return False
        # A slow fix is repeated between its updates, and then makes up for them in one step.
        self._travel = np.where(change[:size] == 0, np.minimum(travel, 2 * speed), 0)
        self._axes.position(self._unexplained)[:] = self._axes.position(
            total - total.clip(-reach, reach)
        )
        self._good, self._set_aside, self.jump = reading, 0, ""
        return True

    def settled(self, reading: Reading) -> bool:
        """Between episodes the robot may be put anywhere, but must then stay there a moment."""
        gap = math.inf if self._good is None else (reading.stamp - self._good.stamp) / 1e9
        unbroken = 0 < gap <= self._longest_gap + _LASTING * bool(self._set_aside)
        if not unbroken or (not self.admits(reading) and self.lasts):
            self._begin_at(reading)
        return not self._set_aside and reading.stamp - self._good_since >= _LASTING * 1e9

    def _begin_at(self, reading: Reading) -> None:
        self._good, self._good_since, self._set_aside = reading, reading.stamp, 0
        self._travel[:] = self._unexplained[:] = 0

    def _wrapped(self, difference: Array) -> Array:
        turns = difference[..., self._angles]
        difference[..., self._angles] = (turns + math.pi) % math.tau - math.pi
        return difference

    def _further_allowance(self, before: Array) -> Array:
        """The room for noise, and for a velocity that takes up a command or is stopped."""
        allowance = np.zeros(len(before))
        if len(self._seen) > 4:
            steps = np.abs(self._wrapped(np.diff(self._seen, axis=0)))
            allowance += _NOISE_SPAN * np.median(steps, axis=0)
        velocity = self._axes.velocity(before)
        wanted = np.abs(np.array(self._commands) - velocity).max(axis=0)
        self._axes.velocity(allowance)[:] += np.maximum(wanted, np.abs(velocity))
        return allowance

    def _describe(self, index: int, size: float) -> str:
        axes = self._axes
        is_rate, axis = divmod(index, axes.coordinates)
        if axis < axes.count:
            kind = "velocity" if is_rate else "position"
            where = f"{axes.names[axis]} changed by {size:.2f} {axes.unit}{'/s' * is_rate}"
            return f"a jump in {kind}: {where} at once"
        angle = axes.angles[axis - axes.count]
        return f"a jump in {'the rate of ' * is_rate}{angle}, of {size:.2f} rad{'/s' * is_rate}"
