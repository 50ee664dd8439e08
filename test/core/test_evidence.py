"""A change is kept only on evidence, and the user is told when there is none."""

import math

import numpy as np
import pytest

from dps_ros.learning.evidence import Challenge, Scores
from dps_ros.learning.proposing import Proposal
from dps_ros.maths.evidence import Evidence
from dps_ros.store.comparison import Comparison, compare, holds_up
from dps_ros.store.journal import Record
from dps_ros.tasks import Episode

OLD, NEW = np.zeros(1), np.ones(1)


def challenged(reward, promise, noise, known):
    scores, episodes = Scores(), 0
    scores.expected_noise = noise
    scores.add(OLD, known)
    challenge = Challenge(scores, OLD, NEW, promise)
    while (theta := challenge.next_trial()) is not None:
        episode, episodes = reward(theta), episodes + 1
        scores.add(theta, episode.reward)
        challenge.note(theta, episode)
    return challenge, episodes


@pytest.mark.parametrize(
    ("scored", "promise", "noise", "words", "episodes"),
    [
        (9.0, Evidence(2, 1), 0.3, "is kept", 1),
        (9.0, None, 0.3, "is kept", 1),
        (7.12, Evidence(1, 0.1), 0.02, "is dropped", 1),
        (7.12, Evidence(1, 0.1), 0.5, "cannot tell the two apart", 4),
        (7.3, None, 0.5, "cannot tell the two apart", 4),
        (7.5, Evidence(0.3, 0.2), 0.5, "is kept", 1),
    ],
)
def test_the_plant_must_agree_with_the_model(scored, promise, noise, words, episodes):
    challenge, spent = challenged(
        lambda theta: Episode(scored if theta is NEW else 7.28), promise, noise, 7.28
    )
    assert (words in challenge.outcome(), spent) == (True, episodes)
    assert challenge.winner is (NEW if words == "is kept" else OLD)


def test_an_aborted_episode_ends_the_challenge_whatever_it_scored():
    aborted = Episode(-5, False, {}, "aborted", "crossed the fence")
    challenge, spent = challenged(lambda theta: aborted, Evidence(9, 1), 0.1, -6)
    assert (challenge.winner is OLD, spent) == (True, 1)
    assert "crossed the fence" in challenge.outcome()


def test_noise_alone_seldom_lets_a_worse_policy_in():
    rng = np.random.default_rng(0)

    def wins(gain):
        results = (
            challenged(lambda theta: Episode(rng.normal(gain * theta[0])), None, 1, rng.normal())
            for _ in range(400)
        )
        return np.mean([challenge.winner is NEW for challenge, _ in results])

    assert wins(-1) < 0.05
    assert wins(3) > 0.9


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ([1.0], [3.0], Comparison.UNDECIDED),
        ([1.0], [3.0, 3.2], Comparison.BETTER),
        ([1.0], [0.9, 2.1, 1.4], Comparison.UNDECIDED),
        ([7.28, 7.28], [7.12], Comparison.WORSE),
    ],
)
def test_the_closing_comparison(before, after, expected):
    first = [Record("online", 0, "handover", OLD, reward, "ok") for reward in before]
    finals = [Record("online", 0, "final", NEW, reward, "ok") for reward in after]
    assert compare(first + finals, finals, OLD) is expected
    assert compare(first + finals, first, OLD) is Comparison.UNCHANGED


@pytest.mark.parametrize(
    ("finals", "status", "expected"),
    [
        ([7.4], "ok", True),
        ([6.9], "ok", True),
        ([-3], "ok", False),
        ([7.6, -3, 7.6, -3], "ok", False),
        ([7.6], "aborted", False),
        ([math.nan], "failed", False),
    ],
)
def test_the_final_episodes_can_undo_a_change(finals, status, expected):
    records = [Record("online", 0, "handover", OLD, 7.0, "ok")]
    records += [Record("online", 0, "search", NEW, reward, "ok") for reward in (7.5, 7.6)]
    records += [Record("online", 0, "final", NEW, reward, status) for reward in finals]
    assert holds_up(records, NEW, OLD) is expected


def test_a_model_that_far_overrates_an_error_does_not_hide_a_gain_in_its_noise():
    old, new, scores = np.zeros(1), np.ones(1), Scores()
    proposal = Proposal(new, Evidence(0.5, 2.0), 0.5, 0.15, None, None, size=1.0)
    scores.add(old, -0.105)
    assert proposal.noise_beside([-0.8]) == proposal.noise_beside([]) == 0.15
    scores.expected_noise = proposal.noise_beside(scores.of(old))
    challenge = Challenge(scores, old, new, proposal.promise)
    scores.add(new, -0.055)
    challenge.note(new, Episode(-0.055, True, {}))
    assert challenge.winner is new
