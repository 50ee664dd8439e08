"""An arm's motion probe and tracking monitor."""

import numpy as np

from dps_ros.maths.arrays import Array, Mask
from dps_ros.robots.probing.course import ProbeRecording
from dps_ros.robots.probing.directions import is_misdirected, sign_advice
from dps_ros.robots.probing.probe import Probe
from dps_ros.robots.probing.pulses import REST, PulseResult, both_ways, run_pulses, safe_speeds
from dps_ros.robots.probing.rig import Reading
from dps_ros.robots.probing.tracking import NOT_RESPONDING, SLOWEST, DisobeyedError, TrackingMonitor

_PULSE_SECONDS = 0.4
"""The length of one pulse (s)."""
_MAX_PROBE_SECONDS = 12.0
"""The longest that all joints' pulses may take together (s)."""


class JointProbe(Probe):
    """An arm's probe, which moves one joint after another, both ways."""

    if_still = "its controller is active, its brakes are off and its program runs"

    def _pulse(self, first: Reading) -> PulseResult:
        speeds = safe_speeds(self._rig, first.state, _PULSE_SECONDS)
        length = min(_PULSE_SECONDS, _MAX_PROBE_SECONDS / (4 * len(speeds)))
        pulses = [
            pulse
            for axis, speed in enumerate(speeds)
            for pulse in both_ways(axis, REST + 4 * length * axis, length, speed)
        ]
        return run_pulses(self._rig, first, pulses, np.zeros(len(speeds)))

    def _direction_fault(self) -> str | None:
        response, plant, joints = self.response, self._rig.wiring, self._names
        if not is_misdirected(response):
            return None
        own = np.arange(len(joints))
        moved = np.where(response.answers, np.abs(response.gains).argmax(axis=0), own)
        if (moved == own).all():
            signs = np.where(response.answers, np.sign(response.gains.diagonal()), 1)
            return sign_advice(joints, signs, plant) if (signs < 0).any() else None
        first = int((moved != own).argmax())
        cause = f"the command for {joints[first]} moves {joints[moved[first]]}"
        if len(set(moved.tolist())) < len(joints):
            return f"{cause}; give its controller's joints, in their order, as plant.command_joints"
        renamed = dict(zip(joints, (joints[i] for i in moved), strict=True))
        order = (renamed.get(joint, joint) for joint in plant.command_joints or joints)
        return f"{cause}; set plant.command_joints: [{', '.join(order)}]"

    def _runaway(self) -> tuple[str, str]:
        what, advice = super()._runaway()
        if not self._course.commands.any():
            advice = "it may take positions, to which zeros are a pose; stop it yourself"
        return what, advice


class JointTrackingMonitor(TrackingMonitor):
    """An arm's tracking monitor. Nothing but a fault holds a joint back."""

    patience = 2.0

    def _pressed(self, recent: ProbeRecording, least: Array) -> Mask:
        return least >= SLOWEST

    def _confirm(self, *, going_on: bool) -> None:
        """Check that the arm stops, since ros2_control keeps the last command that reached it."""
        (_, state, command), rig = self._course.rows[-1], self._rig
        if (
            going_on
            or np.abs(command - rig.axes.velocity(state)).max() < 2 * rig.safety.rest_tolerance
        ):
            return
        speeds = np.abs(run_pulses(rig, rig.link.latest, [], 0 * command).course.velocities)
        steady = speeds.min(axis=0) > 0.8 * speeds.max(axis=0)
        if ((speeds[-1] > rig.safety.rest_tolerance) & steady).any():
            raise DisobeyedError(f"{NOT_RESPONDING}: it does not slow down when it is told to stop")
