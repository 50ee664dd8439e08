"""Coordinate search with line-search expansions.

Leonetti, Kormushev and Sagratella (2012), section 4.2.1, with the signs turned for maximising.
"""

from dataclasses import dataclass

import numpy as np

from dps_ros.config.schema import setting
from dps_ros.errors import SettingError
from dps_ros.maths.arrays import Array
from dps_ros.search.method import Asking, Method, evaluate
from dps_ros.search.racing import Race

_NOISY_GROWTH = 1.4
"""The factor by which a step grows when its effect is lost in the noise."""
_LONGEST_NOISY_STEP = 4
"""The size at which that growth stops, as a multiple of the first step."""


@dataclass(frozen=True)
class LineSearchOptions:
    """The options of `line_search`."""

    step: float = setting(0.1, "The first step in each direction (alpha).", above=0)
    contraction: float = setting(0.5, "Shrinks a step that failed (sigma).", above=0, below=1)
    expansion: float = setting(2.0, "Stretches a step that succeeded (delta).", above=1)
    sufficient_gain: float = setting(
        1e-6, "A step must gain this times its square (gamma).", above=0, below=1
    )
    tolerance: float = setting(1e-6, "Stop when every step is this small (epsilon).", above=0)
    directions: tuple[tuple[float, ...], ...] | None = setting(
        None, "Lines to search in place of the axes, one a row. `step` multiplies each."
    )
    noisy: bool = setting(
        False, "Measure the best policy again and again, and accept a trial only on evidence."
    )
    evidence: float = setting(
        1.0, "With `noisy`: by how many standard errors a trial must lead.", above=0
    )


class LineSearch(Method[LineSearchOptions]):
    """A coordinate search that expands its step along each direction while the reward rises."""

    Options = LineSearchOptions
    takes_directions = True

    def run(self) -> Asking[str]:
        size, given = len(self.x0), self.options.directions
        if given is not None and (
            not given or any(len(row) != size or not any(row) for row in given)
        ):
            raise SettingError(
                "directions", f"expected one or more rows of {size} numbers, not all 0"
            )
        lines = np.eye(size) if given is None else np.array(given)
        return (yield from self._race(lines) if self.options.noisy else self._as_in_paper(lines))

    def _as_in_paper(self, lines: Array) -> Asking[str]:
        directions = [sign * line for line in lines for sign in (1, -1)]
        steps = np.full(len(directions), self.options.step)
        point, reward = yield from evaluate(self.x0)
        self.estimate = point
        while steps.max() > self.options.tolerance:  # Step 1
            for i, direction in enumerate(directions):  # Steps 3 to 5
                point, reward, taken = yield from self._expand(point, reward, direction, steps[i])
                steps[i] = taken or self.options.contraction * steps[i]
        return "every step is below the tolerance"

    def _expand(
        self, origin: Array, origin_reward: float, direction: Array, step: float
    ) -> Asking[tuple[Array, float, float]]:
        """Step 2: go along a line while it pays. Return the point, its reward and the step."""
        best, best_reward, taken = origin, origin_reward, 0.0
        while True:
            trial = self.box.clip(origin + step * direction)
            if (trial == best).all():  # Against a bound: not worth an episode.
                break
            trial, reward = yield from evaluate(trial)
            sufficient = origin_reward + self.options.sufficient_gain * step**2
            if reward < sufficient or reward <= best_reward:
                break
            self.estimate = best = trial
            best_reward, taken = reward, step
            step *= self.options.expansion
        return best, best_reward, taken

    def _race(self, lines: Array) -> Asking[str]:
        race = Race(self.x0, self.options.evidence)
        self.estimate = self.x0
        steps = np.full(len(lines), self.options.step)
        while np.abs(steps).max() > self.options.tolerance:
            for i, line in enumerate(lines):
                steps[i] = yield from self._race_along(race, line, steps[i])
        return "every step is below the tolerance"

    def _race_along(self, race: Race, line: Array, step: float) -> Asking[float]:
        """Try both ways along a line. Return the next step, signed for the way that paid."""
        options, leads = self.options, []
        yield from race.remeasure()
        for attempt in (step, -step):
            taken = 0.0
            while (lead := (yield from race.challenge(attempt * line))) >= options.evidence:
                self.estimate, taken = race.incumbent, attempt
                attempt *= options.expansion
            if taken:
                return taken
            leads.append(lead)
        if max(leads) < -options.evidence or not race.noise:
            return step * options.contraction
        # Shrinking a step that is lost in the noise would only lose it further.
        lost = min(leads) > -options.evidence and abs(step) < _LONGEST_NOISY_STEP * options.step
        return step * _NOISY_GROWTH if lost else step
