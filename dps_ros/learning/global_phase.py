"""The global phase: search the simulation, and hand over the best policy."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from dps_ros.estimation.identification.feedforward import PathModel
from dps_ros.learning.learners import global_learner
from dps_ros.learning.progress import Progress
from dps_ros.learning.screen import Screen
from dps_ros.learning.simulation import Job
from dps_ros.learning.workers import RunJobs, open_workers
from dps_ros.maths import compiled
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.search import Trial
from dps_ros.search.ask_tell import BUDGET_SPENT
from dps_ros.store.journal import Journal, Record, Role, open_journal
from dps_ros.store.policy_file import SavedPolicy, read_policy, warn_of_other_control, write_policy
from dps_ros.store.replay import ranked, resume
from dps_ros.store.run_folder import RunFolder
from dps_ros.tasks import Episode
from dps_ros.tasks.episode import Trace

_RUNNERS_UP = 200
"""How many of the next best policies are screened if the best one is unsafe."""
_COMPARISONS = 8
"""The number of episodes on which the result is compared with the base controller."""
_WITHOUT_NUMBA = (
    f"Numba cannot be imported ({compiled.NUMBA_FAULT}), so a vehicle's simulated episodes take "
    "over 100 times as long. In a ROS 2 workspace, build with the environment that "
    "scripts/workspace_venv.sh makes. Elsewhere, run "
    f"`pip install 'numba<0.69' 'coverage>=7.6.1' numpy=={np.__version__}`."
)


def run_global_phase(mission: Mission, folder: RunFolder, progress: Progress) -> SavedPolicy:
    """Do what is left of the phase, and return the policy to start the online phase from."""
    if mission.is_robot and not compiled.HAS_NUMBA:
        progress.say(_WITHOUT_NUMBA)
    if folder.handover.exists():
        return read_policy(folder.handover, mission)
    zero = np.zeros(mission.policy.size)
    if saved := mission.online_phase.settings.start_from:
        handover = read_policy(Path(saved), mission)
        warn_of_other_control(Path(saved), mission)
    elif not (budget := mission.global_phase.settings.episodes):
        handover = SavedPolicy(zero, "there was no global phase")
    else:
        with (
            open_journal(folder.journal, progress.say) as journal,
            open_workers(mission, progress.say) as run_jobs,
            progress.phase("global", budget, len(journal.records("global"))),
        ):
            theta, reason = _GlobalSearch(mission, journal, run_jobs, progress).run(zero)
        progress.say(f"global: stopped, since {reason}")
        handover = SavedPolicy(theta, f"the global phase stopped, since {reason}")
    write_policy(folder.policy, mission, handover)
    write_policy(folder.handover, mission, handover)
    return handover


class _GlobalSearch:
    """One run of the global phase's search, resumed from the journal."""

    def __init__(
        self, mission: Mission, journal: Journal, run_jobs: RunJobs, progress: Progress
    ) -> None:
        self._mission = mission
        self._settings = settings = mission.global_phase.settings
        self._journal = journal
        self._records = journal.records("global")
        self._run_jobs = run_jobs
        self._progress = progress
        self._draws = {
            role: mission.ranges.draw(count, mission.rng(f"{role} draws"))
            for role, count in (
                ("search", settings.rollouts),
                ("finalist", settings.finalist_episodes),
            )
            if settings.robust
        }

    def run(self, x0: Array) -> tuple[Array, str]:
        """Search from `x0`, and return the policy to hand over and why the search stopped."""
        settings, x0 = self._settings, self._with_feedforward(x0)
        state = resume(
            lambda start: global_learner(self._mission, start),
            x0,
            self._records,
            self._recall,
            self._progress.say,
        )
        learner, self._restart = state.learner, state.restart
        reserved = settings.finalists * settings.finalist_episodes
        while not learner.stop_reason:
            left = settings.episodes - reserved - len(self._records)
            if left <= 0:
                break
            trials = learner.ask(left)
            jobs = [self._job("search", trial, state.told + i) for i, trial in enumerate(trials)]
            learner.tell(list(self._run("search", jobs)))
            state.told += len(trials)
        best = self._sendable(self._with_feedforward(self._best_finalist(learner.recommend())))
        return self._no_worse_than_base(best), learner.stop_reason or BUDGET_SPENT

    def _with_feedforward(self, theta: Array) -> Array:
        """Add the feed-forward that suits this feedback in the simulation, if there is one."""
        if not self._mission.policy.settings.feedforward:
            return theta
        return PathModel(self._mission, self._mission.simulation.conditions).refine(theta).theta

    def _no_worse_than_base(self, best: Array) -> Array:
        """A short search may end below the robot's own controller, which is then handed over."""
        mission, zero = self._mission, np.zeros_like(best)
        if not (mission.is_robot and best.any()):
            return best
        draws = [mission.simulation.conditions] * _COMPARISONS
        if self._settings.robust:
            draws = mission.ranges.draw(_COMPARISONS, mission.rng("comparison draws"))

        def episodes_of(trial: Trial) -> list[Episode]:
            jobs = [Job(trial, draw, "comparison", i) for i, draw in enumerate(draws)]
            return list(self._run_jobs(jobs))

        corrected = episodes_of(Trial(best))
        base = episodes_of(Trial(zero, corrected=False))
        reward = float(np.mean([episode.reward for episode in corrected]))
        alone = float(np.mean([episode.reward for episode in base]))
        if reward >= alone or any(episode.status != "ok" for episode in base):
            return best
        label = mission.robot_task.controller.label
        can_do_without = mission.policy.does_nothing(zero)
        consequence = ", so no correction is handed over" if can_do_without else ""
        self._progress.say(
            f"warning: in the simulation the best policy scores {reward:.3g}, and {label} alone "
            f"{alone:.3g}{consequence}; raise global.episodes"
        )
        return zero if can_do_without else best

    def _sendable(self, best: Array) -> Array:
        """Return `best`, or the next best policy if it collides in the nominal simulation."""
        screen = Screen(self._mission, None, [])
        if not screen.withheld(Trial(best)):
            return best
        others = ranked(self._records)[:_RUNNERS_UP]
        return next((theta for theta in others if not screen.withheld(Trial(theta))), best)

    def _best_finalist(self, recommended: Array) -> Array:
        """Measure the best few on fresh episodes: the search's best is partly its luckiest."""
        settings, records = self._settings, self._records
        if not settings.finalists:
            return recommended
        best = ranked(record for record in records if record.role == "search")
        # Replayed on another processor, a candidate may differ from its record in the last bit.
        others = [
            theta for theta in best[: settings.finalists] if abs(theta - recommended).max() > 1e-9
        ]
        jobs = [
            self._job("finalist", Trial(theta), index)
            for theta in [recommended, *others][: settings.finalists]
            for index in range(settings.finalist_episodes)
        ]
        first = 1 + max((record.index for record in records if record.role == "search"), default=-1)
        list(self._run("finalist", jobs[len(records) - first : settings.episodes - first]))
        return next(iter(ranked(records[first:])), recommended)

    def _job(self, role: Role, trial: Trial, index: int) -> Job:
        if not self._settings.robust:
            return Job(trial, self._mission.simulation.conditions, role, index)
        draw = index % len(self._draws[role])
        return Job(trial, self._draws[role][draw], role, draw)

    def _recall(self, record: Record, trial: Trial, told: int) -> Trace:
        """Simulated episodes are repeatable, so their traces are made again and not stored."""
        (episode,) = self._run_jobs([self._job("search", trial, told)])
        return episode.trace

    def _run(self, role: Role, jobs: Sequence[Job]) -> Iterator[Episode]:
        for job, episode in zip(jobs, self._run_jobs(jobs), strict=True):
            record = Record(
                "global",
                len(self._records),
                role,
                job.trial.theta,
                float(episode.reward),
                episode.status,
                episode.success,
                episode.cause,
                restart=self._restart,
            )
            self._journal.append(record)
            self._progress.episode(record)
            yield episode
