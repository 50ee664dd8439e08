"""All that comes before a job sets off: the probe, the reset and a trial in the model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from dps_ros.control.live import LiveEpisode, command_towards, new_regulator
from dps_ros.control.reference import Reference
from dps_ros.control.regulation.design import Timing
from dps_ros.control.screening import withheld
from dps_ros.errors import RunError
from dps_ros.execution.connection import Connection
from dps_ros.execution.job import Job, Purpose
from dps_ros.execution.pace import measured_pace
from dps_ros.execution.resets import RESETS, Reset
from dps_ros.execution.watchdog import Watchdog
from dps_ros.mission.mission import Mission
from dps_ros.policies import Law
from dps_ros.robots.probing.finding import Finding
from dps_ros.robots.probing.probe import SUBJECT, Probe
from dps_ros.robots.probing.rig import Reading, Rig
from dps_ros.robots.robot import Margins
from dps_ros.robots.task_space import DIMENSIONS
from dps_ros.tasks import Episode


class Preparation:
    """Brings a robot to where a job can begin, with a wiring that is known to be right."""

    def __init__(
        self, mission: Mission, connection: Connection, link: Watchdog, ask: Callable[[str], None]
    ) -> None:
        """`ask` returns once a person has done what it is given."""
        self._mission, self._plant, self._task = mission, mission.plant, mission.robot_task
        self._connection, self._link, self._ask = connection, link, ask
        task, handling = self._task, self._task.robot.handling
        parts = task.axes, link, mission.plant, task.violation, connection.warn
        self._rig = Rig(*parts, task.period, handling.stop_time, task.safety)
        is_external = mission.plant.is_real
        self.tracking_monitor = handling.tracking_monitor_for(self._rig) if is_external else None
        self._may_probe = is_external and task.safety.probe is not False
        self._is_probed = self._is_doubted = False
        self._runs_in = handling.starts_under_way and mission.plant.reset == "home"
        # Without margins, since a calibrated policy need not keep them in the believed simulation.
        self._bare = task.with_margins(Margins.NONE) if mission.screens_trials else None
        self._resets: dict[str, tuple[Reference, Reset]] = {}

    def compile(self, law: Law, reference: Reference, *, regulates: bool) -> None:
        """Call every kernel now, and not while the robot moves."""
        task, start = self._task, reference.entry(reference.start)
        handling = task.robot.handling
        state, regulator = handling.ready_at(start), new_regulator(task) if regulates else None
        if regulator:
            regulator.adopt(np.tile(np.sign(Timing(task.period).times), (DIMENSIONS, 1)))
        live = LiveEpisode(task, law, reference, regulator=regulator)
        live.observe(0, 0.0, state)
        live.command()
        if regulator:
            regulator.miss(1, task.robot.space.task_state(state), handling.stop)
        handling.homing(start, state, 1.0, partial(command_towards, task, state, 0.0))
        handling.way_home(state, start + 1e-3)
        if self._bare:
            withheld(self._bare, law, reference, self._mission.simulation.conditions, [start])

    def doubt_wiring(self) -> None:
        """Have the robot probed again before its next job, since it has not followed commands."""
        self._is_probed, self._is_doubted = False, True

    def bring_to_start(self, job: Job, *, follows_on: bool) -> Reading:
        """Probe and reset the robot as `job` needs, and return the state in which that begins.

        A job that `follows_on` from the last begins wherever the robot is.
        """
        if self._link.moving and follows_on:
            return self._link.latest
        self._clear_doubt()
        if self._task.controller.remote and not self._link.moving:
            self._connection.await_base_command(job.reference.at(0))
        self._connection.report("resetting")
        way = self._reset("none" if follows_on else self._plant.reset, job.reference)
        resets = job.purpose is Purpose.TRIAL or (self._runs_in and way.drives)
        arrive = way.perform if resets else way.verify
        is_served = job.purpose in (Purpose.GOAL, Purpose.STATION)
        if is_served:
            arrive = way.present  # It may begin past a limit.
        if not self._needs_probe(job):
            return arrive()
        reading = way.present() if way.drives and resets else arrive()
        self._pass_probe(job, reading)
        self._connection.report("resetting")
        if is_served:
            return way.present()
        return way.restore(reading) if resets else way.drive_back(reading)

    def present(self, job: Job) -> Reading:
        """The state of the halted robot, wherever it is, once that is sound."""
        return self._reset("none", job.reference).present()

    def withheld(self, job: Job, first: Reading) -> Episode | None:
        """The simulated episode, if `job` breaks a limit in the model from `first`.

        A learner screens the trials that begin at the start, and a planner its goals.
        """
        start_is_known = self._plant.reset != "none" and not job.reference.start_varies
        unscreened = job.purpose is Purpose.DEPLOYMENT or (
            job.purpose is Purpose.TRIAL and not start_is_known
        )
        if not (self._bare and unscreened):
            return None
        believed = self._mission.simulation.conditions
        return withheld(self._bare, job.law, job.reference, believed, [first.state])

    def probe(self) -> list[Finding]:
        """Run the motion probe where the robot is."""
        self._clear_doubt()
        first = self._reset("none", self._mission.reference).present()
        if violation := self._task.violation(first.state):
            return [Finding("missing", SUBJECT, f"no pulse is sent, since it {violation}")]
        return self._probe(first, self._mission.reference).findings()

    def _clear_doubt(self) -> None:
        connection = self._connection
        if connection.doubt and not connection.has_passed_probe():
            self._ask(f"No command is sent yet, since {connection.doubt}. If you know that it does")
        connection.doubt = None

    def _reset(self, name: str, reference: Reference) -> Reset:
        if name not in self._resets or self._resets[name][0] is not reference:
            parts = self._mission, reference, self._connection, self._link, self._ask
            self._resets[name] = reference, RESETS[name](*parts)
        return self._resets[name][1]

    def _needs_probe(self, job: Job) -> bool:
        """Whether to probe before `job`. A search always is, as a failed axis would mislead it."""
        if self._is_probed or not self._may_probe:
            return False
        always = self._task.safety.probe or self._is_doubted or job.purpose is Purpose.TRIAL
        return always or not self._connection.has_passed_probe()

    def _pass_probe(self, job: Job, first: Reading) -> None:
        probe = self._probe(first, job.reference)
        for finding in probe.findings():
            if finding.blocks:
                raise RunError(f"the robot failed the motion probe: {finding.text}")
            if finding.verdict == "note":
                self._connection.warn(finding.text)
        if unchecked := " and ".join(probe.unchecked):
            self._ask(f"The probe could not check {unchecked}. If you know the wiring to be right")
        # A robot at work gets no further pulses.
        if self.tracking_monitor and job.purpose is Purpose.TRIAL:
            self.tracking_monitor.answering = probe.confirmed
        self._is_probed = True

    def _probe(self, first: Reading, reference: Reference) -> Probe:
        """Run the probe, and again with harder pulses if the usual ones leave an axis unchecked."""
        self._connection.report("probing")
        connection, link, where = self._connection, self._link, self._reset("none", reference)
        wiring = replace(self._plant, command_joints=tuple(connection.command_joints) or None)
        limits = self._task.admitting(first.state)
        rig = replace(self._rig, wiring=wiring, violation=limits.violation)
        if connection.find_pace(partial(measured_pace, rig, self._task.rate_limits, link, first)):
            first = where.present()
        pulse, headings = self._task.robot.handling.probe, reference.tables.heading
        probe = pulse(rig, first, headings)
        link.come_to_rest()
        if probe.is_worth_another_try:
            earlier, probe = probe, pulse(replace(rig, insists=True), where.present(), headings)
            probe.confirmed = np.logical_or(probe.confirmed, earlier.confirmed)
            link.come_to_rest()
        sound = not (probe.unchecked or any(finding.blocks for finding in probe.findings()))
        connection.note_probe(passed=sound)
        return probe
