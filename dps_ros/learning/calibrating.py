"""The online learner that calibrates: fit, search the model, try, and keep a change on evidence."""

import collections
import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dps_ros.estimation.identification.calibration import horizon
from dps_ros.estimation.identification.failures import failure_in
from dps_ros.estimation.identification.feedforward import Lap
from dps_ros.estimation.identification.findings import Findings
from dps_ros.estimation.identification.fit import MOST_EPISODES
from dps_ros.estimation.identification.prior import prior_of
from dps_ros.estimation.identification.segment import FEWEST_STEPS, Segment
from dps_ros.estimation.identification.stretches import approaches, is_fittable, unbroken
from dps_ros.learning.evidence import Challenge, Scores
from dps_ros.learning.learners import online_learner
from dps_ros.learning.proposing import WORTHWHILE, Proposal, propose
from dps_ros.maths.arrays import Array
from dps_ros.maths.evidence import Evidence
from dps_ros.mission.mission import Mission
from dps_ros.search import Trial
from dps_ros.store.replay import Learner
from dps_ros.tasks import Episode

Trying = Generator[Trial, None, Any]
"""A generator of trials. Each one's episode is told before the generator is resumed."""

_STEPS_FITTED = 2000
"""About how many steps of the latest episodes a fit uses."""
_FEWEST_FITTED = 3
"""The fewest segments that are kept for a fit, however long an episode is."""
_APPROACH_STEPS = 1000
"""The most steps that a fit uses of the driving between episodes."""
_SEARCH_STARTS = 3
"""How many of the best policies so far a search of the model may start from."""
_LAPS = 4
"""How many of the latest whole episodes are kept for refining a feed-forward."""
_LONGEST_PAUSE = 64
"""The most episodes between two fits."""
_CONTINUOUS_REWARDS = 2
"""How many rewards of a policy count on a robot that is never reset, since its sea changes."""
_EPISODES_BETWEEN_CHALLENGES = 6
"""The episodes of `online.method` between two tests of its recommendation."""
_SUBSTANTIAL_GAIN = 0.02
"""A gain that is worth another fit at once, as a share of the reward's size."""


class CalibratingLearner:
    """Model-based policy search: fit the model, optimise on it, and test on the plant.

    It follows the model while that helps, and the model-free `online.method` in between.

    Args:
        mission: The robot, the goal and the settings.
        x0: The policy's parameters to start from.
        report: Is given the findings of each fit.
        say: Prints a line for the user.
        saved: The policy that an earlier session of this run has saved, if any.
    """

    needs_traces = True
    stop_reason = None
    _asked: Trial | None
    _told: Episode
    _challenge: Challenge | None
    _search: Learner | None

    def __init__(
        self,
        mission: Mission,
        x0: Array,
        report: Callable[[Findings], None],
        say: Callable[[str], None],
        saved: Array | None = None,
    ) -> None:
        self._mission, self._task = mission, mission.robot_task
        self._report, self._say = report, say
        self._theta, self._saved, self._scores = x0, saved, self._new_scores()
        self._prior = prior_of(mission)
        self._segments: list[Segment] = []
        self._approaches: list[Segment] = []
        self._laps: collections.deque[Lap] = collections.deque(maxlen=_LAPS)
        self._episodes = 0
        self._findings: Findings | None = None
        self._start: Any = None
        self._start_afresh()

    def prime(self, trial: Trial, episode: Episode) -> None:
        """Take an episode that was run before the search began."""
        is_policy = trial.corrected or self._mission.policy.does_nothing(trial.theta)
        self._note(trial.theta if is_policy else None, episode)

    def adopt(self, history: Sequence[tuple[Array, Episode]]) -> None:
        """Go on from episodes that it did not ask for, and the policy that was saved after them."""
        self._theta = self._saved if self._saved is not None else self._theta
        for theta, episode in history:
            self._note(theta, episode)
        self._start_afresh()

    def ask(self, at_most: int) -> list[Trial]:
        """Return the next trial. Fits happen here, so that none follows the last episode."""
        self._asked = self._asked or next(self._loop)
        return [self._asked]

    def tell(self, episodes: Sequence[Episode]) -> None:
        """Take the episode of the trial that was last asked for."""
        (episode,), trial = episodes, self._asked
        assert trial is not None
        if episode.status == "void":  # It has no reward, but its stretches tell of the robot.
            self._note(None, episode)
            return
        self._asked, self._told = None, episode
        plain = trial.parameter_noise is None and trial.action_noise is None
        segment = self._note(trial.theta if plain else None, episode)
        if segment and self._findings and self._notice_failure(self._findings, segment):
            return
        if segment and self._findings:
            unseen = self._findings.calibration.foresee(segment.end(horizon(self._mission)))
            self._findings = replace(self._findings, unseen=unseen)
            self._report(self._findings)
        if self._challenge:  # Now, so that the budget's last episode counts too.
            self._challenge.note(trial.theta, episode)
            self._theta = self._challenge.winner

    def recommend(self) -> Array:
        """The policy that the evidence so far speaks for."""
        return self._theta

    def _start_afresh(self) -> None:
        self._loop = self._run()
        self._asked = self._challenge = self._search = None

    def _new_scores(self) -> Scores:
        return Scores(_CONTINUOUS_REWARDS) if self._mission.is_continuous else Scores()

    # What to try

    def _run(self) -> Trying:
        if not self._segments:
            yield Trial(self._theta)
        while not self._segments:
            self._say(f"calibration: a fit needs an episode of {FEWEST_STEPS} steps or more")
            for trial in self._by_rewards(_EPISODES_BETWEEN_CHALLENGES, self._prior.believed):
                yield trial
                if self._segments:
                    self._challenge = self._search = None
                    break
        misses = 0
        while True:
            proposal, before = self._calibrate(), self._episodes
            if proposal.share > WORTHWHILE:
                yield from self._try(proposal.theta, proposal.promise)
            won = self._theta is proposal.theta
            if won:
                self._search = None
            misses = 0 if won and proposal.share > _SUBSTANTIAL_GAIN else misses + 1
            if misses > 1:
                pause = min(2**misses, _LONGEST_PAUSE)
            else:  # The next fit needs at least one new episode.
                pause = 1 if self._episodes == before else 0
            if pause > 1 and not proposal.findings.explained:
                yield from self._by_rewards(pause, proposal.conditions)
            else:
                yield from [Trial(self._theta)] * pause

    def _calibrate(self) -> Proposal:
        mission, unseen = self._mission, self._findings.unseen if self._findings else None
        rng, tried = mission.rng("calibration", self._episodes), self._scores.best(_SEARCH_STARTS)
        data = (self._prior, self._approaches + self._segments, self._start, unseen)
        proposal = propose(mission, *data, self._theta, tried, [*self._laps], rng)
        errors = self._scores.of(self._theta) if mission.reference.goal.averages else []
        self._findings = proposal.findings
        self._scores.expected_noise = proposal.noise_beside(errors)
        self._start = proposal.findings.calibration.fit.conditions
        self._report(proposal.findings)
        for sentence in proposal.findings.sentences():
            self._say(f"calibration: {sentence}")
        return proposal

    def _try(self, theta: Array, promise: Evidence | None) -> Trying:
        if not self._scores.of(self._theta):
            yield Trial(self._theta)
        self._challenge = challenge = Challenge(self._scores, self._theta, theta, promise)
        while (wanted := challenge.next_trial()) is not None:
            yield Trial(wanted)
        self._challenge = None
        self._say(f"calibration: {challenge.outcome()}")

    def _by_rewards(self, episodes: int, conditions: Any) -> Trying:
        """Search by `online.method`. Its pick is the best of many, so must pass a challenge."""
        if self._search is None:
            method = self._mission.online_phase.settings.method
            self._say(f"calibration: the model has no more to offer; {method} carries on")
            self._search = online_learner(self._mission, self._theta, conditions)
        search, challenged = self._search, self._theta
        for count in range(1, episodes + 1):
            if search.stop_reason:
                yield Trial(self._theta)
                continue
            yield self._within_reach(search.ask(1)[0])
            search.tell([self._told])
            best = self._within_reach(Trial(search.recommend())).theta
            due = count % _EPISODES_BETWEEN_CHALLENGES == 0 or count == episodes
            if due and not any(np.array_equal(best, known) for known in (challenged, self._theta)):
                challenged = best
                yield from self._try(best, None)

    def _within_reach(self, trial: Trial) -> Trial:
        reach = self._task.safety.max_stray or np.inf
        return replace(trial, theta=trial.theta.clip(self._theta - reach, self._theta + reach))

    # What has been seen

    def _note(self, theta: Array | None, episode: Episode) -> Segment | None:
        self._episodes += 1
        if theta is not None:
            reward = episode.reward
            self._scores.add(
                theta, reward if math.isfinite(reward) else self._mission.reference.goal.worst_score
            )
        is_whole = len(episode.trace.get("command", ())) == self._mission.reference.steps
        if theta is not None and is_whole and episode.status == "ok":
            self._laps.append(Lap(theta, episode.trace))
        if not is_fittable(episode):
            return None
        reset = self._mission.plant.reset == "service"
        segments = unbroken(self._task, episode.trace, after_reset=reset)
        if not segments:
            return None
        kept = min(
            max(_STEPS_FITTED // self._mission.reference.steps, _FEWEST_FITTED), MOST_EPISODES
        )
        self._segments = [*self._segments, *segments][-kept:]
        self._approaches += approaches(self._task, episode.trace)
        while sum(map(len, self._approaches)) > _APPROACH_STEPS:
            del self._approaches[min(1, len(self._approaches) - 1)]  # The first is the probe.
        return segments[-1]

    def _notice_failure(self, findings: Findings, segment: Segment) -> bool:
        """If a part has failed, keep what is known of the rest."""
        fit, late = findings.calibration.fit, segment.end(horizon(self._mission))
        failure = failure_in(self._task, prior_of(self._mission), fit, late)
        if not failure:
            return False
        self._say(f"calibration: {failure}, so the robot is fitted anew")
        self._prior, self._segments = (
            fit.as_prior(prior_of(self._mission), [failure.slot.name]),
            [late],
        )
        self._approaches, self._scores = [], self._new_scores()
        self._findings = self._start = None
        self._laps.clear()
        self._start_afresh()
        return True
