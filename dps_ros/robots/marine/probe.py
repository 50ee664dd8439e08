"""The motion probe of a vehicle that can hover."""

import math

import numpy as np

from dps_ros.maths.arrays import Array, Mask
from dps_ros.maths.numerics import shortest_turn
from dps_ros.robots.marine import conventions
from dps_ros.robots.marine.common import HEAVE, SURFACE, YAW
from dps_ros.robots.probing.course import ProbeRecording
from dps_ros.robots.probing.odometry import integral
from dps_ros.robots.probing.probe import Probe
from dps_ros.robots.probing.pulses import (
    REST,
    RUNAWAY,
    Pulse,
    PulseResult,
    both_ways,
    run_pulses,
    safe_speeds,
)
from dps_ros.robots.probing.response import Response, fit_response
from dps_ros.robots.probing.rig import Reading
from dps_ros.robots.wiring import RobotWiring

PULSE = 0.75
"""The length of an ordinary pulse (s)."""
TURN_RATE = 0.5
"""The yaw rate of an ordinary pulse (rad/s)."""
_LONG_PULSE_SECONDS = 3.0
"""A sluggish vehicle's pulse. An autopilot's integral takes seconds to cross the dead band."""
_LONG_PULSE_SPEED_FACTOR = 2.5
"""The speed of a long pulse, as a multiple of an ordinary one's."""
_HARDER_CYCLES = 3
"""The cycles of a harder probe. Its pulses stay short: longer ones would have a swell's period."""
_HARDER_TURN_RATE = 0.8
"""The yaw rate of a harder probe (rad/s)."""
_SLUGGISH_SHARE = 0.15
"""The share of a horizontal pulse's speed below which the response is too weak to judge."""
_MAX_TILT = 0.6
"""The change in roll or pitch beyond which a vehicle is out of control (rad)."""
_DRIFT_SPEED = 0.03
"""The mean speed from which a vehicle counts as drifting (m/s)."""
_DELAY_SPREAD = 0.25
"""How much later one axis may respond than another (s)."""
_THRUSTER_CHECK = "the order and directions of the thrusters"
_IF_THRUSTERS_STILL = (
    'plant.thruster_unit is right; Stonefish takes rad/s unless normalized_setpoint="true"'
)


class HoveringProbe(Probe):
    """A vehicle's probe: it turns a little, moves both ways on each axis, and turns back."""

    if_still = "it is armed, and in the right mode"

    def _pulse(self, first: Reading) -> PulseResult:
        if self._rig.wiring.command == "thrusters":
            self.if_still = _IF_THRUSTERS_STILL
        if self._rig.insists:
            return self._pattern(first, PULSE, 1.0, _HARDER_CYCLES)
        pulsed = self._pattern(first, PULSE, 1.0)
        if pulsed.ran_away or pulsed.limit or not _is_sluggish(vehicle_response(pulsed.course)):
            return pulsed
        # It has hardly moved, so the room that the short pulses needed will do for these.
        return self._pattern(self._rig.link.latest, _LONG_PULSE_SECONDS, _LONG_PULSE_SPEED_FACTOR)

    def _pattern(
        self, first: Reading, length: float, factor: float, cycles: int = 1
    ) -> PulseResult:
        """Run the pulses on all four axes, `cycles` times on each linear one.

        The horizontal pulses last `length` (s), at `factor` times the usual speed.
        """

        def repeated(axis: int, begins: float, length: float, rate: float) -> list[Pulse]:
            starts = (begins + 4 * length * cycle for cycle in range(cycles))
            return [pulse for start in starts for pulse in both_ways(axis, start, length, rate)]

        speeds = safe_speeds(self._rig, first.state, PULSE)
        level = min(factor * min(speeds[:2]), self._rig.safety.max_command)
        begins, each = REST + 4 * PULSE * cycles, 4 * length * cycles
        turn, end = _turn(self._rig.wiring, float(first.state[YAW])), begins + 2 * each
        rate = math.copysign(_HARDER_TURN_RATE if self._rig.insists else TURN_RATE, turn)
        seconds = turn / rate
        pulses = [
            Pulse(YAW, REST, REST + seconds, rate),
            *repeated(HEAVE, REST, PULSE, -speeds[HEAVE]),  # Down first, for one at the surface.
            *repeated(0, begins, length, level),
            *repeated(1, begins + each, length, level),
            Pulse(YAW, end, end + seconds, -rate),
        ]
        return run_pulses(self._rig, first, pulses, np.zeros(4), spins_or_tilts)

    def _fit(self) -> Response:
        return vehicle_response(self._course)

    def _fault(self) -> str | None:
        """The probe's fault. With no autopilot, only the probe checks the sheet's thrusters."""
        fault = super()._fault()
        if fault or self._rig.wiring.command != "thrusters":
            return fault
        if not self.confirmed.any():  # That has a finding of its own.
            return None
        if self._pulsed.limit and not self.confirmed.all():
            cause = f"it was stopped before it {self._pulsed.limit}, with axes still unchecked"
            return f"{cause}; check {_THRUSTER_CHECK}, or give it more room"
        return None if self.confirmed[YAW] else f"it does not turn as told; check {_THRUSTER_CHECK}"

    def _direction_fault(self) -> str | None:
        course, rows, plant = self._course, _level_rows(self._course), self._rig.wiring
        if plant.command == "thrusters" and (self._pulsed.ran_away or self._pulsed.limit):
            afloat = course.positions[:, HEAVE].max() > SURFACE
            if flipped := conventions.flipped_thrust(course, afloat=afloat):
                return flipped
        headings = np.unwrap(course.states[:, 3])
        heading = float(np.median(headings[rows] if rows.any() else headings))
        fault = conventions.command_fault(self.response, plant, heading)
        if rows.sum() > 10:
            as_read, in_other_frame = map(
                self._path_error, conventions.level_velocities(course, plant)
            )
            # A twist in the other frame also looks like commands in it, and the path decides.
            if in_other_frame < as_read * (0.9 if fault else 0.4):
                return conventions.other_twist_frame(plant)
        return fault

    def _path_error(self, level: Array) -> float:
        """The mean squared error (m²) of dead reckoning from the velocities `level`, (rows, 2).

        A quadratic trend is removed first, since a position fix may have a slow error.
        """
        course, rows = self._course, _level_rows(self._course)
        error = (course.positions[:, :2] - integral(course.times, level))[rows]
        slow = np.vander(course.times[rows], 3)
        error -= slow @ np.linalg.lstsq(slow, error, rcond=None)[0]
        return float(np.square(error).mean()) + 1e-5

    def _runaway(self) -> tuple[str, str]:
        what, advice = super()._runaway()
        if self._rig.wiring.command == "thrusters":
            advice = f"check plant.thruster_unit, and {_THRUSTER_CHECK}"
        return f"tilted, or {what}", advice

    def _must_move(self, axis: int) -> bool:
        if axis == YAW:
            return not np.isnan(self._headings).all()
        if axis == HEAVE and self._course.positions[:, HEAVE].max() > SURFACE:
            return False
        return bool(np.linalg.norm(self._course.velocities.mean(axis=0)) < _DRIFT_SPEED)


def spins_or_tilts(first: Array, state: Array) -> bool:
    """Whether a vehicle that began in the state `first` is out of control."""
    rates = len(state) // 2
    tilts = (np.abs(state - first)[YAW + 1 : rates] > _MAX_TILT).any()
    return bool(tilts or abs(state[rates + YAW]) > RUNAWAY * TURN_RATE)


def vehicle_response(course: ProbeRecording) -> Response:
    """Fit a vehicle's gains, delay and lag to its pulses in surge, sway, heave and yaw."""
    times, commands, velocities = course.times, course.commands, course.velocities
    heading = np.unwrap(course.states[:, 3])
    east, north = velocities[:, :2].T
    body = (east + 1j * north) * np.exp(-1j * heading)
    turning = np.gradient(heading, times) if len(times) > 1 else 0 * heading
    rates = np.column_stack([body.real, body.imag, velocities[:, HEAVE], turning])
    gains, errors, reached = np.zeros((4, 4)), np.full((4, 4), np.inf), np.ones(4)
    fits, everything, latest = [], np.ones(len(times), dtype=bool), np.inf
    for axes, rows in (([YAW], everything), ([0, 1], _level_rows(course)), ([HEAVE], everything)):
        fit = fit_response(times, commands[:, axes], rates[:, axes], rows, latest)
        fits.append(fit)
        block = np.ix_(axes, axes)
        gains[block], errors[block], reached[axes] = fit.gains, fit.errors, fit.reached
        if fit.answers.any():  # Else a wave could pass for a late answer with the opposite sign.
            latest = min(latest, fit.delay + min(fit.lag, _DELAY_SPREAD) + _DELAY_SPREAD)
    timing = max(fits, key=lambda fit: fit.clarity)
    return Response(gains, errors, reached, timing.delay, timing.lag)


def _is_sluggish(response: Response) -> bool:
    """Whether heave or yaw responds, but surge or sway too weakly to show a direction."""
    pulsed = np.isfinite(response.errors.diagonal()[:2])
    level = np.linalg.norm(response.gains[:2, :2], axis=0) * response.reached[:2]
    return bool(response.answers[2:].any() and (level[pulsed] < _SLUGGISH_SHARE).any())


def _level_rows(course: ProbeRecording) -> Mask:
    """The rows of the level pulses, before a turn changes how a current meets the hull."""
    pulsed, rows = np.flatnonzero(course.commands[:, :2].any(axis=1)), np.arange(len(course.rows))
    return np.asarray(
        (rows >= pulsed[0] - 2) & (rows <= pulsed[-1] + 3) if len(pulsed) else rows < 0
    )


def _turn(plant: RobotWiring, heading: float) -> float:
    """The smallest turn (rad) that leaves the body's axes well apart from the world's."""
    conventions = (plant.twist_convention, plant.command_convention)
    aligned = [math.pi / 2 * convention["ned"] for convention in conventions]

    def apart(turn: float) -> float:
        return min(1.0, *(abs(shortest_turn(heading + turn - angle)) for angle in aligned))

    return max((0.4, -0.4, 0.7, -0.7, 1.0, -1.0), key=lambda turn: round(apart(turn), 1))
