"""Run episodes on a robot. Unless its goal goes on, each ends with the robot's stop."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from dps_ros.errors import Interruption, NeedsPersonError, RunError, VoidEpisodeError
from dps_ros.execution.connection import Connection
from dps_ros.execution.drops import steps_across_drops
from dps_ros.execution.pace import measured_pace
from dps_ros.execution.resets import RESETS
from dps_ros.execution.watchdog import DoubtError, JumpError, Watchdog
from dps_ros.learning.plant import Outcome
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.policies import Law
from dps_ros.robots.probing.finding import Finding
from dps_ros.robots.probing.obedience import DisobeyedError
from dps_ros.robots.probing.probe import SUBJECT
from dps_ros.robots.probing.rig import Reading, Rig
from dps_ros.robots.robot import Margins
from dps_ros.robots.task_space import TaskState
from dps_ros.search import Trial
from dps_ros.tasks import Episode
from dps_ros.tasks.robot.control_law import Recording
from dps_ros.tasks.robot.live import LiveEpisode, command_towards, uncorrected
from dps_ros.tasks.robot.reference import Reference
from dps_ros.tasks.robot.screening import withheld

Guide = Callable[[LiveEpisode, Reading], bool]
"""It sees each step before its command, and says whether the episode goes on. It answers for the
law, which it may change, so that is not tried in the simulation first."""
_LONGEST_BLIND = 2.0


class EpisodeRunner:
    """Resets the robot, answers its states, and scores the episode, for one goal after another."""

    def __init__(self, mission: Mission, connection: Connection, *, probes: bool = False) -> None:
        """With `probes`, an external robot gets the motion probe before its first episode."""
        self._mission, self._plant, self._connection = mission, mission.plant, connection
        self._task = task = mission.robot_task
        self._handling = handling = task.robot.handling
        self._watchdog = Watchdog(task, connection, mission.plant)
        parts = task.axes, self._watchdog, mission.plant, task.violation, connection.warn
        self._rig = Rig(*parts, task.period, handling.stop_time, task.safety)
        external = mission.plant.kind == "external"
        self._watch = handling.obedience(self._rig) if external else None
        self._probes = self._probe_due = probes and external
        self._runs_in = handling.starts_under_way and mission.plant.reset == "home"
        self._circles = self._runs_in and external
        self._believed = mission.simulation.conditions
        # Without margins, since a calibrated policy need not keep them in the believed simulation.
        self._bare = task.with_margins(Margins.NONE) if handling.screens_trials else None
        self._last: LiveEpisode | None = None
        """The last episode of a goal that goes on; the next follows from it."""
        self._unreported: VoidEpisodeError | None = None
        self._trouble = ""
        """What a person must see to before the robot moves again."""
        law = mission.policy.law(Trial(np.zeros(mission.policy.size)))
        self._compile(law, mission.reference)
        self._take(law, mission.reference)

    def run(
        self,
        law: Law,
        reference: Reference,
        *,
        reset: bool = True,
        go_on: bool = False,
        guide: Guide | None = None,
    ) -> Outcome:
        """With `go_on` the robot is left moving after the episode, for the next to follow."""
        live, left_moving, self._drops = None, False, 0
        try:
            try:
                if reference is not self._reference:
                    self._take(law, reference)
                first = self.ready(reset=reset)
                if not guide and (unsent := self._withheld(law, first, reset=reset)):
                    return Outcome(unsent, 0.0)
                live = LiveEpisode(self._task, law, reference, self._last, self._watchdog.ramp)
                self._last, self._drops = live if go_on else None, 0
                approach = self._watchdog.approach.before(first.stamp)
                self._control(live, first, guide, carries_on=go_on or not reset)
                self._watchdog.approach.forget()
                violation = self._task.violation(self._watchdog.latest.state)
                going_on = (
                    (go_on or (reset and self._circles))
                    and not violation
                    and not self._scores_slowly
                )
                self._check_end(going_on=going_on)
                left_moving = going_on
            finally:
                if not left_moving:
                    self._watchdog.halt()
            if self._drops:
                cause = violation and f"the link dropped, and then {violation}"
                raise VoidEpisodeError(cause or Interruption.DROPPED)
        except VoidEpisodeError as void:
            return self._void(void, live, left_moving=left_moving)
        if not left_moving:
            self._watchdog.come_to_rest()
        episode = live.conclude()
        episode.trace.update(approach)
        return Outcome(episode, self._seconds(live))

    def ready(self, *, reset: bool = False) -> Reading:
        """See that the robot can set off, and return its state."""
        unreported, self._unreported = self._unreported, None
        if unreported:
            raise unreported
        if self._trouble:
            self._connection.wait_for_operator(
                f"The robot is stopped, since {self._trouble}. See to it"
            )
            self._trouble = ""
            self._watchdog.belief.take_on_trust()
        if self._watchdog.moving and self._last is not None:
            return self._watchdog.latest
        if self._task.controller.remote:
            self._connection.await_base_command(self._reference.at(0))
        self._connection.report("resetting")
        way = self._reset if self._last is None else self._no_reset
        reset |= self._runs_in and way.drives
        arrive = way.perform if reset else way.verify
        if self._probe_due:
            reading = way.present() if way.drives and reset else None
            if reading is None or self._task.violation(reading.state):
                reading = arrive()
            self._pass_probe(reading)
            reading = way.restore(reading) if reset else way.drive_back(reading)
        else:
            reading = arrive()
        if self._last is None:
            return reading
        if (
            self._reference.goal.repeats
            and self._reference.moves
            and 0 < self._last.step < self._reference.steps
        ):
            # The straight way to the route's start may cross anything, so the lap is finished.
            self._control(self._last, reading, None, carries_on=True)
            reading = self._watchdog.latest
            if violation := self._task.violation(reading.state):
                raise VoidEpisodeError(f"the rest of an interrupted lap was aborted: {violation}")
        return reading

    def probe(self, first: Reading | None = None) -> list[Finding]:
        """Run the motion probe where the robot is."""
        first = first or self._reset.present()
        self._connection.report("probing")
        if violation := self._task.violation(first.state):
            return [Finding("missing", SUBJECT, f"no pulse is sent, since it {violation}")]
        wiring = replace(self._plant, command_joints=tuple(self._connection.command_joints) or None)
        rig, headings = replace(self._rig, wiring=wiring), self._reference.tables.heading
        try:
            pace = partial(measured_pace, rig, self._task.rate_limits, self._watchdog, first)
            if self._connection.find_pace(pace):
                first = self._reset.present()
            probe = self._handling.probe(rig, first, headings)
        except VoidEpisodeError:
            self._watchdog.come_to_rest()
            raise
        self._watchdog.come_to_rest()
        if self._watch:
            self._watch.answering = probe.response.answers
        return probe.findings()

    def keep_station(self, done: Callable[[], object], seconds: float) -> None:
        """If the robot was left moving, keep it where its episode ended until `done()`.

        After `seconds`, or any fault, it is halted.
        """
        if not self._watchdog.moving or self._plant.lockstep:  # That world stands still by itself.
            return
        place = self._reference.at(0 if self._last else self._reference.steps - 1)
        tolerance = self._task.safety.start_tolerance
        try:
            for step, waited, state in self._steps(self._watchdog.latest, carries_on=True):
                if waited > seconds or self._task.violation(state):
                    break
                is_back = not self._last or self._handling.can_go_on(place, state, tolerance)
                if done() and self._watchdog.moving and is_back:
                    return
                if step:  # Until then the last command stands, so a prompt trial follows smoothly.
                    self._watchdog.send(self._waiting_command(place, state), state)
            self._watchdog.slow_down()
        except VoidEpisodeError as void:  # The next episode meets any other fault by itself.
            self._unreported = void if isinstance(void, JumpError | DoubtError) else None
        self._watchdog.come_to_rest()

    @property
    def may_move(self) -> bool:
        """Whether the robot is driven, or has yet to be seen to take its stop."""
        return self._watchdog.may_move

    def halt(self) -> None:
        """Stop a robot that was left moving."""
        self._watchdog.come_to_rest()

    def _void(
        self, void: VoidEpisodeError, live: LiveEpisode | None, *, left_moving: bool
    ) -> Outcome:
        if isinstance(void, DoubtError):  # Now, since no such state can show the stop being taken.
            self._connection.warn(f"the robot is being stopped, since {void}")
        if not left_moving:
            self._watchdog.come_to_rest()
        self._watchdog.approach.forget()
        if isinstance(void, NeedsPersonError):
            self._trouble = str(void)
        if isinstance(void, DisobeyedError):  # Once a person has looked, the probe will tell.
            self._probe_due = self._probes
        if live is None:
            return Outcome.never_set_off(void)
        episode = Episode(math.nan, None, live.trace(), "void", str(void))
        return Outcome(episode, self._seconds(live), void.interruption)

    def _withheld(self, law: Law, first: Reading, *, reset: bool) -> Episode | None:
        """A learner screens its own trials, but not a deployment, or one from an unknown start."""
        unscreened = not reset or self._plant.reset == "none" or self._reference.start_varies
        goes_on = self._last is not None and self._last.reference is self._reference
        if goes_on or not (self._bare and unscreened):
            return None
        return withheld(self._bare, law, self._reference, self._believed, [first.state])

    def _pass_probe(self, first: Reading) -> None:
        for finding in self.probe(first):
            if finding.blocks:
                raise RunError(f"the robot failed the motion probe: {finding.text}")
            if finding.verdict == "note":
                self._connection.warn(finding.text)
        self._probe_due = False
        self._connection.report("resetting")

    def _check_end(self, *, going_on: bool) -> None:
        """Before the scoring, which may take longer than a state may be late."""
        if not going_on:
            self._watchdog.slow_down()
            self._watchdog.halt()
        if self._watch:
            self._watchdog.vouch()
            self._watch.conclude(going_on=going_on)

    def _control(
        self, live: LiveEpisode, first: Reading, guide: Guide | None, *, carries_on: bool
    ) -> None:
        """Drive the robot from the step that `live` has got to."""
        self._connection.report("running")
        reference, done = live.reference, max(live.step, 0)
        if self._watch:
            self._watch.begin()
        try:
            for step, seconds, state in self._steps(first, carries_on=carries_on):
                seabed = self._watchdog.latest.seabed
                goes_on = live.observe(done + step, reference.times[done] + seconds, state, seabed)
                if (guide and not guide(live, self._watchdog.latest)) or not goes_on:
                    return
                if live.blind_seconds > _LONGEST_BLIND:
                    raise VoidEpisodeError(f"no valid range to the seabed for {_LONGEST_BLIND:g} s")
                base = None
                if self._task.controller.remote:
                    base = self._connection.base_command(state, live.wanted(live.step + 1))
                self._watchdog.relay(command := live.command(base), state)
                if self._watch:
                    self._watch.observe(seconds, state, command, live.error)
        except DoubtError as doubt:  # A wrong frame, sign or unit says more.
            tolerance = self._task.safety.start_tolerance
            raise DoubtError(
                (self._watch and self._watch.misreport(tolerance)) or str(doubt)
            ) from None

    def _steps(self, first: Reading, *, carries_on: bool) -> Iterator[tuple[int, float, Array]]:
        if not (carries_on and self._watch):
            return self._watchdog.control_steps(first)
        return steps_across_drops(
            self._task, self._connection, self._watchdog, first, self._dropped
        )

    def _dropped(self) -> None:
        assert self._watch is not None
        self._watch.begin()
        self._drops += 1

    def _waiting_command(self, place: TaskState, state: Array) -> Array:
        task, wanted = self._task, self._handling.waiting(place, state)
        if task.controller.remote:
            return uncorrected(task, self._connection.base_command(state, wanted), state)
        return command_towards(task, state, self._last.heading if self._last else math.nan, wanted)

    def _seconds(self, live: LiveEpisode) -> float:
        return max(live.step, 1) * self._task.period

    def _take(self, law: Law, reference: Reference) -> None:
        """Only a robot that is under way, and is never reset, goes on from its last goal."""
        if self._plant.reset != "none":
            self._watchdog.halt()
        self._reference, self._last = reference, self._last if self._watchdog.moving else None
        self._reset, self._no_reset = (
            RESETS[name](self._mission, reference, self._connection, self._watchdog)
            for name in (self._plant.reset, "none")
        )
        states = np.tile(self._handling.ready_at(reference.start), (reference.steps + 1, 1))
        record = Recording.around(states, law, reference.shape, self._task.axes)
        trace = record.trace(reference.times)
        motion = reference.motion(trace)
        for score in (motion.seconds_within, motion.swing):  # A later goal may need these kernels.
            score(1.0)
        began = time.monotonic()
        reference.score(trace, "")
        self._scores_slowly = time.monotonic() - began > self._task.safety.state_timeout / 4

    def _compile(self, law: Law, reference: Reference) -> None:
        """Call every kernel now, and not while the robot moves."""
        task, handling, start = self._task, self._handling, reference.entry(reference.start)
        live, state = LiveEpisode(task, law, reference), handling.ready_at(start)
        live.observe(0, 0.0, state)
        live.command()
        handling.homing(start, state, 1.0, partial(command_towards, task, state, 0.0))
        handling.way_home(state, start + 1e-3)
        if self._bare:
            withheld(self._bare, law, reference, self._believed, [start])
