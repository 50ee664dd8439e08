"""Whether a robot's states can be believed, by their covariances, repeats and contradictions."""

import collections
import math

import numpy as np

from dps_ros.config.schema import Triple
from dps_ros.maths.arrays import Array
from dps_ros.robots.axes import Axes
from dps_ros.robots.probing.reckoning import Reckoning
from dps_ros.robots.probing.repeats import Repeats, Senses
from dps_ros.robots.probing.rig import Reading

_SUBJECTS = (("position", "m"), ("velocity", "m/s"), ("heading", "rad"))
# A standard deviation that grows this many times within the memory, to above these, is no drift.
_GROWTH, _HARMLESS = 3.0, (1.0, 0.2, 0.3)
_BLIND_TURN = 1.5  # rad


class Belief:
    """It is shown every state, live or from a log, and looks at one in each control period."""

    def __init__(
        self, axes: Axes, senses: Senses, period: float, max_jump: float, most: float | None
    ) -> None:
        """`max_jump` and `most` are `safety.max_jump` and `safety.max_uncertainty`."""
        self._axes, self._slowest_fix, self._period, self._most = (
            axes,
            senses.slowest_fix,
            period,
            most,
        )
        self._names = (axes.names + axes.angles)[: max(axes.count, len(axes.commands))]
        blind = [senses.blind_travel * max_jump] * axes.count + [_BLIND_TURN] * len(axes.angles)
        self._repeats = [
            Repeats(senses, blind[i], sticks=i in senses.sticks) for i in range(len(self._names))
        ]
        self._reckoning = Reckoning(axes.count, senses, max_jump)
        self._variances: collections.deque[Triple] = collections.deque(
            maxlen=2 * math.ceil(senses.memory / period)
        )
        self._last: Reading | None = None
        self._contradicted_for = 0.0
        self._disowned = self._contradiction = ""

    @property
    def doubt(self) -> str:
        """Why the state is not believed, or nothing."""
        for name, one in zip(self._names, self._repeats, strict=True):
            if one.frozen and not self._disowned:
                return f"the state cannot be believed: {name} repeats, {one.frozen}"
        cause = self._disowned or self._contradiction
        return cause and f"the state cannot be believed: {cause}"

    @property
    def undecided(self) -> bool:
        """Whether a value has begun to repeat that the next few states must clear."""
        return any(one.suspect and not one.frozen for one in self._repeats)

    @property
    def age(self) -> float:
        """How long before the latest state the trouble may have begun (s)."""
        repeating = (one.seconds for one in self._repeats if one.frozen)
        return max([self._contradicted_for * bool(self._contradiction), *repeating])

    def observe(self, reading: Reading, command: Array | None) -> None:
        """Take a state, and the command that the robot is under; None if it is halted."""
        last, state, axes = self._last, reading.state, self._axes
        self._disowned = self._covariance_fault(reading.variances)
        dt = (reading.stamp - last.stamp) / 1e9 if last else math.inf
        if 0 < dt < 0.75 * self._period:
            return
        unbroken = 0 < dt < max(5 * self._period, 0.5)
        dt, self._last = dt if unbroken else self._period, reading
        wanted = None if command is None else axes.commanded_rates(state, command).tolist()
        for i, one in enumerate(self._repeats):
            value, rate = float(state[i]), float(state[axes.coordinates + i])
            if not one.frozen and axes.is_blocked(state, i, wanted[i] if wanted else 0.0):
                one.excuse()
            one.take(value, rate, wanted[i] if wanted else None, dt)
        if not self._disowned:
            self._variances.append(reading.variances)
        if last and not self._contradiction:
            self._reckon(last.state, state, dt * unbroken, driven=unbroken and bool(wanted))

    def excuse(self) -> None:
        """Something has placed the robot, so what its values did before says nothing."""
        for one in self._repeats:
            one.excuse()

    def take_on_trust(self) -> None:
        """A person vouches for the state. What is still plainly wrong with it stays in doubt."""
        self.excuse()
        self._variances.clear()
        self.reckon_afresh()

    def reckon_afresh(self) -> None:
        """Forget a contradiction, which a robot at rest could never clear."""
        if self._contradiction:
            self._contradiction = ""
            self._reckoning.clear()

    def _covariance_fault(self, variances: Triple) -> str:
        if self._most is None or not any(variances):
            return ""
        for i, (subject, unit) in enumerate(_SUBJECTS):
            sigma = math.sqrt(variances[i])
            cause = f"its covariance gives the {subject} a standard deviation of {sigma:.3g} {unit}"
            if sigma > self._most:
                return f"{cause}, above safety.max_uncertainty"
            if sigma > _HARMLESS[i]:
                usual = self._usual_sigma(i)
                if sigma > _GROWTH * usual > 0:
                    return f"{cause}, up from {usual:.2g}"
        return ""

    def _usual_sigma(self, subject: int) -> float:
        """The peak of the earlier half of the past, since it grows between any two fixes."""
        earlier = [one[subject] for one in self._variances][: len(self._variances) // 2]
        return math.sqrt(max(earlier)) if len(earlier) * self._period > self._slowest_fix else 0.0

    def _reckon(self, before: Array, state: Array, dt: float, *, driven: bool) -> None:
        axes, step = self._axes, self._axes.position(state - before)
        velocity = (axes.velocity(before) + axes.velocity(state)) / 2
        blocked = [axes.is_blocked(state, i, rate) for i, rate in enumerate(velocity.tolist())]
        waited = [min(one.seconds, self._slowest_fix) for one in self._repeats[: axes.count]]
        self._reckoning.clear(blocked)
        if found := self._reckoning.add(
            step, velocity, dt, np.abs(velocity) * waited, driven=driven
        ):
            axis, size, self._contradicted_for = found
            apart = f"{size:.2f} {axes.unit}; see safety.max_jump"
            self._contradiction = f"{axes.names[axis]} and its velocity disagree by {apart}"
