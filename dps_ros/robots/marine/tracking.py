"""Tracking monitors, which check that a vehicle still follows its commands.

A hovering one that loses to a current moves like one that ignores its commands. So only a plain
case voids an episode at once, and a doubtful one is decided afterwards, by a few pulses.
"""

import numpy as np

from dps_ros.maths.arrays import Array, Mask
from dps_ros.robots.marine import conventions
from dps_ros.robots.marine.common import HEAVE, SURFACE, YAW
from dps_ros.robots.marine.probe import (
    PULSE,
    TURN_RATE,
    spins_or_tilts,
    vehicle_response,
)
from dps_ros.robots.probing.course import ProbeRecording
from dps_ros.robots.probing.odometry import CLEARLY, integral
from dps_ros.robots.probing.pulses import both_ways, run_pulses, safe_speeds
from dps_ros.robots.probing.tracking import NOT_RESPONDING, SLOWEST, DisobeyedError, TrackingMonitor


class SeaTrackingMonitor(TrackingMonitor):
    """A tracking monitor that also detects a twist reported in the other frame."""

    def _velocity_fault(self, recent: ProbeRecording, tolerance: float) -> str | None:
        path, plant = (recent.positions - recent.positions[0])[:, :2], self._rig.wiring
        as_read, in_other_frame = (
            np.abs(path - integral(recent.times, level)).max()
            for level in conventions.level_velocities(recent, plant)
        )
        # The frame is at fault, or may yet turn out to be.
        if as_read > tolerance and in_other_frame < as_read:
            return (
                conventions.other_twist_frame(plant) if in_other_frame < CLEARLY * as_read else None
            )
        return super()._velocity_fault(recent, tolerance)


class HoveringTrackingMonitor(SeaTrackingMonitor):
    """A tracking monitor of heave and yaw, since a current takes the thrust of neither."""

    patience = 4.0
    _cleared: tuple[Array, ...] = ()
    """The depth, velocity and shortfall at which pulses have shown that it obeys."""

    def _pressed(self, recent: ProbeRecording, least: Array) -> Mask:
        towards = np.sign(recent.wanted[-1, HEAVE])
        # One that was pressed against the surface has an integrator to unwind before it dives.
        wound_up = (self._course.last(3 * self.patience).wanted[:, HEAVE] > 0).any()
        free = (towards < 0 and not wound_up) or recent.positions[-1, HEAVE] < SURFACE
        away = self._error[HEAVE] * towards > self._rig.safety.start_tolerance
        return np.array(
            [False, False, free and away and least[HEAVE] >= self._rig.safety.max_command / 2]
        )

    def _is_calm(self, speeds: Array, slack: Array) -> Mask:
        return np.asarray(np.ptp(speeds, axis=0) < slack)

    def _confirm(self, *, going_on: bool) -> None:
        rig, recent = self._rig, self._course.last(self.patience / 2)
        wanted, velocity = recent.wanted.mean(axis=0), recent.velocities.mean(axis=0)
        shortfall = np.linalg.norm(wanted - velocity)
        if self.answering is None or shortfall < max(SLOWEST, float(np.linalg.norm(wanted)) / 2):
            return
        # In units of what counts as the same case.
        case = np.r_[recent.positions[-1, 2] / 1.0, velocity / 0.12, (wanted - velocity) / 0.4]
        if any(np.abs(case - known).max() < 1 for known in self._cleared):
            return
        first = rig.link.latest
        base = recent.commands[-1] * (1.0 if going_on else 0.0)
        heave = both_ways(HEAVE, 0.0, 0.8 * PULSE, -safe_speeds(rig, first.state, PULSE)[HEAVE])
        turning = both_ways(YAW, 0.0, 0.8 * PULSE, TURN_RATE)
        pulsed = run_pulses(rig, first, heave + turning, base, spins_or_tilts)
        if pulsed.limit:  # Turning on the spot takes it no further.
            rig.link.halt()
            pulsed = run_pulses(rig, rig.link.latest, turning, np.zeros(4), spins_or_tilts)
        response = vehicle_response(pulsed.course)
        # Yaw is the better witness, since the surface and the bottom block a heave.
        witness = YAW if self.answering[YAW] else HEAVE
        if response.answers.any():
            self._cleared += (case,)
        elif response.ignores[witness] and self.answering[witness]:
            raise DisobeyedError(f"{NOT_RESPONDING}: after the episode it did not answer pulses")
