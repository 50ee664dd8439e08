"""Fit a mission's simulation to logs, and judge it on a stretch that it has not seen."""

import functools
from collections.abc import Callable, Sequence

from dps_ros.estimation.identification.calibration import Calibration, horizon
from dps_ros.estimation.identification.failures import Failure, failure_in
from dps_ros.estimation.identification.findings import Findings
from dps_ros.estimation.identification.fit import fit_conditions
from dps_ros.estimation.identification.horizons import HORIZONS, horizon_errors
from dps_ros.estimation.identification.prior import Prior, prior_of
from dps_ros.estimation.identification.segment import FEWEST_STEPS, Segment
from dps_ros.estimation.identification.stretches import differing
from dps_ros.estimation.identification.validation import predicts_better
from dps_ros.mission.mission import Mission

_WINDOW, _FEWEST_WINDOWS, _MOST_UNSEEN = 150, 4, 240  # In steps, but for the count.


def fit_logs(
    mission: Mission,
    segments: list[Segment],
    say: Callable[[str], None],
    outputs: Sequence[Segment] = (),
) -> Findings:
    """First without the last stretch, to see how well that is predicted; then with it.

    `outputs` are the same driving with the thrusters' forces as its commands, which tell the hull
    from its loops. Only the last fit gets them, and not after a failure, whose time they lack.
    """
    prior, since = _since_any_failure(mission, segments, say)
    outputs, segments = outputs if since is segments else (), since
    lengths = list(map(len, segments))
    judged = min(horizon(mission), _MOST_UNSEEN)
    wanted = max(judged, round(2 * HORIZONS[-1] / mission.robot_task.period))
    length = min(max(judged, min(wanted, sum(lengths) // 3)), sum(lengths) // 2, max(lengths))
    earlier = list(segments)
    last = earlier.pop(max(i for i, one in enumerate(lengths) if one >= length))
    if (cut := len(last) - length) >= FEWEST_STEPS and length >= FEWEST_STEPS:
        earlier, last = [*earlier, last.part(0, cut)], last.end(length)
    if not earlier:
        return Findings(mission, Calibration(mission, prior, segments), None)
    first = Calibration(mission, prior, earlier)
    model = Calibration(mission, prior, [*outputs, *segments], first.fit.conditions)
    errors = horizon_errors(mission.robot_task, first, last)
    return Findings(
        mission, model, first.predict(last.end(judged) if length > judged else last), errors
    )


def _since_any_failure(
    mission: Mission, segments: list[Segment], say: Callable[[str], None]
) -> tuple[Prior, list[Segment]]:
    """The robot is wanted as it is now. What came before a failure still tells of the rest."""
    task, prior = mission.robot_task, prior_of(mission)
    windows = [
        one.part(first, min(first + _WINDOW, len(one)))
        for one in segments
        for first in range(0, len(one) - _WINDOW // 2, _WINDOW)
    ]
    if len(windows) < _FEWEST_WINDOWS or not task.robot.dynamics.breakable:
        return prior, segments
    healthy = max(len(windows) // 3, 2)
    fit = fit_conditions(task, prior, differing(task, windows[:healthy]))

    @functools.cache
    def shown(index: int) -> Failure | None:
        return failure_in(task, prior, fit, windows[index])

    # Not every window uses the part, so two of the last few must agree.
    latest = list(filter(None, map(shown, range(healthy, len(windows))[-_FEWEST_WINDOWS:])))
    slots = [one.slot for one in latest]
    if not (failure := next((one for one in latest[::-1] if slots.count(one.slot) > 1), None)):
        return prior, segments
    later = range(healthy, len(windows))
    # The first window that shows it may have begun before it.
    first = 1 + next(i for i in later if (found := shown(i)) and found.slot == failure.slot)
    # The model of the first windows may just have been a poor one, so one of all gets its chance.
    after, since = fit.as_prior(prior, [failure.slot.name]), windows[first:]
    failed = fit_conditions(task, after, differing(task, since)).conditions if since else None
    sound = fit_conditions(task, prior, differing(task, windows), fit.conditions).conditions
    if not (failed and predicts_better(task, failed, sound, since)):
        return prior, segments
    seconds = sum(one.seconds for one in windows[: first - 1])
    say(f"After about {seconds:.0f} s of data, {failure}. The fit is of the robot since then.")
    return after, since
