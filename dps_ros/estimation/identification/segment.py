"""The unit of data for a fit: an unbroken stretch of a robot's commands and states."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dps_ros.control.task import RobotTask
from dps_ros.maths.arrays import Array, Mask
from dps_ros.robots.dynamics import Dynamics
from dps_ros.tasks.episode import Trace

FEWEST_STEPS = 10
"""The length of the shortest segment that is worth fitting (control steps)."""
_FIRST_COMMANDS = 5
"""How many of the first commands are averaged to guess the one before a segment."""
_MAX_LEAD = 600
"""The longest lead that a part of a segment is given (control steps)."""


@dataclass(frozen=True)
class Segment:
    """An unbroken stretch of states and commands: an episode, or part of a log."""

    dynamics: Dynamics
    """The model that takes this kind of command."""
    times: Array
    """The time of each state, from 0 (s): (steps + 1,)."""
    states: Array
    """The measured states: (steps + 1, state size)."""
    commands: Array
    """The command between each state and the next: (steps, command size)."""
    run_in: Array | None
    """The command that the robot's loops had settled under before; None if they were just reset."""
    has_thrusts: bool = False
    """Whether the commands are the thrusters' forces (N)."""
    lead: int = 0
    """The first steps, which only bring the model's integrators to where the robot's were."""

    @classmethod
    def of(cls, task: RobotTask, trace: Trace, *, after_reset: bool) -> "Segment":
        """The segment of a trace's `time`, `state`, and `command` or `thrust`."""
        direct, dynamics = "thrust" in trace, task.robot.dynamics
        times, states, commands = (
            np.ascontiguousarray(trace[name], dtype=float)
            for name in ("time", "state", "thrust" if direct else "command")
        )
        if direct:
            hull = dynamics.under_thrusts()
            return cls(hull, times - times[0], states, commands, commands[0], has_thrusts=True)
        handling, tolerance = task.robot.handling, task.safety.rest_tolerance
        # At rest and with a large first command, it is only setting off.
        sudden = np.abs(commands[0] - handling.stop).max() > 3 * tolerance
        setting_off = sudden and np.abs(task.axes.velocity(states[0])).max() <= tolerance
        run_in = handling.stop if setting_off else commands[:_FIRST_COMMANDS].mean(axis=0)
        return cls(dynamics, times - times[0], states, commands, None if after_reset else run_in)

    def __len__(self) -> int:
        """The number of steps after the lead."""
        return len(self.commands) - self.lead

    @property
    def seconds(self) -> float:
        """The duration after the lead (s)."""
        return float(self.times[-1] - self.times[self.lead])

    @property
    def first_state(self) -> Array:
        """The state after the lead."""
        return np.asarray(self.states[self.lead])

    @cached_property
    def given(self) -> Mask:
        """The entries of the states that the model is given, and so does not have to predict."""
        given = self.dynamics.unmodelled(self.states)
        given[0] |= self.run_in is not None
        given[self.lead] |= self.lead > 0
        return given

    def after(self, before: "Segment") -> "Segment":
        """This segment, led in by the end of `before`, whose last state is this one's first."""
        whole = replace(
            before,
            times=np.append(before.times, before.times[-1] + self.times[1:]),
            states=np.vstack([before.states, self.states[1:]]),
            commands=np.vstack([before.commands, self.commands]),
        )
        return whole.end(len(self))

    def end(self, steps: int) -> "Segment":
        """The part that consists of the last `steps` steps."""
        return self.part(max(len(self) - steps, 0), len(self))

    def part(self, first: int, last: int) -> "Segment":
        """The steps from `first` to `last`, counted after the lead, with a lead of their own."""
        first, last = first + self.lead, last + self.lead
        begin = max(first - _MAX_LEAD, 0)
        return replace(
            self,
            times=self.times[begin : last + 1] - self.times[begin],
            states=self.states[begin : last + 1],
            commands=self.commands[begin:last],
            run_in=self.commands[begin - 1] if begin else self.run_in,
            lead=first - begin,
        )
