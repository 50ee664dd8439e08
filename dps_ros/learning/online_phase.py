"""The online phase: measure the references, refine the policy on the plant, measure the result."""

import itertools
import time
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from dps_ros.errors import Interruption, RunError, SettingError
from dps_ros.estimation.identification.findings import Findings
from dps_ros.learning.approval import Approval
from dps_ros.learning.budget import Budget
from dps_ros.learning.calibrating import CalibratingLearner
from dps_ros.learning.learners import online_learner
from dps_ros.learning.plant import Outcome, Plant
from dps_ros.learning.progress import Progress
from dps_ros.learning.screen import Screen
from dps_ros.maths.arrays import Array
from dps_ros.mission.mission import Mission
from dps_ros.search import Trial
from dps_ros.search.ask_tell import BUDGET_SPENT
from dps_ros.store.comparison import holds_up, loses_to_baseline
from dps_ros.store.journal import Journal, Record, Role, open_journal
from dps_ros.store.policy_file import SavedPolicy, read_policy, write_policy
from dps_ros.store.replay import Learner, resume
from dps_ros.store.run_folder import RunFolder
from dps_ros.store.storage import write_json
from dps_ros.store.summary import summarise
from dps_ros.tasks import Episode

_SAVE_INTERVAL = 1.0
"""The time between two saves of the recommended policy during a search (s)."""
_MOST_WITHHELD = 100
"""The phase ends once this many trials in a row have not been sent to the plant."""


def run_online_phase(
    mission: Mission,
    folder: RunFolder,
    plant: Plant,
    handover: SavedPolicy,
    progress: Progress,
    approval: Approval | None = None,
) -> dict[str, Any]:
    """Do what is left of the phase, write the policy and the summary, and return the summary."""
    with open_journal(folder.journal, progress.say) as journal:
        if folder.handover.exists():  # The journal's episodes began from this one.
            handover = read_policy(folder.handover, mission)
        else:  # The global learner is on another machine.
            write_policy(folder.handover, mission, handover)
        if mission.plant.reset == "none" and not mission.is_continuous:
            progress.say(
                "warning: with plant.reset: none this goal begins elsewhere each time, so its "
                "rewards cannot be compared; that suits only a hold or a closed route"
            )
        phase = _OnlinePhase(mission, folder, journal, plant, handover, progress, approval)
        theta, reason = phase.run()
        progress.say(f"online: stopped, since {reason}")
        records = [*journal.records("global"), *journal.records("online")]
        summary = summarise(mission, folder, records, theta, reason)
        write_json(folder.summary, summary)
    return summary


class _EndOfPhase(Exception):  # noqa: N818 (not an error)
    """No further episode may be run; the argument says why."""


class _Retraction(Exception):  # noqa: N818 (not an error)
    """Episodes that the search has been told are void after all."""


class _OnlinePhase:
    """One run of the online phase, resumed from the journal."""

    def __init__(
        self,
        mission: Mission,
        folder: RunFolder,
        journal: Journal,
        plant: Plant,
        handover: SavedPolicy,
        progress: Progress,
        approval: Approval | None,
    ) -> None:
        self._approval = approval
        self._mission, self._folder, self._journal = mission, folder, journal
        self._plant, self._handover, self._progress = plant, handover, progress
        self._settings, shape = mission.online_phase.settings, mission.task.shape
        self._records = journal.records("online")
        self._budget = Budget(self._settings, shape.steps * shape.period, self._records)
        self._screen = Screen(mission, folder, self._records)
        self._restart = 0
        self._theta = handover.theta
        self._recommended_before: dict[int, Array] = {}
        self._saved_at = -np.inf

    def run(self) -> tuple[Array, str]:
        """Do what is left, save the policy, and return that and why the phase stopped."""
        budget, before = self._budget, len(self._records)
        if self._settings.adapt and budget.left > 0:
            raise SettingError(
                "online.adapt", "is for `dps deploy --adapt`; to learn, set it to false"
            )
        with self._progress.phase("online", budget.episodes + budget.left, budget.episodes):
            try:
                reason = self._go_through()
            except _EndOfPhase as end:
                reason = str(end)
        was_finished = len(self._records) == before and self._folder.summary.exists()
        saved = self._saved_policy() if was_finished else None
        if saved is not None:
            self._theta = saved
        else:
            self._settle()
        self._save(f"the online phase stopped, since {reason}")
        return self._theta, reason

    def _go_through(self) -> str:
        """Do what the journal lacks, and say why the phase ends."""
        while True:
            with suppress(_Retraction):
                self._measure_references()
                early_end = self._search()
                self._measure_result(use_all=early_end is None)
                return early_end or BUDGET_SPENT

    def _references(self) -> dict[Role, Trial]:
        baseline = Trial(np.zeros_like(self._handover.theta), corrected=False)
        if self._mission.policy.does_nothing(self._handover.theta):
            return {"baseline": baseline}
        costly = self._budget.is_tight and not self._measured("baseline")
        if costly and not self._screen.withheld(baseline):
            return {"handover": Trial(self._handover.theta)}
        return {"baseline": baseline, "handover": Trial(self._handover.theta)}

    def _measure_references(self) -> None:
        for role, trial in self._references().items():
            for _ in range(self._settings.reference_episodes - len(self._measured(role))):
                self._episode(role, trial)

    def _make_learner(self, x0: Array) -> Learner:
        learner: Learner
        if self._settings.calibrate:
            say, saved = self._progress.say, self._saved_policy()
            learner = CalibratingLearner(self._mission, x0, self._report_fit, say, saved)
        else:
            learner = online_learner(self._mission, x0)
        references = self._references()
        for role, trial in references.items():
            for record in self._measured(role):
                episode = record.episode(self._folder.read_trace(record.index))
                learner.prime(trial if len(references) > 1 else Trial(trial.theta), episode)
        return learner

    def _search(self) -> str | None:
        """Run the search, and return why the method stopped before the budget did, or None."""
        valid = [record for record in self._records if record.status != "void"]
        if self._budget.left <= 0 and valid and valid[-1].role == "final":
            self._theta = valid[-1].theta  # A finished run keeps the policy it measured.
            return None
        state = resume(
            self._make_learner,
            self._handover.theta,
            self._records,
            lambda record, _trial, _told: self._folder.read_trace(record.index),
            self._progress.say,
        )
        learner, self._restart = state.learner, state.restart
        self._theta = learner.recommend()
        if not learner.stop_reason:
            self._budget.notice_extension()
        while not learner.stop_reason and self._budget.left > self._budget.final:
            (trial,) = learner.ask(1)
            learner.tell([self._episode("search", trial)])
            before, self._theta = self._theta, learner.recommend()
            decided = self._settings.calibrate and self._theta is not before  # `adopt` reads it.
            if decided or time.monotonic() - self._saved_at > _SAVE_INTERVAL:
                self._save("the online phase has not ended")
        return learner.stop_reason

    def _measure_result(self, *, use_all: bool) -> None:
        """Measure the policy on fresh episodes, since those that chose it flatter it."""
        latest = itertools.takewhile(lambda record: record.role == "final", reversed(self._records))
        done = sum(record.status != "void" for record in latest)
        while self._budget.left > 0 and (use_all or done < self._budget.final):
            self._episode("final", Trial(self._theta))
            if self._records[-1].withheld:
                return
            done += 1

    def _settle(self) -> None:
        """Fall back to the hand-over, or to no correction, if the measured rewards say so."""
        mission, handover, say = self._mission, self._handover.theta, self._progress.say
        if self._settings.calibrate and not holds_up(self._records, self._theta, handover):
            say("online: the new policy did not hold up, so the hand-over is kept")
            self._theta = handover
        can_do_without = mission.is_robot and mission.policy.does_nothing(0 * handover)
        if can_do_without and self._theta.any() and loses_to_baseline(self._records, self._theta):
            label = mission.robot_task.controller.label
            say(f"online: the policy measured worse than {label} alone, so no correction is kept")
            self._theta = np.zeros_like(handover)

    def _saved_policy(self) -> Array | None:
        path = self._folder.policy
        return read_policy(path, self._mission).theta if path.exists() else None

    def _measured(self, role: Role) -> list[Record]:
        return [item for item in self._records if item.role == role and item.status != "void"]

    def _episode(self, role: Role, trial: Trial) -> Episode:
        """Run a trial until it gives an episode that is not void, or that a fit can use."""
        failures, fits = 0, self._settings.calibrate and role == "search"
        while self._budget.left > 0:
            latest = self._records[-_MOST_WITHHELD:]
            if len(latest) == _MOST_WITHHELD and all(record.withheld for record in latest):
                raise _EndOfPhase(
                    f"{_MOST_WITHHELD} trials in a row collided in the simulation, or were skipped"
                )
            outcome = self._attempt(role, trial)
            episode = outcome.episode
            if episode.status != "void" or (fits and outcome.interruption is Interruption.DROPPED):
                return episode
            if outcome.interruption is Interruption.STOPPED:
                raise _EndOfPhase(f"it was {episode.cause}")
            if outcome.interruption is None:
                failures += 1
            if failures == self._mission.task.safety.max_failures:
                if failures == 1:
                    raise RunError(f"an episode was void: {episode.cause}")
                raise RunError(f"{failures} episodes in a row were void; the last: {episode.cause}")
            if outcome.voids_earlier:
                raise _Retraction
        raise _EndOfPhase(BUDGET_SPENT)

    def _attempt(self, role: Role, trial: Trial) -> Outcome:
        index = len(self._records)
        self._recommended_before[index] = self._theta
        unsent = self._screen.withheld(trial)
        outcome = Outcome(unsent, 0.0) if unsent else self._drive(role, trial, index)
        episode = outcome.episode
        if not outcome.seconds and outcome.interruption:
            return outcome
        scored = [old for old in self._records if old.seconds and old.status != "void"]
        record = Record(
            "online",
            index,
            role,
            trial.theta,
            float(episode.reward),
            episode.status,
            episode.success,
            episode.cause,
            outcome.seconds,
            self._restart,
            scored[-outcome.voids_earlier :][0].index if outcome.voids_earlier and scored else None,
        )
        if episode.trace:
            self._folder.write_trace(index, episode.trace)
        self._journal.append(record)
        self._budget.spend(record)
        self._progress.episode(record, counts=record.seconds > 0)
        if record.voids_from is not None:
            self._retract(record.voids_from)
        return outcome

    def _retract(self, first: int) -> None:
        """Go back to the policy from before the episode `first`."""
        self._progress.say(f"online: the episodes from {first + 1} on are void for the same cause")
        self._folder.calibration.unlink(missing_ok=True)  # It may have been fitted to them.
        self._screen.conditions = self._mission.simulation.conditions
        self._theta = self._recommended_before.get(first, self._handover.theta)
        self._save("the online phase has not ended")

    def _drive(self, role: Role, trial: Trial, index: int) -> Outcome:
        drive = partial(self._plant.run, trial, index)
        if self._approval is None:
            return drive()
        law, conditions = self._mission.policy.law(trial), self._screen.conditions
        name = f"trial {index + 1} ({role})"
        return self._approval.run(name, law, conditions, drive, searches=role == "search")

    def _report_fit(self, findings: Findings) -> None:
        self._screen.conditions = findings.calibration.fit.conditions
        write_json(self._folder.calibration, findings.to_data())

    def _save(self, note: str) -> None:
        write_policy(self._folder.policy, self._mission, SavedPolicy(self._theta, note))
        self._saved_at = time.monotonic()
