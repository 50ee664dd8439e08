"""The motion probe of a torpedo, which only answers while it is under way."""

import math

import numpy as np

from dps_ros.maths.arrays import Array
from dps_ros.robots.marine import conventions
from dps_ros.robots.marine.common import HEAVE, SURFACE, SURGE, SWAY, YAW
from dps_ros.robots.marine.probe import spins_or_tilts
from dps_ros.robots.marine.torpedo import dubins
from dps_ros.robots.marine.torpedo.agility import ManoeuvringLimits
from dps_ros.robots.marine.torpedo.space import forward_speed
from dps_ros.robots.marine.torpedo.track import Pose, Track
from dps_ros.robots.probing.directions import sign_advice
from dps_ros.robots.probing.odometry import CLEARLY, integral
from dps_ros.robots.probing.probe import Probe
from dps_ros.robots.probing.pulses import PulseResult, both_ways, run_pulses
from dps_ros.robots.probing.response import Response, fit_response
from dps_ros.robots.probing.rig import Reading, Rig

_CLIMB_PULSE = 5.5
"""The length of a pulse in climb rate (s)."""
_TURN_PULSE = 2.75
"""The length of a pulse in yaw rate (s)."""
_CLIMB_SHARE = 0.1
"""The climb rate of a pulse, as a share of the speed."""
_TURN_SHARE = 0.45
"""The yaw rate of a pulse, as a share of a planned turn's."""
_DIVE_ABOVE = -2.0
"""The height above which a torpedo dives while it is probed (m)."""
_DRIFT_SHARE = 0.4
"""The share of the commanded speed that a current alone may give. The turn is judged by it too."""


class TorpedoProbe(Probe):
    """A torpedo's probe: it gets under way in a turn, to stay near, then pulses yaw and climb."""

    if_still = "it is armed, and that its propeller runs"
    unused = (SWAY,)

    def __init__(
        self, agility: ManoeuvringLimits, rig: Rig, first: Reading, headings: Array
    ) -> None:
        self._agility, self._speed = agility, min(agility.cruise, rig.safety.max_command)
        self._run_up = 2 + 2 * agility.lag + agility.glide / self._speed
        super().__init__(rig, first, headings)

    def _pulse(self, first: Reading) -> PulseResult:
        rate, climb, begins = (
            self._speed / self._agility.radius,
            _CLIMB_SHARE * self._speed,
            self._run_up,
        )
        side = min(dubins.SIDES, key=lambda side: self._crowding(first.state, side))
        base_climb = -climb if first.state[HEAVE] > _DIVE_ABOVE else 0.0
        self._base = np.array([self._speed, 0, base_climb, side * rate])
        pulses = [
            *both_ways(HEAVE, begins, _CLIMB_PULSE, -climb),
            *both_ways(YAW, begins, _TURN_PULSE, _TURN_SHARE * rate),
            *both_ways(YAW, begins + 4 * _TURN_PULSE, _TURN_PULSE, _TURN_SHARE * rate),
        ]
        return run_pulses(self._rig, first, pulses, self._base, spins_or_tilts)

    def _crowding(self, state: Array, side: int) -> int:
        """How many of twelve points on the turning circle to `side` are past a limit."""
        count, circle = 0, Track.circle(Pose.at(state, state[YAW]), side * self._agility.radius)
        places, tangents, _ = circle.sample(np.arange(1, 13) * circle.length / 12)
        for place, tangent in zip(places, tangents, strict=True):
            moved = state.copy()
            moved[:2], moved[6:8] = place[:2], self._speed * tangent[:2]
            if self._rig.violation(moved):
                count += 1
        return count

    def _fit(self) -> Response:
        course = self._course
        times, rows = course.times, course.times > self._run_up - 2
        turning = np.gradient(np.unwrap(course.states[:, YAW]), times) if len(times) > 1 else times
        gains, errors, reached = np.zeros((4, 4)), np.full((4, 4), np.inf), np.ones(4)
        for axis, rates in ((HEAVE, course.velocities[:, HEAVE]), (YAW, turning)):
            fit = fit_response(times, course.commands[:, [axis]], rates[:, np.newaxis], rows)
            gains[axis, axis], errors[axis, axis], reached[axis] = (
                fit.gains.item(),
                fit.errors.item(),
                fit.reached.item(),
            )
        self._turned = turning[rows].mean() / self._base[YAW] if rows.any() else math.nan
        if rows.any():
            gains[SURGE, SURGE] = forward_speed(course.states[rows]).mean() / self._speed
            errors[SURGE, SURGE] = _DRIFT_SHARE / 4
        return Response(gains, errors, reached, fit.delay, fit.lag)

    def _direction_fault(self) -> str | None:
        course, plant, response = self._course, self._rig.wiring, self.response
        path = (course.positions - course.positions[0])[:, :2]
        as_read, in_other_frame = (
            np.abs(path - integral(course.times, level)).max()
            for level in conventions.level_velocities(course, plant)
        )
        if as_read > self._rig.safety.start_tolerance and in_other_frame < CLEARLY * as_read:
            return conventions.other_twist_frame(plant)
        signs = np.where(response.answers & (response.achieved < 0), -1, 1)
        if self._turned < -_DRIFT_SHARE:
            signs[YAW] = -1
        if (signs < 0).any():
            return self._reversed(signs)
        if self._pulsed.limit or self._pulsed.ran_away:
            return None
        if not response.answers[[SURGE, YAW]].any():
            return f"it does not get under way; see that {self.if_still}"
        if course.positions[len(path) // 2 :, HEAVE].min() > SURFACE:
            return "it does not dive; check the sign of its rate of climb, its planes and its trim"
        if not response.answers[YAW] and abs(self._turned) < _DRIFT_SHARE / 2:
            return "it does not turn as it is told to; check its rudder"
        return None

    def _reversed(self, signs: Array) -> str:
        """The message for a torpedo that moves the wrong way on the axes whose `signs` are -1."""
        plant = self._rig.wiring
        if plant.runs_our_loop:
            what = "goes astern" if signs[SURGE] < 0 else "steers the wrong way"
            return f"it {what}; check the order of its actuators, and its fins' directions"
        advice = sign_advice(("x", "y", "z", "yaw"), signs, plant)
        opposite = "enu" if plant.command_convention["ned"] else "ned"
        if signs[YAW] < 0:
            advice += f", or plant.command_axes: {opposite} if z is reversed too"
        return advice

    def _runaway(self) -> tuple[str, str]:
        what, advice = super()._runaway()
        if self._rig.wiring.runs_our_loop:
            advice = "check the order and the directions of the fins, and plant.thruster_unit"
        return f"tilted, or {what}", advice
