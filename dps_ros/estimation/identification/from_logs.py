"""Fit a mission's simulation to logs, and validate it on a held-out stretch."""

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

_WINDOW_STEPS = 150
"""The length of the windows in which a failed part is sought (control steps)."""
_FEWEST_WINDOWS = 4
"""The fewest windows for that search, and how many of the last ones are examined first."""
_MAX_JUDGED_STEPS = 240
"""The longest held-out prediction by which the model is judged (control steps)."""


def fit_logs(
    mission: Mission,
    segments: list[Segment],
    say: Callable[[str], None],
    outputs: Sequence[Segment] = (),
) -> Findings:
    """Fit without the last stretch to see how well that is predicted, and then with all the data.

    Args:
        mission: The robot and the prior.
        segments: The recorded driving, in the order of time.
        say: Takes each note for the user.
        outputs: The same driving with the thrusters' forces as its commands, which tell the hull
            from its loops. Only the last fit gets them, and not after a failure, whose time they
            lack.
    """
    prior, since = _since_any_failure(mission, segments, say)
    outputs, segments = outputs if since is segments else (), since
    lengths = list(map(len, segments))
    judged = min(horizon(mission), _MAX_JUDGED_STEPS)
    wanted = max(judged, round(2 * HORIZONS[-1] / mission.robot_task.period))
    length = min(max(judged, min(wanted, sum(lengths) // 3)), sum(lengths) // 2, max(lengths))
    earlier = list(segments)
    last = earlier.pop(max(i for i, steps in enumerate(lengths) if steps >= length))
    cut = len(last) - length
    if cut >= FEWEST_STEPS and length >= FEWEST_STEPS:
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
    """The prior and the segments that describe the robot as it is now.

    If a part has failed, only the later data is returned. The earlier data still tells of the
    other parameters, through the prior.
    """
    task, prior = mission.robot_task, prior_of(mission)
    windows = [
        segment.part(first, min(first + _WINDOW_STEPS, len(segment)))
        for segment in segments
        for first in range(0, len(segment) - _WINDOW_STEPS // 2, _WINDOW_STEPS)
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
    slots = [found.slot for found in latest]
    failure = next((found for found in latest[::-1] if slots.count(found.slot) > 1), None)
    if not failure:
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
    seconds = sum(window.seconds for window in windows[: first - 1])
    say(f"After about {seconds:.0f} s of data, {failure}. The fit is of the robot since then.")
    return after, since
